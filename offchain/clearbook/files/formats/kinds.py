"""The three kinds of format that hold orders. Callers tell the kinds apart, and never the formats of one kind."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, TypeAlias

from clearbook.errors import ClearbookError
from clearbook.files.blocks import Block, Faults
from clearbook.files.collector import collector_paused
from clearbook.files.flow import Flow
from clearbook.files.header import Columns
from clearbook.files.selection import of_one_symbol, with_times
from clearbook.files.source import OrderFile
from clearbook.files.table import Table
from clearbook.files.vocabulary import UNREAD
from clearbook.notes import add_note
from clearbook.orders.amounts import Digits
from clearbook.orders.limit import LimitOrder, OrderRow
from clearbook.orders.multi_token import BatchOrder
from clearbook.quoting import escaped

if TYPE_CHECKING:  # They load NumPy.
    from clearbook.files.builder import BatchBuilder, Funds
    from clearbook.orders.batch import Batch

Check: TypeAlias = Callable[[LimitOrder], None]
"""Receives each order that is read. A `ClearbookError` that it raises is listed with the other bad rows."""

Take: TypeAlias = Callable[[int, str, str, str, str, Digits | None, Digits | None, Digits | None], None]
"""Receives an order's number, origin, trader, two tokens and three bounds. It may raise `InputError`."""


@dataclass(frozen=True)
class TableFormat(ABC):
    """A format that is recognised by its columns. Reading raises one `OrderFileError`, which lists all the bad rows."""

    table: Table
    trader: str | None
    """The owner of every order, if the table has no trader column. With None, each has a trader of its own."""
    file: OrderFile

    columns: ClassVar[Columns]

    def selected(self, faults: Faults) -> Iterator[Block]:
        return of_one_symbol(self.table.blocks(faults), self.table, self.file)

    def timed(self, faults: Faults) -> Iterable[Block]:
        return with_times(self.selected(faults), self.table, self.file)

    def note_columns(self) -> None:
        """Say what was assumed about the header."""
        header, positions, name = self.table.header, self.table.positions, self.file.name
        renamed = [
            f"{escaped(header.names[position])} as {ours}"
            for ours, position in positions.items()
            if header.keys[position] != ours.replace("_", "") and ours not in header.chosen
        ]
        if renamed:
            add_note(f"In {name}, these columns are read: {', '.join(renamed)}. --columns chooses others.")
        if header.first_rows and "trader" not in positions and not self.trader:
            add_note(f"No column of {name} names a trader, so each order has a trader of its own.")
        unread = [n for n, key in enumerate(header.keys) if key in UNREAD and n not in positions.values()]
        if unread:
            add_note(f"In {name}, these columns are not read: {', '.join(escaped(header.names[n]) for n in unread)}.")
        for status in (escaped(header.names[n]) for n in unread if header.keys[n].endswith("status")):
            if "id" in positions and "action" not in positions:
                add_note(f"If {status} says what each row does to its order, give --columns action={status}.")


class PairFormat(TableFormat):
    """The orders of one pair, and the rows that cancel or change them."""

    counts_rows: ClassVar[bool] = False
    """Whether a line may give several rows, so that its position cannot be their number."""

    @collector_paused()
    def read(self, check: Check | None = None) -> list[OrderRow]:
        flow, faults = Flow(self.trader, counts_rows=self.counts_rows), Faults()
        self.play(self._noting_venues(self.timed(faults)), flow, faults)
        for row in flow.rows if check else ():
            if check and isinstance(row, LimitOrder):
                try:
                    check(row)
                except ClearbookError as error:
                    faults.add(row.number, row.origin, error)
        faults.raise_any()
        flow.give_notes()
        return flow.rows

    @abstractmethod
    def play(self, blocks: Iterable[Block], flow: Flow, faults: Faults) -> None:
        """Add each row to the flow, or to the faults."""

    def _noting_venues(self, blocks: Iterable[Block]) -> Iterator[Block]:
        venues: set[str] = set()
        for block in blocks:
            venues.update(filter(None, block.cells.get("venue", ())))
            yield block
        if len(venues) > 1:
            add_note(f"The rows of {self.file.name} come from {len(venues):,} venues, and meet in one market.")


class MultiTokenFormat(TableFormat):
    """Orders that each name two tokens."""

    @abstractmethod
    def read(self, take: Take) -> None:
        """Pass each order to `take` as it is read, so that a large file is not held twice."""

    @abstractmethod
    def add_to(self, builder: "BatchBuilder") -> None:
        """Like `read`, and several times faster."""

    @abstractmethod
    def orders(self) -> list[BatchOrder]: ...


@dataclass(frozen=True)
class InstanceFormat(ABC):
    """A whole auction in JSON, with its own tokens, balances and fee."""

    document: object
    name: str

    @abstractmethod
    def read(self, decimals: Mapping[str, int] | None, balances: "Funds | None") -> "Batch":
        """`balances` take the place of the instance's own. With neither, every order is funded."""
