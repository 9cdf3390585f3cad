"""The figures of `bench engine` as tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from clearbook_cli.report.page import Table
from clearbook_cli.terminal.text import Cell

STAGES = ("decode", "apply", "propose", "check", "fill", "roots", "commit")

METHOD = (
    "A block is timed from its messages' bytes to its commit on the disk: decoding, signatures, the filter, clearing "
    "and roots. A proposer also finds the solution, and a validator checks a given one. Unsigned, the engine is told "
    "each sender, and the figure is the median of three runs. Only transactions that take effect count."
)

Figures = Sequence[Mapping[str, Any]]


def chosen(figures: Figures, name: str, **dimensions: object) -> list[Mapping[str, Any]]:
    return [each for each in figures if each["name"] == name and dimensions.items() <= each.items()]


def tables(figures: Figures) -> Iterator[Table]:
    for name, table in (
        ("signed_tx_per_second", _blocks),
        ("payments_per_second", _payments),
        ("filter_seconds", _filter),
        ("unsigned_with_open_offers", _growth),
    ):
        if chosen(figures, name):
            yield table(figures)


def _value(figures: Figures, name: str, **dimensions: object) -> Any:
    return next((each["value"] for each in chosen(figures, name, **dimensions)), None)


def _by_threads(figures: Figures, name: str, **dimensions: object) -> list[Cell]:
    one, two = (_value(figures, name, threads=threads, **dimensions) for threads in (1, 2))
    return [one, two, f"{two / one:.2f}"]


def _milliseconds(figures: Figures, **dimensions: object) -> list[Cell]:
    return [round(1000 * (_value(figures, "stage_seconds", stage=stage, **dimensions) or 0)) for stage in STAGES]


def _blocks(figures: Figures) -> Table:
    rows: list[list[Cell]] = []
    for kind in "signed", "unsigned":
        for role in "propose", "validate":
            name = f"{kind}_tx_per_second"
            stages = _milliseconds(figures, of=name, role=role, threads=2)
            rows.append([f"{kind}, {role}", *_by_threads(figures, name, role=role), *stages])
    rows.append(["coincurve alone", *_by_threads(figures, "recover_per_second"), *[None] * len(STAGES)])
    signed, bare = (_value(figures, name, threads=2) for name in ("signed_tx_per_second", "recover_per_second"))
    notes = [
        "The stages are milliseconds a block, on 2 threads. Decoding includes the signatures.",
        f"Signed and proposing, the engine runs at {signed / bare:.0%} of coincurve's rate; the target is 60%.",
    ]
    return Table("Transactions a second", ["", "1 thread", "2 threads", "gain", *STAGES], rows, notes)


def _payments(figures: Figures) -> Table:
    counts = dict.fromkeys(each["accounts"] for each in chosen(figures, "payments_per_second"))
    rows = [[count, *_by_threads(figures, "payments_per_second", accounts=count)] for count in counts]
    return Table("Payments a second, unsigned", ["accounts", "1 thread", "2 threads", "gain"], rows)


def _filter(figures: Figures) -> Table:
    rows = [
        [each["threads"], each["transactions"], each["kept"], f"{1000 * each['value']:.1f}"]
        for each in reversed(chosen(figures, "filter_seconds"))
    ]
    note = "With the search for each sender's account. SPEEDEX takes 130 ms for 500,000 on 24 threads."
    return Table("The filter alone", ["threads", "transactions", "kept", "ms"], rows, [note])


def _growth(figures: Figures) -> Table:
    unsigned, rows = chosen(figures, "unsigned_with_open_offers"), []
    for each in unsigned:
        signed, opening, memory = (
            _value(figures, name, size=each["size"])
            for name in ("signed_with_open_offers", "open_seconds", "peak_memory")
        )
        rows.append(
            [
                *(each["open_offers"], each["value"], f"{100 * each['value'] / unsigned[0]['value']:.0f}", signed),
                *(f"{each['equilibria']} of {each['blocks']}", round(memory / 10**6), f"{opening:.1f}"),
                *_milliseconds(figures, of=each["name"], size=each["size"]),
            ]
        )
    header = ["open offers", "unsigned", "% of first", "signed", "equilibria", "peak MB", "opening s", *STAGES]
    note = "Proposing, on 2 threads. The stages are milliseconds an unsigned block. Memory includes the workload's."
    return Table("Transactions a second as open offers grow", header, rows, [note])
