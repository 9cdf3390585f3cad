"""A benchmark's rows, turned into tables for people."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal

from clearbook.orders.amounts import count
from clearbook_bench.references import BOOK_OPERATIONS, CLOBER, PAPER_TABLE_5, PAPER_TABLE_6, TABLE_6_NOTE
from clearbook_bench.rows import Pricing, Row, design, designs, select, values_of
from clearbook_cli.report.page import Table
from clearbook_cli.terminal import output
from clearbook_cli.terminal.text import Cell, for_terminal

CALL_STEPS = {
    "submit": "submit",
    "submit_returning": "submit, in a later round",
    "submit_and_settle": "submit, settling an old order",
    "close": "close",
    "claim_alone": "claim, alone",
    "claim_in_batch": "claim, each of a batch",
}
_CLOSE_MEASURES = {"close": "close", "submit": "submit, mean", "whole_life": "order's whole life"}
_L1_DATA_MEASURES = {
    "l1_data_close": "close",
    "l1_data_submit": "submit, mean",
    "l1_data_claim": "claims, for each order",
    "l1_data_whole_life": "order's whole life",
}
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


def as_lines(shown: Iterable[Table]) -> list[str]:
    """For a terminal."""
    return [
        line for each in shown for line in ("", each.title, "", *output.table(each.header, each.rows), *each.notes)
    ][1:]


def book_tables(rows: Sequence[Row], pricing: Pricing | None) -> Iterator[Table]:
    for fork in values_of(rows, "fork"):
        yield operations_table(rows, fork, pricing)
        yield sums_table(rows, fork, pricing)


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
        body.append([label, *map(cell_of, cells), *([_dollars(cells[0], pricing)] if pricing else []), *beside])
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


def call_tables(rows: Sequence[Row], pricing: Pricing | None) -> Iterator[Table]:
    for fork in values_of(rows, "fork"):
        own = select(rows, fork=fork)
        worst = select(own, "close_worst_book")
        sizes = values_of([row for row in own if row not in worst], "orders")
        body: list[list[Cell]] = []
        for name, label in CALL_STEPS.items():
            body += priced_lines([], label, [select(own, name, orders=size) for size in sizes], pricing)
        notes = [f"The worst book closes for {for_terminal(cell_of(worst))} gas."]
        yield Table(f"Gas of the call market, {fork}", ["step", *size_names(sizes)], body, notes + notes_of(own))


def close_tables(rows: Sequence[Row], pricing: Pricing | None) -> Iterator[Table]:
    for workload in values_of(rows, "workload"):
        yield from workload_tables(rows, workload, pricing)
    for fork in values_of(rows, "fork"):
        if select(rows, "most_pairs", fork=fork):
            yield table_5(rows, fork)
        if select(rows, "table_6_close", fork=fork):
            yield table_6(rows, fork)


def workload_tables(rows: Sequence[Row], workload: str, pricing: Pricing | None) -> Iterator[Table]:
    """One table of gas for all the forks, and one of L1 data if that was estimated."""
    own = select(rows, workload=workload)
    gas = [row for row in own if row.name in _CLOSE_MEASURES]
    closeless = [name for name, its_rows in designs(gas).items() if not select(its_rows, "close")]
    notes = [
        *notes_of(gas),
        *(f"{name}: there is no close, because orders trade as they arrive." for name in closeless),
    ]
    yield _by_size(gas, f"Gas on the {workload} workload", _CLOSE_MEASURES, pricing, notes)
    if data := [row for row in own if row.name in _L1_DATA_MEASURES]:
        title = f"Estimated L1 data gas on Arbitrum, on the {workload} workload"
        yield _by_size(data, title, _L1_DATA_MEASURES, pricing, [])


def _by_size(
    rows: Sequence[Row], title: str, measures: Mapping[str, str], pricing: Pricing | None, notes: Sequence[str]
) -> Table:
    """Lines for each design, fork and measure, and columns for each size. A lone fork is named only in the title."""
    forks, sizes = values_of(rows, "fork"), sorted(values_of(rows, "orders"))
    header = ["design", "rules"] if forks[1:] else ["design"]
    body: list[list[Cell]] = []
    for name, its_rows in designs(rows).items():
        for fork in forks:
            start: list[Cell] = [name, fork][: len(header)]
            for measure, label in measures.items():
                if found := select(its_rows, measure, fork=fork):
                    cells = [select(found, orders=size) for size in sizes]
                    dollars = [_dollars(each, pricing) for each in cells if pricing]
                    body.append([*start, label, *map(cell_of, cells), *dollars])
                    start = [None] * len(header)
    header += ["", *size_names(sizes), *(f"{size:,}, $" for size in sizes if pricing)]
    return Table(f"{title}, {' and '.join(forks)}", header, body, notes)


def table_6(rows: Sequence[Row], fork: str) -> Table:
    body: list[list[Cell]] = []
    for close in select(rows, "table_6_close", fork=fork):
        name, pairs = design(close), int(close.dimensions["orders"] or 0) // 2
        data, size = (
            cell_of(select(rows, each, fork=fork, queue=name)) for each in ("table_6_l1_data", "table_6_size")
        )
        body.append([name, pairs, close.value, data, size, PAPER_TABLE_5[name].close, PAPER_TABLE_6[name]])
    header = ["queue", "pairs", "on Ethereum", "L1 data, estimated", "bytes", "paper, Ethereum", "paper, Arbitrum"]
    title = f"L1 gas of a close on Ethereum and on Arbitrum, {fork} (the paper's Table 6)"
    return Table(title, header, body, [TABLE_6_NOTE])


def table_5(rows: Sequence[Row], fork: str) -> Table:
    own = select(rows, fork=fork)
    most = select(own, "most_pairs")
    workloads = values_of(most, "workload")
    lifted = {"close_1000_pairs": "close, 1,000 pairs", "whole_life_1000_pairs": "order's whole life"}
    lifted = lifted if "paper" in workloads else {}
    body: list[list[Cell]] = [
        [
            name,
            *(cell_of(select(its_rows, "most_pairs", workload=workload)) for workload in workloads),
            *(cell_of(select(its_rows, measure)) for measure in lifted),
        ]
        for name, its_rows in designs(own).items()
        if select(its_rows, "most_pairs")
    ]
    explained = most + [row for row in select(own, "close_1000_pairs") if row.value is None]
    notes = list(dict.fromkeys(f"{design(row)}: {row.note}." for row in explained if row.note))
    if lifted:
        notes.append("The 1,000 pairs are on the paper workload, with the cap lifted.")
    title = f"Most pairs that close within {most[0].dimensions['gas_limit']:,} gas, {fork} (the paper's Table 5)"
    return Table(title, ["design", *(f"pairs, {workload}" for workload in workloads), *lifted.values()], body, notes)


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
        dollars = [_dollars(cells[name], pricing) for name in priced if pricing]
        body.append([value, *map(cell_of, cells.values()), *dollars])
    return Table(title, header, body, notes_of(rows))


def priced_lines(
    start: list[Cell], label: str, cells: Sequence[Sequence[Row]], pricing: Pricing | None
) -> list[list[Cell]]:
    lines = [[*start, label, *map(cell_of, cells)]]
    if pricing and any(each and each[0].value for each in cells):
        lines.append([*(None for _ in start), "  in dollars", *(_dollars(each, pricing) for each in cells)])
    return lines


def cell_of(found: Sequence[Row]) -> Cell:
    if not found:
        return None
    row = found[0]
    return row.value if row.value is not None else "-" if row.lifted is None else f"[{row.lifted:,}]"


def _dollars(found: Sequence[Row], pricing: Pricing) -> Decimal | None:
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
