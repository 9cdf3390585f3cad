"""What the output of `run` has in common on every venue."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from decimal import Decimal
from typing import Any, Generic, TypeVar

from clearbook.files.source import Source
from clearbook.replay.driver import Replay
from clearbook.venues.protocol import Player, Venue
from clearbook_cli.terminal.text import Cell

T = TypeVar("T")
Rows = tuple[Sequence[str], Sequence[Sequence[Cell]]]


class RunView(ABC, Generic[T]):
    """A replay as JSON, CSV rows, lines of text and a page."""

    def __init__(self, venue: str, replay: Replay[T]) -> None:
        self.venue, self.replay, self.outcome = venue, replay, replay.outcome
        self.gas = {step.order: step.gas for step in replay.steps}
        """By the number of the row."""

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
    def page(self) -> str: ...

    def notes(self) -> list[str]:
        """What goes to standard error beside the JSON."""
        return []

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
        }


def used_columns(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> Rows:
    """Drop the columns that are empty."""
    used = [n for n in range(len(header)) if any(row[n] is not None for row in rows)]
    return [header[n] for n in used], [[row[n] for n in used] for row in rows]
