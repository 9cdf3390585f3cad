"""What `rounds` and `trades` return on every venue. Amounts are in whole tokens, and tokens go by their names."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import islice
from typing import Any, TypeVar

from clearbook.errors import InputError
from clearbook.orders.amounts import count, plain

T = TypeVar("T")

_MOST_NAMED = 3


@dataclass(frozen=True, slots=True, kw_only=True)
class ClosedRound:
    """A round, a batch or a rollup's block that has ended.

    With many tokens, `price` and `volume` are those of the first listed token, in the last.
    """

    round: int
    time: int
    """Of the close, in seconds since 1970."""
    price: Decimal | None
    """None if nothing traded, or if the venue has no single price."""
    volume: Decimal
    orders: int
    """Without those that were cancelled. On a rollup, those that were placed or that traded in the block."""
    close_gas: int | None
    """Of all the close's transactions, whatever else they did. None if the node does not give them all."""
    void: bool
    """Whether it ended because nobody closed it in time."""
    block: int | None
    transaction: str | None
    """The one that ended it. A rollup's block in which nothing traded needs none."""
    reference: str | None
    """The last listed token that traded, or the quote."""
    prices: dict[str, Decimal]
    """In `reference`, of the tokens that trades link to it."""
    volumes: dict[str, Decimal]
    """What was sold of each token that traded. With one pair, of the base alone."""


class Rows(Iterator[T]):
    """An iterator, which reads as it goes."""

    def __init__(self, rows: Iterable[T], columns: Sequence[str], limit: int | None, follow: bool) -> None:
        if limit is not None:
            require_count(limit, "limit")
        self._rows, self.columns = islice(rows, limit), list(columns)
        self._is_endless = follow and limit is None

    def __next__(self) -> T:
        return next(self._rows)

    def to_frame(self) -> Any:
        """A pandas DataFrame of the rows that are left. Amounts are `Decimal`, and `time` is a date in UTC."""
        import pandas  # type: ignore[import-untyped, unused-ignore]

        if self._is_endless:
            raise InputError("rows that follow the market never end; give a limit, or leave follow out")
        frame = pandas.DataFrame([cells_of(row, self.columns) for row in self], columns=self.columns)
        return frame.assign(time=pandas.to_datetime(frame["time"], unit="s", utc=True))


def cells_of(row: object, columns: Sequence[str]) -> list[Any]:
    """The column `prices.WETH` is one entry of the field `prices`."""

    def cell(field: str, dot: str, token: str) -> Any:
        value = getattr(row, field)
        return value.get(token, Decimal(0) if field == "volumes" else None) if dot else value

    return [cell(*column.partition(".")) for column in columns]


def require_count(number: object, name: str) -> None:
    if isinstance(number, bool) or not isinstance(number, int) or not 0 <= number < 2**63:
        raise InputError(f"{name} must be a whole number from 0, and under 2^63, not {number!r}")


def trade_in_words(volumes: Mapping[str, Decimal], prices: Mapping[str, Decimal], reference: str | None) -> str:
    """Such as "5 WETH traded at 2000 USDC". The arguments are a `ClosedRound`'s fields."""
    names = [name for name in volumes if name != reference] or list(volumes)
    parts = [
        f"{plain(volumes[name])} {name} traded" + (f" at {plain(prices[name])} {reference}" if name in prices else "")
        for name in names[:_MOST_NAMED]
    ]
    if more := names[_MOST_NAMED:]:
        parts.append(f"and {count(len(more), 'more token')}")
    return ", ".join(parts) or "nothing traded"
