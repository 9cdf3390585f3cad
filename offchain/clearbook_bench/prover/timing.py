"""Solves a batch, and takes its figures."""

from collections.abc import Sequence
from statistics import median

from clearbook.orders.batch import Batch
from clearbook.prover.check import Rules
from clearbook.prover.result import Result, Settings
from clearbook.prover.search import search
from clearbook_bench.prover.cases import STAGES
from clearbook_bench.prover.plan import RUNS

Figures = dict[str, float]


def figures_of(result: Result) -> Figures:
    seconds = result.seconds
    return {
        "solve": sum(seconds[stage] for stage in STAGES),
        "prices_and_lp": seconds["prices"] + seconds["lp"],
        **{stage: seconds[stage] for stage in (*STAGES, "check")},
        "traded": int((result.clearing.sold > 0).sum()),
        "left_out": len(result.verdict.left_out),
        "lost_utility": result.lost_utility,
        "equilibrium": int(result.verdict.is_equilibrium),
    }


def timed(batch: Batch, rules: Rules, settings: Settings) -> Figures:
    """Each time is the median of its own runs. The other figures are the same in every run."""
    taken = [figures_of(search(batch, rules, settings)) for _ in range(RUNS)]
    return {name: middle(taken, name) for name in taken[0]}


def middle(taken: Sequence[Figures], name: str) -> float:
    return median(each[name] for each in taken)
