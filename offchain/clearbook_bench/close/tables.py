"""The rows of `bench close`, as tables for people."""

from collections.abc import Iterator, Mapping, Sequence

from clearbook_bench.close.references import PAPER_TABLE_5, PAPER_TABLE_6, TABLE_5_NOTE, TABLE_6_NOTE
from clearbook_bench.plan import Pricing
from clearbook_bench.results.rows import Row, design, designs, select, values_of
from clearbook_bench.results.tables import cell_of, dollars_of, notes_of, size_names
from clearbook_bench.workloads.pair import SHOWN_AS
from clearbook_cli.report.page import Table
from clearbook_cli.terminal.text import Cell

_CLOSE_MEASURES = {"close": "close", "submit": "submit, mean", "whole_life": "order's whole life"}
_L1_DATA_MEASURES = {
    "l1_data_close": "close",
    "l1_data_submit": "submit, mean",
    "l1_data_claim": "claims, for each order",
    "l1_data_whole_life": "order's whole life",
}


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
    yield _by_size(gas, f"Gas on the {SHOWN_AS[workload]} workload", _CLOSE_MEASURES, pricing, notes)
    if data := [row for row in own if row.name in _L1_DATA_MEASURES]:
        title = f"Estimated L1 data gas on Arbitrum, on the {SHOWN_AS[workload]} workload"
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
                    dollars = [dollars_of(each, pricing) for each in cells if pricing]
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
    quoted = {"most_pairs": "the paper's pairs", "close_1000_pairs": "the paper's close, 1,000 pairs"}
    quoted = quoted if PAPER_TABLE_5.keys() & designs(most).keys() else {}
    body: list[list[Cell]] = [
        [
            name,
            *(cell_of(select(its_rows, "most_pairs", workload=workload)) for workload in workloads),
            *(cell_of(select(its_rows, measure)) for measure in lifted),
            *(getattr(PAPER_TABLE_5.get(name), figure, None) for figure in quoted),
        ]
        for name, its_rows in designs(own).items()
        if select(its_rows, "most_pairs")
    ]
    explained = most + [row for row in select(own, "close_1000_pairs") if row.value is None]
    notes = list(dict.fromkeys(f"{design(row)}: {row.note}." for row in explained if row.note))
    if lifted:
        notes.append("The 1,000 pairs are on the ladder workload, with the cap lifted.")
    if quoted:
        notes.append(TABLE_5_NOTE)
    title = f"Most pairs that close within {most[0].dimensions['gas_limit']:,} gas, {fork} (the paper's Table 5)"
    header = ["design", *(f"pairs, {SHOWN_AS[workload]}" for workload in workloads), *lifted.values(), *quoted.values()]
    return Table(title, header, body, notes)
