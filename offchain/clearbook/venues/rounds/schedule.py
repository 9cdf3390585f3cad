"""Cutting an order file into rounds."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import groupby, pairwise
from operator import attrgetter
from typing import Any, NamedTuple, Self

from clearbook.errors import InputError
from clearbook.files.reader import is_pair_rows
from clearbook.files.source import as_file
from clearbook.notes import add_note
from clearbook.orders.amounts import EXACT, Number, plain, to_positive


class FileRound(NamedTuple):
    number: int
    time: Decimal | None
    """When it closes. None if the file has no times."""
    rows: Sequence[Any]


@dataclass(frozen=True)
class Schedule:
    round_seconds: Decimal | None = None
    """None makes the file one round, in the file's order."""
    carry: bool = True
    """Whether what is left of a limit order goes on into the next round."""

    @classmethod
    def of(cls, round_seconds: Number | None = None, *, carry: bool = True) -> Self:
        return cls(None if round_seconds is None else to_positive(round_seconds, "the round's length"), carry)

    def source(self, orders: Any) -> Any:
        """What to give a reader. For rounds it must sort by time before it matches ids."""
        if self.round_seconds is None or is_pair_rows(orders):
            return orders
        return replace(as_file(orders), by_time=True)

    def cut(self, rows: Sequence[Any]) -> Iterator[FileRound]:
        """The rounds that have rows, counted from the first row's time. A round includes its start and not its end."""
        if not rows:
            return
        if (seconds := self.round_seconds) is None:
            has_times = all(row.time is not None for row in rows)
            yield FileRound(1, max(row.time for row in rows) if has_times else None, rows)
            return
        rows = in_time_order(rows)
        start = rows[0].time
        for earlier, own in groupby(rows, lambda row: EXACT.divide_int(EXACT.subtract(row.time, start), seconds)):
            number = int(earlier) + 1
            yield FileRound(number, EXACT.fma(seconds, number, start), list(own))

    def note_unused_times(self, rows: Sequence[Any]) -> None:
        """For a venue on which all of a round's orders meet, however far apart they arrived."""
        if self.round_seconds is None and len(times := {row.time for row in rows} - {None}) > 1:
            span = plain(EXACT.subtract(max(times), min(times)))
            add_note(
                f"The rows' times span {span} s, and all meet in one round. --round-seconds cuts them into rounds."
            )


ONE_ROUND = Schedule()


def in_time_order(rows: Sequence[Any]) -> Sequence[Any]:
    if any(row.time is None for row in rows):
        raise InputError(
            "--round-seconds needs each row's time; add a `time` column, or name it with --columns time=NAME, "
            "or leave out --round-seconds to play one round"
        )
    if any(later.time < earlier.time for earlier, later in pairwise(rows)):
        add_note("Some times go backwards, so the rows were sorted by time.")
        return sorted(rows, key=attrgetter("time"))
    return rows
