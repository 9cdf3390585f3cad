"""The models' cases as tables for people, beside the paper's."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from clearbook_bench.models.instances import DESCRIPTION
from clearbook_bench.models.plan import ORDERS, TOKENS, ModelsPlan
from clearbook_bench.prover.cases import Case, pick
from clearbook_cli.report.page import Table

TITLES = {
    "mip1-big-m": "Table 1a: MIP I, big-M",
    "mip1-disjunctive": "Table 1b: MIP I, disjunctive",
    "mip2-big-m": "Table 2a: MIP II, big-M",
    "mip2-disjunctive": "Table 2b: MIP II, disjunctive",
}

_HEADER = ["orders", "tokens", "runs", "seconds", "slowest", "timeouts", "gap, %", "first, s", "left out", "Gurobi, s"]

_GUROBI = {
    "mip1-big-m": ("0.15 0.20 0.24 0.50", "0.42 1.78 2.26 6.67", "3.46 158.66 190.70 896.63"),
    "mip1-disjunctive": ("0.25 0.38 0.48 1.09", "0.92 3.34 4.08 12.28", "6.96 184.60 229.98 1398.84"),
    "mip2-big-m": ("0.44 0.65 0.54 0.57", "4.14 18.40 14.27 20.18", "647.98 646.57 857.77 -"),
    "mip2-disjunctive": ("0.34 0.85 1.12 1.14", "1.18 8.81 10.64 25.50", "24.70 288.50 315.62 -"),
}
"""Seconds, by `ORDERS` and then by `TOKENS`."""


def notes(plan: ModelsPlan) -> list[str]:
    return [
        DESCRIPTION,
        "The models seek the greatest volume, counted in an even mix of the tokens, and no rate moves more than 10%. "
        f"HiGHS has one thread and {plan.time_limit:g} s{'' if plan.inequalities else ', and no valid inequalities'}.",
        "Seconds are a geometric mean over the instances solved to a gap of 0.01%, from parsed orders to integer "
        "fills. The gap is a mean over the others. First is the longest wait for a solution that passed the check.",
        "Gurobi's seconds are quoted from the paper: 4 threads, 1,800 s, and 20 instances of its own for each size.",
        "The equilibrium does not keep to the 10%, so it can have more than the best volume within it.",
    ]


def tables(plan: ModelsPlan, cases: Sequence[Case]) -> Iterator[Table]:
    for method in plan.methods:
        yield Table(
            TITLES[method],
            _HEADER,
            [
                [
                    *(case["orders"], case["tokens"], case["instances"], _seconds(case["solve"])),
                    *(_seconds(case["slowest"]), case["timeouts"]),
                    *(_percent(case["gap"]), _seconds(case["first_solution"]), round(case["left_out"])),
                    _quoted(method, case["orders"], case["tokens"]),
                ]
                for case in pick(cases, "models", method=method)
            ],
        )
    yield Table(
        "The equilibrium, on the same instances",
        ["orders", "tokens", "seconds", "four rules", "within 10%", "% of the best volume", "% of the bound"],
        [
            [
                *(case["orders"], case["tokens"], _seconds(case["solve"]), case["equilibria"], case["within_bounds"]),
                *(_percent(case["share_of_best_volume"]), _percent(case["share_of_bound"])),
            ]
            for case in pick(cases, "models", method="equilibrium")
        ],
    )


def _quoted(method: str, orders: int, tokens: int) -> Decimal | None:
    if orders not in ORDERS or tokens not in TOKENS:
        return None
    text = _GUROBI[method][ORDERS.index(orders)].split()[TOKENS.index(tokens)]
    return None if text == "-" else Decimal(text)


def _seconds(seconds: float | None) -> Decimal | None:
    return None if seconds is None else Decimal(f"{seconds:.2g}")


def _percent(share: float | None) -> Decimal | None:
    return None if share is None else round(Decimal(100 * share), 1)
