"""Solves each instance by the equilibrium and by each model, one after another, and sums up as the paper does."""

import sys
from collections.abc import Sequence
from statistics import geometric_mean, mean
from typing import NamedTuple

from clearbook.prover.api import solve_batch
from clearbook.prover.check import Rules
from clearbook.prover.optimisation.options import Options
from clearbook.prover.result import Settings
from clearbook.prover.solutions.solution import Solution
from clearbook_bench.models.instances import Instance, walther_instance
from clearbook_bench.models.plan import MAX_MOVE, ModelsPlan
from clearbook_bench.prover.cases import Case
from clearbook_cli.terminal import output

UNITS = {
    **dict.fromkeys(("solve", "slowest", "first_solution"), "s"),
    **dict.fromkeys(("instances", "timeouts", "equilibria", "within_bounds"), "instances"),
    **dict.fromkeys(("gap", "share_of_best_volume", "share_of_bound"), "share"),
    "left_out": "orders",
}


class _Trial(NamedTuple):
    instance: Instance
    equilibrium: Solution
    models: dict[str, Solution]


def run(plan: ModelsPlan) -> list[Case]:
    options = Options(max_move=MAX_MOVE, mean_reference=True, inequalities=plan.inequalities)

    def solved(instance: Instance, method: str) -> Solution:
        settings = Settings(method=method, previous=instance.previous, time_limit=plan.time_limit, reference=0)
        return solve_batch(instance.batch, Rules(), settings, 0, options)

    solved(walther_instance(20, 30, plan.seed), "equilibrium")  # Numba is loaded for every case alike.
    cases = []
    with output.progress() as stage:
        for tokens, orders in plan.sizes:
            stage(f"Measuring {orders} orders on {tokens} tokens", None)
            trials = []
            for seed in range(plan.seed, plan.seed + plan.instances):
                instance = walther_instance(tokens, orders, seed)
                models = {method: solved(instance, method) for method in plan.methods}
                trials.append(_Trial(instance, solved(instance, "equilibrium"), models))
            size = {"tokens": tokens, "orders": orders}
            cases.append(Case("models", {"method": "equilibrium", **size}, _of_the_equilibrium(trials)))
            for method in plan.methods:
                cases.append(
                    Case("models", {"method": method, **size}, _of_a_model([n.models[method] for n in trials]))
                )
            if not sys.stderr.isatty():
                output.note(f"Measured {orders} orders on {tokens} tokens")
    return cases


def _of_a_model(solutions: Sequence[Solution]) -> dict[str, float | None]:
    """The time is over the instances that were solved, and the gap over those that were not."""
    times = [each.seconds["solve"] for each in solutions if each.status == "optimal"]
    gaps = [each.gap or 0 for each in solutions if each.status != "optimal"]
    return {
        "instances": len(solutions),
        "solve": geometric_mean(times) if times else None,
        "slowest": max(times, default=None),
        "timeouts": len(gaps),
        "gap": mean(gaps) if gaps else None,
        "first_solution": max(each.seconds["first"] for each in solutions),
        "left_out": mean(len(each.left_out) for each in solutions),
    }


def _of_the_equilibrium(trials: Sequence[_Trial]) -> dict[str, float | None]:
    shares, of_bounds, within = [], [], 0
    for instance, equilibrium, models in trials:
        moves = _moves(instance, equilibrium)
        within += max(moves) <= min(moves) * (1 + MAX_MOVE)
        if best := max(_volume(instance, each) for each in models.values()):
            shares.append(_volume(instance, equilibrium) / best)
            of_bounds.append(shares[-1] / (1 + _least_gap(list(models.values()))))
    return {
        "instances": len(trials),
        "solve": geometric_mean(each.equilibrium.seconds["solve"] for each in trials),
        "equilibria": sum(each.equilibrium.equilibrium for each in trials),
        "share_of_best_volume": mean(shares) if shares else None,
        "share_of_bound": mean(of_bounds) if shares else None,
        "within_bounds": within,
    }


def _least_gap(solutions: Sequence[Solution]) -> float:
    """Between the best value and the best bound, which may be those of different models."""
    return float(min(each.bound or 0 for each in solutions) / max(each.objective_value or 0 for each in solutions)) - 1


def _moves(instance: Instance, solution: Solution) -> list[float]:
    """Each price over its previous one, among the tokens of the reference's rank."""
    prices, ranks = list(solution.prices.values()), list(solution.ranks.values())
    return [float(price / instance.previous[token]) for token, price in enumerate(prices) if ranks[token] == ranks[0]]


def _volume(instance: Instance, solution: Solution) -> float:
    """In the models' own measure, the even mix of the tokens (3b), up to a factor that all solutions share."""
    rank = solution.ranks[str(solution.reference)]
    worths = (sold * solution.prices[name] for name, sold in solution.volumes.items() if solution.ranks[name] == rank)
    return float(sum(worths)) / mean(_moves(instance, solution))
