"""SPEEDEX's search for prices (its §5 and Appendix C): raise the price of what is short, and lower the others."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from clearbook.orders.batch import Floats, Indexes
from clearbook.prover.check import Rules
from clearbook.prover.compiled import compiled
from clearbook.prover.equilibrium.linear import fit_prices
from clearbook.prover.graph import Block
from clearbook.prover.queues import Queues, Sums, end_of_limits

_BY_LESSER_VOLUME, _BY_MEAN_VOLUME, _BY_SLOPE = range(3)

_FIRST_TRY = 150
"""Queries for the first setting alone. That is enough for a dense book, and saves starting threads."""

_ROUND = 1000
"""Queries between two tests of whether the prices already allow an equilibrium (Appendix C.3)."""

_SHARPER = (4, 16, 64)
"""Once it has converged, the smoothing narrows by these factors for as long as that is quick. Less utility is lost."""

_BALANCED = 1e-9
"""The imbalance that the last walk aims for. It is well within the tolerance of the linear program that follows."""

_BALANCING_WORK = 300_000
"""That walk's budget, in queries times pairs."""


class Setting(NamedTuple):
    normalisation: int
    growth: float
    shrink: float


_SETTINGS = (
    Setting(_BY_SLOPE, 1.2, 0.5),
    Setting(_BY_LESSER_VOLUME, 1.4, 0.6),
    Setting(_BY_MEAN_VOLUME, 1.1, 0.7),
    Setting(_BY_MEAN_VOLUME, 2.0, 0.25),
)


@dataclass
class Walk:
    prices: Floats
    """Logarithms."""
    width: float
    """An order sells all once its limit is this share under its rate, and in proportion before that."""
    step: float = 0.01
    imbalance: float = math.inf
    queries: int = 0
    is_feasible: bool = False


