"""The rows of `bench queues`, as tables for people."""

from collections.abc import Iterator, Mapping, Sequence

from clearbook.orders.amounts import count
from clearbook_bench.plan import Pricing
from clearbook_bench.results.rows import Row, select, values_of
from clearbook_bench.results.tables import cell_of, dollars_of, notes_of
from clearbook_cli.report.page import Table
from clearbook_cli.terminal.text import Cell

_QUEUE_MEASURES = {
    "enqueue_mean": "enqueue, mean",
    "dequeue_all": "dequeue all",
    "dequeue_all_before_refund": "before refund",
    "refund_earned": "refund earned",
    "refund_paid": "refund paid",
}
_CLEANUP_MEASURES = {
    "open": "open",
    "submit": "submit, mean",
    "close": "close",
    "close_before_refund": "before refund",
    "whole_round": "whole round",
}


def queues_tables(rows: Sequence[Row], pricing: Pricing | None) -> Iterator[Table]:
    for fork in values_of(rows, "fork"):
        for orders in values_of(select(rows, fork=fork), "orders"):
            yield queue_table(rows, fork, orders, pricing)
            yield cleanup_table(rows, fork, orders, pricing)


def queue_table(rows: Sequence[Row], fork: str, orders: int, pricing: Pricing | None) -> Table:
    own = [row for row in select(rows, fork=fork, orders=orders) if row.name in _QUEUE_MEASURES]
    title = f"Gas to fill and empty a queue of {orders:,}, {fork} (the paper's Tables 2 and 3)"
    return _by(own, "queue", title, _QUEUE_MEASURES, ("enqueue_mean", "dequeue_all"), pricing)


def cleanup_table(rows: Sequence[Row], fork: str, orders: int, pricing: Pricing | None) -> Table:
    own = [row for row in select(rows, fork=fork, orders=orders) if "cleanup" in row.dimensions]
    title = f"Gas of the three clean-ups, {count(orders, 'order')} of which a fifth trade, {fork} (the paper's §4.3)"
    return _by(own, "cleanup", title, _CLEANUP_MEASURES, ("close", "whole_round"), pricing)


def _by(
    rows: Sequence[Row],
    dimension: str,
    title: str,
    measures: Mapping[str, str],
    priced: Sequence[str],
    pricing: Pricing | None,
) -> Table:
    """A line for each value of the dimension, and a column for each measure."""
    header = [dimension, *measures.values(), *(f"{measures[name]}, $" for name in priced if pricing)]
    body: list[list[Cell]] = []
    for value in values_of(rows, dimension):
        cells = {name: select(rows, name, **{dimension: value}) for name in measures}
        dollars = [dollars_of(cells[name], pricing) for name in priced if pricing]
        body.append([value, *map(cell_of, cells.values()), *dollars])
    return Table(title, header, body, notes_of(rows))
