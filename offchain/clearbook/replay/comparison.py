"""What `clearbook.compare` returns."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from decimal import Decimal
from typing import Any, NamedTuple

from clearbook.errors import InputError
from clearbook.orders.amounts import Number, plain, to_positive
from clearbook.replay.gas_sample import Gas
from clearbook.venues.rounds.results import BestPrices, Offer, RoundResult, Trade

_COUNTS = ("round", "order", "orders", "row")
_WORDS = ("venue", "side")


@dataclass(frozen=True, slots=True)
class ComparisonRow:
    """One venue at one round length. Means are weighted by the amount filled, and are None if nothing counts."""

    venue: str
    round_seconds: Decimal | None
    """None for the order book, and for a file with no times, which is one round."""
    volume: Decimal
    """In the base token, each trade counted once."""
    fill_rate: float | None
    """The amount filled over the amount submitted, bids and asks together."""
    wait_seconds: float | None
    """From an order's arrival to its fill."""
    slippage_bps: float | None
    """How much worse a fill's price is than the continuous book's midpoint just before its order arrived."""
    taker_slippage_bps: float | None
    """The same, for the orders whose limit reached that book's other side."""
    welfare: Decimal
    """In the quote token: each fill's amount, times how much better its price is than its order's limit."""
    gas_per_order: int | None
    """All the gas of submitting, resending, changing, closing and claiming, over the file's orders."""
    gas_per_close: int | None
    """The mean over rounds, without claims."""


class Design(NamedTuple):
    """A row, and what lies behind it."""

    row: ComparisonRow
    is_continuous: bool
    rounds: Sequence[RoundResult]
    trades: Sequence[Trade]
    best_prices: Sequence[BestPrices]
    shown: tuple[RoundResult, Sequence[Offer]] | None
    """The round whose supply and demand a report plots."""
    gas: Gas | None

    @property
    def name(self) -> str:
        return design_name(self.row.venue, self.row.round_seconds)


def design_name(venue: str, round_seconds: Decimal | None) -> str:
    return venue if round_seconds is None else f"{venue}, {plain(round_seconds)} s"


@dataclass(frozen=True, repr=False)
class Comparison:
    """One file on several venues. In its DataFrames numbers are floats, and what is missing is NaN."""

    rows: list[ComparisonRow]
    orders: int
    """How many the file has, without its cancels and changes."""
    _designs: Sequence[Design]
    _best_prices: Sequence[BestPrices]

    def __repr__(self) -> str:
        return str(self.to_frame().to_string(index=False))

    def to_frame(self) -> Any:
        """A pandas DataFrame of `rows`."""
        return _frame(ComparisonRow, self.rows)

    def trades(self, venue: str, round_seconds: Number | None = None) -> Any:
        """A DataFrame with a `Trade` for each side of each fill. The length is needed if the venue has several."""
        return _frame(Trade, self._find(venue, round_seconds).trades)

    def rounds(self, venue: str, round_seconds: Number | None = None) -> Any:
        """A DataFrame with a `RoundResult` for each round. Those that were played on chain have their `close_gas`."""
        return _frame(RoundResult, self._find(venue, round_seconds).rounds)

    def best_prices(self) -> Any:
        """A DataFrame of the continuous book's `BestPrices`, against which slippage is measured."""
        return _frame(BestPrices, self._best_prices)

    def _find(self, venue: str, round_seconds: Number | None) -> Design:
        seconds = None if round_seconds is None else to_positive(round_seconds, "the round's length")
        found = [each for each in self._designs if each.row.venue == venue]
        found = [each for each in found if seconds in (None, each.row.round_seconds)]
        if len(found) != 1:
            raise InputError(f"name one of those compared: {'; '.join(each.name for each in self._designs)}")
        return found[0]


def designs_of(comparison: Comparison) -> Sequence[Design]:
    return comparison._designs


def best_prices_of(comparison: Comparison) -> Sequence[BestPrices]:
    return comparison._best_prices


def _frame(kind: Any, items: Sequence[Any]) -> Any:
    import pandas  # type: ignore[import-untyped, unused-ignore]

    def column(name: str) -> Any:
        values = [getattr(each, name) for each in items]
        if name in _WORDS:
            return pandas.Series(map(str, values), dtype=object)
        return pandas.Series(values, dtype=object).astype(int if name in _COUNTS else float)

    return pandas.DataFrame({each.name: column(each.name) for each in fields(kind)})