class Tatonnement:
    def __init__(self, queues: Queues, sums: Sums, rules: Rules, block: Block) -> None:
        self._block = block
        self._limit = queues.limit
        self._pairs = queues.start[block.pairs], queues.start[block.pairs + 1], block.sell, block.buy
        self._sums = sums
        self._kept = float(1 - rules.commission)
        self._tolerance = float(rules.tolerance)
        self._goal = max(float(rules.commission) / 2, 1e-6)

    def cold_start(self) -> Floats:
        """Fit the prices to each pair's median limit."""
        first, last = self._pairs[:2]
        median = self._limit[(first + last - 1) // 2]
        weight = np.where(median > 0, last - first, 1e-6)
        log_rate = np.log(np.where(median > 0, median, 1.0))
        return fit_prices(len(self._block.tokens), self._block.sell, self._block.buy, log_rate, weight)

    def run(
        self,
        start: Floats,
        *,
        rounds: int,
        pool: Executor,
        allows_fills: Callable[[Floats], bool],
        is_late: Callable[[], bool],
    ) -> Walk:
        """Budgets are in queries, and the first setting in the list wins a tie, so threads change nothing."""
        best = self._advance(Walk(start.copy(), self._tolerance), _SETTINGS[0], _FIRST_TRY)
        walks = [best, *(Walk(start.copy(), self._tolerance) for _ in _SETTINGS[1:])]
        for _ in range(rounds):
            if best.is_feasible or is_late():
                break
            list(pool.map(lambda walk, setting: self._advance(walk, setting, _ROUND), walks, _SETTINGS))
            best = min(walks, key=lambda walk: 0 if walk.is_feasible else walk.imbalance)
            best.is_feasible = best.is_feasible or allows_fills(best.prices)
        queries = sum(walk.queries for walk in walks)

        for factor in _SHARPER if best.imbalance <= self._goal else ():
            sharper = self._advance(Walk(best.prices.copy(), self._tolerance / factor, 0.5), _SETTINGS[0], _FIRST_TRY)
            queries += sharper.queries
            if not sharper.is_feasible:
                break
            best = sharper
        best.queries = queries
        return self._balanced(best) if best.imbalance <= self._goal else best

    def _balanced(self, walk: Walk) -> Walk:
        """Where no order is at the margin, no choice of fills can make up an imbalance, so the prices must."""
        budget = min(_ROUND, _BALANCING_WORK // len(self._block.pairs))
        closer = self._advance(replace(walk, prices=walk.prices.copy()), _SETTINGS[0], budget, _BALANCED)
        return closer if closer.imbalance < walk.imbalance else replace(walk, queries=closer.queries)

    def _advance(self, walk: Walk, setting: Setting, budget: int, goal: float | None = None) -> Walk:
        book = (*self._pairs, self._limit, *self._sums)
        walk.step, walk.imbalance, queries = _walk(
            book, self._kept, walk.width, walk.prices, walk.step, *setting, goal or self._goal, budget
        )
        walk.queries += queries
        walk.is_feasible = walk.imbalance <= self._goal
        return walk


_Book = tuple[Indexes, Indexes, Indexes, Indexes, Floats, Floats, Floats]


@compiled
def _query(book: _Book, kept: float, width: float, log_prices: Floats) -> Floats:
    """For each token, the value sold, the value bought before the commission, and how fast they part with its price."""
    first, last, sell, buy, limit, amounts, products = book
    prices = np.exp(log_prices)
    totals = np.zeros((3, len(prices)))
    for pair in range(len(first)):
        rate = kept * prices[sell[pair]] / prices[buy[pair]]
        some = end_of_limits(limit, first[pair], last[pair], rate)
        if some == first[pair]:
            continue
        sold, slope = amounts[some - 1], 0.0
        if limit[some - 1] > rate * (1 - width):
            whole = end_of_limits(limit, first[pair], some, rate * (1 - width))
            full, product = (amounts[whole - 1], products[whole - 1]) if whole > first[pair] else (0.0, 0.0)
            slope = (sold - full) / width
            sold = full + min(max(slope - (products[some - 1] - product) / (rate * width), 0.0), sold - full)
        value, steepness = sold * prices[sell[pair]], (sold / 2 + slope) * prices[sell[pair]]
        totals[0, sell[pair]] += value
        totals[1, buy[pair]] += value
        totals[2, sell[pair]] += steepness
        totals[2, buy[pair]] += steepness
    return totals


@compiled
def _imbalances(totals: Floats) -> tuple[float, float]:
    """The largest excess demand as a share of its token's volume, and the sum of their squares."""
    largest = squares = 0.0
    for token in range(totals.shape[1]):
        volume = totals[0, token] + totals[1, token]
        if volume != 0:
            share = 2 * abs(totals[1, token] - totals[0, token]) / volume if volume < math.inf else 2.0
            largest, squares = max(largest, share), squares + share * share
    return largest, squares


@compiled
def _walk(
    book: _Book,
    kept: float,
    width: float,
    prices: Floats,
    step: float,
    normalisation: int,
    growth: float,
    shrink: float,
    goal: float,
    budget: int,
) -> tuple[float, float, int]:
    """Move `prices`. Returns the step size, the largest imbalance, and the queries made."""
    totals = _query(book, kept, width, prices)
    largest, squares = _imbalances(totals)
    trial = prices.copy()
    queries = 1
    while largest > goal and queries < budget:
        for token in range(len(prices)):
            sold, bought = totals[0, token], totals[1, token]
            if normalisation == _BY_SLOPE:
                scale = totals[2, token]
            elif normalisation == _BY_LESSER_VOLUME:
                scale = max(min(sold, bought), (sold + bought) / 100)
            else:
                scale = (sold + bought) / 2
            move = step * (bought - sold) / scale if 0 < scale < math.inf else 0.0
            trial[token] = prices[token] + min(max(move, -0.5), 0.5)
        tried = _query(book, kept, width, trial)
        queries += 1
        tried_largest, tried_squares = _imbalances(tried)
        # A step that does little harm is taken too, or the walk would stop at the first kink.
        is_better = tried_squares <= squares
        if tried_squares <= 1.01 * squares or step < 1e-9:
            for token in range(len(prices)):
                prices[token] = trial[token]
            totals, largest, squares = tried, tried_largest, tried_squares
        step = min(step * growth, 4.0) if is_better or step < 1e-9 else step * shrink
    return step, largest, queries
