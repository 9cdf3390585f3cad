"""Thin books: how many have an equilibrium found, by the default method and by tâtonnement alone."""

from collections.abc import Iterator

import numpy as np

from clearbook.prover.check import Rules
from clearbook.prover.result import Settings
from clearbook.prover.search import search
from clearbook_bench.prover.cases import Case
from clearbook_bench.prover.plan import TOKENS, ProverPlan
from clearbook_bench.prover.timing import figures_of, middle
from clearbook_bench.workloads.multi_token import thin_book

_KINDS = {"sigma 2": (2, 0), "sigma 5": (5, 0), "sigma 2, a third capped": (2, 1 / 3)}
_ORDERS = 500
_MOST_NAMED = 10


def measure(plan: ProverPlan) -> Iterator[Case]:
    for book in _KINDS:
        yield _case(book, "equilibrium", range(plan.seed, plan.seed + plan.thin_books))
        # Tâtonnement spends its whole budget on most of these, so it gets fewer.
        yield _case(book, "tatonnement", range(plan.seed, plan.seed + -(-plan.thin_books // 20)))


def _case(book: str, method: str, seeds: range) -> Case:
    sigma, capped = _KINDS[book]
    taken, safe = [], 0
    for seed in seeds:
        batch = thin_book(np.random.default_rng(seed), tokens=TOKENS, orders=_ORDERS, sigma=sigma, capped=capped)
        result = search(batch, Rules(), Settings(method=method))
        taken.append(figures_of(result))
        safe += result.verdict.unsafe is None
    missed = [str(seed) for seed, each in zip(seeds, taken, strict=True) if not each["equilibrium"]]
    figures = {
        "books": len(seeds),
        "equilibria": len(seeds) - len(missed),
        "safe": safe,
        "solve": middle(taken, "solve"),
        "slowest_solve": max(each["solve"] for each in taken),
        "check": middle(taken, "check"),
        "lost_utility": middle(taken, "lost_utility"),
    }
    named = ", ".join(missed[:_MOST_NAMED]) + ", ..." * (len(missed) > _MOST_NAMED)
    note = f"seeds with no equilibrium found: {named}" if missed and method == "equilibrium" else None
    return Case("thin", {"book": book, "orders": _ORDERS, "method": method}, figures, note)
