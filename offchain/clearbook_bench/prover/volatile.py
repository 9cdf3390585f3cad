"""A run of batches as in SPEEDEX's section 6.2, on a synthetic history of prices and volumes."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from clearbook.orders.batch import Batch, Floats, Integers
from clearbook.prover.check import Rules
from clearbook.prover.result import Settings
from clearbook.prover.search import search
from clearbook_bench.prover.cases import Case
from clearbook_bench.prover.plan import TOKENS, ProverPlan
from clearbook_bench.prover.timing import figures_of
from clearbook_bench.workloads.multi_token import uneven_book, valuations

_OFFERS = 25_000
_CANCELLED = 0.1
_TIME_LIMIT = 2
_COLUMNS = ("owner", "sell", "buy", "max_sell", "max_buy", "limit_numerator", "limit_denominator")


def measure(plan: ProverPlan) -> Iterator[Case]:
    """Both methods get each batch and the same start. The default method's fills and prices go on to the next."""
    rng = np.random.default_rng(plan.seed)
    days, settings = _history(rng), Settings(time_limit=_TIME_LIMIT)
    batch = uneven_book(_OFFERS, *next(days), rng)
    for number in range(1, plan.batches + 1):
        result = search(batch, Rules(), settings)
        alone = search(batch, Rules(), replace(settings, method="tatonnement"))
        for method, each in (("equilibrium", result), ("tatonnement", alone)):
            yield Case("volatile", {"batch": number, "orders": len(batch), "method": method}, figures_of(each))
        settings = replace(settings, previous=dict(enumerate(result.clearing.prices)))
        batch = carried_over(batch, result.clearing.sold, uneven_book(_OFFERS, *next(days), rng), rng)


def carried_over(old: Batch, sold: Integers, new: Batch, rng: np.random.Generator) -> Batch:
    """What is left of the old offers, less those that are cancelled, ahead of the new ones."""
    rest = replace(old, max_sell=old.max_sell - sold)
    stays = (rest.max_sell > 0) & (rng.random(len(old)) >= _CANCELLED)
    columns = {name: np.concatenate([getattr(rest, name)[stays], getattr(new, name)]) for name in _COLUMNS}
    return Batch(tokens=new.tokens, traders=new.traders, numbers=np.arange(1, stays.sum() + len(new) + 1), **columns)


def _history(rng: np.random.Generator) -> Iterator[tuple[Floats, Floats]]:
    """Each day's valuations and volumes. Student's t with 3 degrees of freedom has the variance 3."""
    values, volatility = valuations(TOKENS, rng), rng.uniform(0.03, 0.12, TOKENS)
    usual = np.arange(1, TOKENS + 1) ** -1.5
    while True:
        yield values, usual * rng.lognormal(0, 0.5, TOKENS)
        values = values * np.exp(volatility * rng.standard_t(3, TOKENS) / np.sqrt(3))
