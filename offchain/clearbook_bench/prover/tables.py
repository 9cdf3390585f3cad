"""The prover's cases, turned into tables for people."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from statistics import mean, median

from clearbook_bench.prover import peers
from clearbook_bench.prover.cases import STAGES, Case, pick
from clearbook_bench.prover.plan import RUNS
from clearbook_cli.report.page import Table
from clearbook_cli.terminal.text import Cell

SOLVE_NOTE = (
    "A solve runs from parsed orders to integer fills: prepare (which sorts), prices, LP and fills. It leaves out "
    "reading, the float copies made while reading, Numba's load and the exact check."
)
METHODS = {"equilibrium": "default", "tatonnement": "tâtonnement alone"}


def tables(cases: Sequence[Case], part: str) -> Iterator[Table]:
    if own := pick(cases, part):
        yield from {"dense": _dense, "thin": _thin, "real": _real, "sweep": _sweep, "volatile": _volatile}[part](own)


def sweep_grid(cases: Sequence[Case]) -> tuple[list[str], list[list[int | None]]]:
    """The powers of two, and the fewest offers with a row for each commission and a column for each tolerance."""
    powers = list(dict.fromkeys(case["commission"] for case in pick(cases, "sweep")))
    return powers, [[case["fewest_offers"] for case in pick(cases, "sweep", commission=power)] for power in powers]


def _dense(cases: Sequence[Case]) -> Iterator[Table]:
    keys, times = ("book", "orders", "start", "threads"), ("solve", *STAGES, "check")
    yield Table(
        "SPEEDEX's workload, 50 tokens, ms",
        [*keys, *times, "traded", "lost utility", "four rules"],
        [[*(case[key] for key in keys), *(_ms(case[name]) for name in times), *_outcome(case)] for case in cases],
        [SOLVE_NOTE, f"Each time is a median of {RUNS} runs."],
    )
    if large := [case for case in cases if case["peak_memory"]]:
        yield Table(
            "Peak memory, each book in a process of its own",
            ["book", "orders", "solve / that of 500,000", "float copies, ms", "MB before solving", "MB in all"],
            [
                [
                    *(case["book"], case["orders"]),
                    case["ratio_to_500000"] and round(Decimal(case["ratio_to_500000"]), 1),
                    _ms(case["float_copies"]),
                    *(round(case[name] / 1e6) for name in ("peak_memory_before_solve", "peak_memory")),
                ]
                for case in large
            ],
            ["Both peaks count Python, the generator and the batch. The second also counts Numba, solve and check."],
        )
    yield peers.SPEEDEX


def _thin(cases: Sequence[Case]) -> Iterator[Table]:
    yield Table(
        "Thin books: 50 tokens, 500 orders",
        ["book", "method", "books", "four rules", "rules 1 to 3", "median ms", "slowest", "check", "median lost"],
        [
            [
                *(case["book"], METHODS[case["method"]], case["books"], case["equilibria"], case["safe"]),
                *(_ms(case[name]) for name in ("solve", "slowest_solve", "check")),
                _share(case["lost_utility"]),
            ]
            for case in cases
        ],
        [*(f"With {case['book']}, {case.note}." for case in cases if case.note), peers.WALTHER],
    )


def _real(cases: Sequence[Case]) -> Iterator[Table]:
    keys, times = ("file", "tokens", "orders"), ("read", "solve", "check")
    yield Table(
        "Real batches, ms",
        [*keys, *times, "traded", "lost utility", "four rules", "open solver", "it matched"],
        [
            [
                *(case[key] for key in keys),
                *(_ms(case[name]) for name in times),
                *_outcome(case),
                *peers.OPEN_SOLVER.get((case["tokens"], case["orders"]), (None, None)),
            ]
            for case in cases
        ],
        [peers.OPEN_SOLVER_NOTE],
    )


def _sweep(cases: Sequence[Case]) -> Iterator[Table]:
    powers, grid = sweep_grid(cases)
    yield Table(
        "The fewest offers for which tâtonnement alone gives an equilibrium within 0.25 s",
        ["commission", *(f"tolerance {power}" for power in powers)],
        [[power, *(offers or "none" for offers in row)] for power, row in zip(powers, grid, strict=True)],
        [f"Sizes go 100, 200, 500 and so on to 100,000. Each of {cases[0]['books']} books must be solved in time."],
    )


def _volatile(cases: Sequence[Case]) -> Iterator[Table]:
    rows: list[list[Cell]] = []
    for method, label in METHODS.items():
        own = pick(cases, "volatile", method=method)
        times, lost = [case["solve"] for case in own], [case["lost_utility"] for case in own]
        counts = len(own), sum(case["equilibrium"] for case in own)
        rows.append([label, *counts, _ms(median(times)), _ms(max(times)), _share(mean(lost)), _share(max(lost))])
    sizes = [case["orders"] for case in cases]
    yield Table(
        f"Volatile prices and uneven volumes: batches of {min(sizes):,} to {max(sizes):,} orders",
        ["method", "batches", "four rules", "median ms", "slowest", "mean lost", "most lost"],
        rows,
        ["The history of prices and volumes is synthetic.", peers.SECTION_6_2],
    )


def _outcome(case: Case) -> list[Cell]:
    verdict = "yes" if case["equilibrium"] else f"no, {case['left_out']:,} left out"
    return [case["traded"], _share(case["lost_utility"]), verdict]


def _ms(seconds: float) -> int:
    return round(1000 * seconds)


def _share(share: float) -> str:
    return f"{share:.1e}" if share else "0"
