"""The cells, lines and notes that the gas benchmarks' tables share."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from clearbook.orders.amounts import count
from clearbook_bench.plan import Pricing
from clearbook_bench.results.rows import Row, design
from clearbook_cli.report.page import Table
from clearbook_cli.terminal import output
from clearbook_cli.terminal.text import Cell


def as_lines(shown: Iterable[Table]) -> list[str]:
    """For a terminal."""
    return [
        line for each in shown for line in ("", each.title, "", *output.table(each.header, each.rows), *each.notes)
    ][1:]


def priced_lines(
    start: list[Cell], label: str, cells: Sequence[Sequence[Row]], pricing: Pricing | None
) -> list[list[Cell]]:
    lines = [[*start, label, *map(cell_of, cells)]]
    if pricing and any(each and each[0].value for each in cells):
        lines.append([*(None for _ in start), "  in dollars", *(dollars_of(each, pricing) for each in cells)])
    return lines


def cell_of(found: Sequence[Row]) -> Cell:
    if not found:
        return None
    row = found[0]
    return row.value if row.value is not None else "-" if row.lifted is None else f"[{row.lifted:,}]"


def dollars_of(found: Sequence[Row], pricing: Pricing) -> Decimal | None:
    return None if not found or found[0].value is None else pricing.dollars(found[0].value)


def size_names(sizes: Sequence[int]) -> list[str]:
    return [count(size, "order") for size in sizes]


def notes_of(rows: Sequence[Row]) -> list[str]:
    return list(
        dict.fromkeys(
            f"{design(row)}: {row.note}." if row.lifted is None else f"[ ]: {row.note}; measured with the cap lifted."
            for row in rows
            if row.value is None
        )
    )
