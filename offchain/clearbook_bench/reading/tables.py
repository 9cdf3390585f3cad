"""The figures of `bench reading` as a table."""

from collections.abc import Mapping, Sequence
from typing import Any

from clearbook_bench.reading.plan import RUNS
from clearbook_cli.report.page import Table
from clearbook_cli.terminal.text import Cell

METHOD = (
    f"CPU time from the file's path to checked orders, the least of {RUNS} runs. `read_orders` makes an object for "
    "each row. `solve` makes columns of atoms, without the orders that are cancelled; its search is not timed."
)


def table(figures: Sequence[Mapping[str, Any]]) -> Table:
    rows: list[list[Cell]] = [
        [each["file"], each["reader"], each["rows"], f"{1e6 * each['cpu_seconds'] / each['rows']:.1f}"]
        for each in figures
    ]
    return Table("Reading an order file", ["file", "for", "rows", "seconds a million rows"], rows)
