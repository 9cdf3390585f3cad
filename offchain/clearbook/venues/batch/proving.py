"""A solution for `BatchExchange`: the search's result in the contract's form, checked as the contract will check it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from clearbook.orders.batch import BatchToken
from clearbook.prover.check import Rules
from clearbook.prover.result import Settings
from clearbook.prover.search import open_search
from clearbook.venues.batch.form import PRICE_DIGITS, VERSION, ChainSolution, valuation_of
from clearbook.venues.batch.margins import round_margins
from clearbook.venues.batch.model import judge
from clearbook.venues.batch.trim import trim
from clearbook.venues.multi.order import ChainOrder, as_batch

_CAUTION = (1, 2, 16)
"""Version 1 rounds so coarsely that the commission may not cover it. Then the search assumes these multiples of it."""


def prove(
    orders: Sequence[ChainOrder],
    tokens: Sequence[BatchToken],
    rules: Rules,
    *,
    batch: int,
    prover: str,
    settings: Settings | None = None,
    version: int = VERSION,
) -> ChainSolution:
    """An equilibrium that a contract of this version accepts, if the search finds one.

    If not, it is the solution that leaves out the fewest orders, and `most_left_out` is their number.
    """
    safe = []
    for factor in _CAUTION if version == 1 else _CAUTION[:1]:
        for found in _solutions(orders, tokens, rules, factor, settings or Settings(), version):
            for solution in _fallbacks(orders, rules, replace(found, batch=batch, prover=prover), version):
                verdict = judge(orders, len(tokens), rules, solution, version)
                if verdict.is_equilibrium:
                    return solution
                if verdict.unsafe is None:
                    safe.append(replace(solution, most_left_out=len(verdict.left_out)))
                    break
    return min(safe, key=lambda solution: solution.most_left_out)


def _solutions(
    orders: Sequence[ChainOrder],
    tokens: Sequence[BatchToken],
    rules: Rules,
    caution: int,
    settings: Settings,
    version: int,
) -> Iterator[ChainSolution]:
    live = as_batch(orders, tokens)
    cautious = replace(rules, commission=min(rules.commission * caution, (1 + rules.commission) / 2))
    with open_search(live, cautious, settings) as search:
        for candidate in search.candidates([PRICE_DIGITS]):
            margins = round_margins(orders, rules, search.queues, candidate, version)
            valuations = tuple(map(valuation_of, candidate.prices, search.queues.ranks))
            yield ChainSolution(0, "", 0, valuations, margins)


def _fallbacks(
    orders: Sequence[ChainOrder], rules: Rules, found: ChainSolution, version: int
) -> Iterator[ChainSolution]:
    """The solution, and then safer ones at its prices. In the last, nothing trades."""
    yield found
    if version == 1:
        yield trim(orders, rules, found)
    yield replace(found, margins=())
