"""The rows of `bench book`, as tables for people."""

from collections.abc import Iterator, Sequence

from clearbook_bench.book.references import BOOK_OPERATIONS, CLOBER, QUOTES, REQUOTE_TARGET, REQUOTES
from clearbook_bench.plan import Pricing
from clearbook_bench.results.rows import Row, select, values_of
from clearbook_bench.results.tables import cell_of, dollars_of, notes_of, priced_lines
from clearbook_cli.report.page import Table
from clearbook_cli.terminal.text import Cell

_SUM_MEASURES = {
    "query_mean": "query, mean",
    "query_last": "query, last order",
    "update_mean": "update, mean",
    "update_first": "update, first order",
}
_WALLETS = ("usual", "dear")
_WALLETS_NOTE = (
    "The usual wallet has an unlimited allowance and holds both tokens. The dear one has a finite allowance, and none "
    "of the token that it receives."
)


def book_tables(rows: Sequence[Row], pricing: Pricing | None) -> Iterator[Table]:
    for fork in values_of(rows, "fork"):
        yield operations_table(rows, fork, pricing)
        yield sums_table(rows, fork, pricing)
    yield requotes_table(rows)


def requotes_table(rows: Sequence[Row]) -> Table:
    own = [row for row in rows if row.name in REQUOTES]
    columns = [(way, fork) for way in values_of(own, "way") for fork in values_of(own, "fork")]
    body: list[list[Cell]] = [
        [case.label, *(cell_of(select(own, name, way=way, fork=fork)) for way, fork in columns)]
        for name, case in REQUOTES.items()
    ]
    note = (
        f"The target for `update` is {REQUOTE_TARGET:,} under Osaka. A multicall of `cancel` and `submit` does the "
        "same in new storage."
    )
    title = f"Gas for each of {QUOTES} quotes that one transaction replaces, from funds in the market"
    return Table(title, ["the new quotes are", *map(", ".join, columns)], body, [note, *notes_of(own)])


def operations_table(rows: Sequence[Row], fork: str, pricing: Pricing | None) -> Table:
    own = [row for row in select(rows, fork=fork) if row.name in BOOK_OPERATIONS]
    body: list[list[Cell]] = []
    for name, (label, goal) in BOOK_OPERATIONS.items():
        cells = [select(own, name, wallet=wallet) for wallet in _WALLETS]
        beside: list[Cell] = [None] * 4
        if goal:
            over = [str(row.dimensions["wallet"]) for (row,) in cells if (row.measured or 0) > goal.target]
            spans = (" to ".join(f"{gas:,}" for gas in span) for span in (goal.clober_v1, goal.clober_v2))
            beside = [goal.target, "both" if over[1:] else "".join(over), *spans]
        body.append([label, *map(cell_of, cells), *([dollars_of(cells[0], pricing)] if pricing else []), *beside])
    header = ["operation", *_WALLETS, *(["usual, $"] if pricing else []), "target", "over", "Clober v1", "Clober v2"]
    title = f"Gas of the order book, from and to the wallet, {fork}"
    return Table(title, header, body, [_WALLETS_NOTE, CLOBER, *notes_of(own)])


def sums_table(rows: Sequence[Row], fork: str, pricing: Pricing | None) -> Table:
    own = [row for row in select(rows, fork=fork) if row.name in _SUM_MEASURES]
    methods, sizes = values_of(own, "queue"), values_of(own, "orders")
    body: list[list[Cell]] = []
    for measure, label in _SUM_MEASURES.items():
        for number, method in enumerate(methods):
            cells = [select(own, measure, queue=method, orders=size) for size in sizes]
            body += priced_lines([None if number else label], method, cells, pricing)
    title = f"Gas to find a claim range (query) and to cancel (update), by the length of the queue, {fork}"
    return Table(title, ["", "method", *(f"{size:,}" for size in sizes)], body, notes_of(own))
