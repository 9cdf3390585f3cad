"""What the output of `run` has in common on every venue."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from decimal import Decimal
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Generic, Protocol, TypeVar, cast

from clearbook.files.source import Source
from clearbook.replay.driver import Replay
from clearbook.venues.protocol import Venue
from clearbook.venues.rounds.protocol import Player
from clearbook.venues.rounds.results import Offer, RoundResult, Trade
from clearbook_cli.terminal import output
from clearbook_cli.terminal.text import Cell

if TYPE_CHECKING:
    from clearbook_cli.report.page import Part, Table

_ROUND_COLUMNS = ("round", "time", "price", "volume", "orders", "close_gas")


class _Played(Protocol):
    @property
    def rounds(self) -> Sequence[RoundResult]: ...

    @property
    def trades(self) -> Sequence[Trade]: ...


T = TypeVar("T", bound=_Played)
Rows = tuple[Sequence[str], Sequence[Sequence[Cell]]]


class RunView(ABC, Generic[T]):
    """A replay as JSON, CSV rows, lines of text and a page."""

    title: str
    """Of the page for one round."""
    trade_columns: Sequence[str] = ("time", "round", "order", "side", "amount", "price")
    shown: tuple[RoundResult, Sequence[Offer]] | None = None
    """The round whose supply and demand are plotted."""

    def __init__(self, venue: str, replay: Replay[T]) -> None:
        self.venue, self.replay, self.outcome = venue, replay, replay.outcome
        self.rounds: Sequence[RoundResult] = replay.outcome.rounds
        self.trades: Sequence[Trade] = replay.outcome.trades
        self.gas: Counter[int | None] = Counter()
        """By the number of the row, with its resendings."""
        for step in replay.steps:
            self.gas[step.order] += step.gas

    @classmethod
    @abstractmethod
    def player(cls, venue: Venue, file: Source, decimals: dict[str, int], **flags: Any) -> Player:
        """Read the file, given those of the venue's own flags that were typed."""

    @abstractmethod
    def symbols(self) -> Sequence[str]:
        """The tokens, in the market's order."""

    @abstractmethod
    def results(self) -> dict[str, Any]:
        """The JSON's prices, volume and orders."""

    @abstractmethod
    def changes(self) -> Mapping[str, Sequence[Decimal]]:
        """What each trader gained of each token."""

    @abstractmethod
    def order_rows(self) -> Rows: ...

    @abstractmethod
    def lines(self) -> list[str]:
        """The text that comes before the table of gas."""

    @abstractmethod
    def parts(self) -> "list[Part]":
        """Of the page."""

    def page(self, parts: "Sequence[Part] | None" = None) -> str:
        from clearbook_cli.report.page import render

        return render(self.page_title(), parts or self.parts())

    def round_table(self) -> "Table":
        """For the page, with times as the plots write them."""
        from clearbook_cli.report.run import first_rows, readable
        from clearbook_cli.report.timeline import Clock

        header, rows = self.round_rows()
        clock = Clock.over([float(each.time or 0) for each in self.rounds])
        timed = [[number, clock.show(cast(Decimal, time)), *rest] for number, time, *rest in rows]
        return readable(first_rows("Rounds", *used_columns(header, timed)))

    def notes(self) -> list[str]:
        """What goes to standard error beside the JSON."""
        return []

    def page_title(self) -> str:
        if len(self.rounds) > 1:
            return f"{len(self.rounds):,} rounds on the {self.venue} venue"
        return self.title.format(venue=self.venue)

    def round_rows(self) -> Rows:
        return _ROUND_COLUMNS, list(map(attrgetter(*_ROUND_COLUMNS), self.rounds))

    def trade_rows(self) -> Rows:
        return self.trade_columns, list(map(attrgetter(*self.trade_columns), self.trades))

    def round_lines(self) -> list[str]:
        """A table, if there were several rounds."""
        if len(self.rounds) < 2:
            return []
        return ["", *output.table(*used_columns(*self.round_rows()), most=output.MOST_ROWS, rest="--json has them all")]

    def document(self) -> dict[str, Any]:
        replay, symbols = self.replay, self.symbols()
        return {
            "venue": self.venue,
            "fork": replay.fork,
            "market": replay.market,
            "tokens": {symbol: replay.tokens.get(index) for index, symbol in enumerate(symbols)},
            **self.results(),
            "traders": {
                name: {"address": replay.addresses.get(name), "change": dict(zip(symbols, own, strict=True))}
                for name, own in self.changes().items()
            },
            "transactions": [asdict(step) for step in replay.steps],
            "rounds": _as_dicts(*self.round_rows()),
            "trades": _as_dicts(*self.trade_rows()),
        }


def _as_dicts(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> list[dict[str, Cell]]:
    return [dict(zip(header, row, strict=True)) for row in rows]


def used_columns(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> Rows:
    """Drop the columns that are empty."""
    used = [n for n in range(len(header)) if any(row[n] is not None for row in rows)]
    return [header[n] for n in used], [[row[n] for n in used] for row in rows]
