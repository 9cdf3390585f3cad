"""A solution for the open block, from the prover.

Only the front of a book can trade, so the prover sees only that, with the rest lumped at the next limit. Prices that
reach no lump are as good as if it had seen every offer. Where they do reach one, it sees more and goes on from them.
"""

import math
from collections.abc import Iterator, Sequence
from decimal import Decimal

import numpy as np

from clearbook.orders.batch import Floats
from clearbook.prover.equilibrium.estimator import Clock, Estimator
from clearbook.prover.equilibrium.lp import Estimate
from clearbook.prover.graph import rank_tokens, split_into_blocks
from clearbook.prover.prices import decimals, logarithms
from clearbook.prover.queues import Queues
from clearbook.prover.search import load_numba
from clearbook_rollup.engine.books import LIMIT_IN_WORD, Books
from clearbook_rollup.engine.checking import BoundsByPair
from clearbook_rollup.engine.clearing import Clearer
from clearbook_rollup.engine.kernels import Words, Workers, kernel
from clearbook_rollup.engine.trie import Forest
from clearbook_rollup.wire import limits
from clearbook_rollup.wire.parameters import MAX_AMOUNT, Parameters
from clearbook_rollup.wire.solutions import PRICE_DIGITS, Solution, Trade, Valuation

_MORE_THAN_PLACED = 8
"""The first view of a pair has as many offers as the block placed on it, and these."""

_AHEAD = 0.01
"""A later view reaches this far past the rates that were found, and twice as far each time."""

_POWERS = np.array([10.0**power / limits.SCALE for power in range(limits.POWERS)])
_PER_POWER, _LEAST_DIGITS = limits.PER_POWER, limits.LEAST_DIGITS
_MOST_LOG_PRICE = 30_000 * math.log(10)


class Proposer:
    def __init__(self, parameters: Parameters, books: Books, clearer: Clearer, workers: Workers) -> None:
        load_numba()
        self._rules, self._books, self._clearer, self._workers = parameters.rules, books, clearer, workers
        self._pairs = np.flatnonzero(books.forest.roots)
        self._totals = books.totals()[self._pairs]
        self._sell, self._buy = np.divmod(self._pairs, parameters.tokens)
        edges = list(zip(self._sell.tolist(), self._buy.tolist(), strict=True))
        self._ranks = rank_tokens(parameters.tokens, edges)
        self._is_level = np.take(self._ranks, self._sell) == np.take(self._ranks, self._buy)
        self._blocks = split_into_blocks(edges, self._ranks, ())
        self._places = {edge: place for place, edge in enumerate(edges)}

    def propose(
        self, placed: Words, previous: Sequence[Valuation], time_limit: float | None, reference: int | None
    ) -> Solution | None:
        """The valid solution that leaves out the fewest pairs of those it finds, unless nothing trades in it."""
        best: tuple[int, Solution] | None = None
        if self._blocks:
            # Infinities and zeros have their meanings here, and the exact check stands behind every float.
            with np.errstate(all="ignore"):
                for solution in self._candidates(placed, previous, Clock(time_limit), reference):
                    left_out = self._clearer.left_out(solution)
                    if left_out is not None and (best is None or left_out < best[0]):
                        best = left_out, solution
                    if left_out == 0:
                        break
        return best[1] if best and best[1].trades else None

    def _candidates(
        self, placed: Words, previous: Sequence[Valuation], clock: Clock, reference: int | None
    ) -> Iterator[Solution]:
        """From the quickest that may be an equilibrium to the surest."""
        start = {token: each.price for token, each in enumerate(previous)}
        for method in "equilibrium", "path":
            estimator, queues, x, widths, estimate = self._search(method, placed, start, clock)
            prices = decimals(self._anchored(x, reference), PRICE_DIGITS)
            valuations = tuple(map(_valuation, prices, self._ranks))
            bounds = self._clearer.bounds(valuations)
            assert bounds is not None
            for each in widths, self._is_level * float(self._rules.tolerance):
                estimator.fill(logarithms(prices), each, estimate)
                sold = np.add.reduceat(estimate.sold, queues.start[:-1]).tolist()
                for is_strict in True, False:
                    yield Solution(valuations, self._rounded(sold, bounds, is_strict))
            if "tatonnement" not in estimator.methods or clock.is_late():
                return

    def _search(
        self, method: str, placed: Words, start: dict[int, Decimal], clock: Clock
    ) -> tuple[Estimator, Queues, Floats, Floats, Estimate]:
        counts, slots = self._books.fronts(self._pairs, placed[self._pairs] + _MORE_THAN_PLACED, MAX_AMOUNT)
        ahead, wanted = _AHEAD, np.ones(len(self._pairs), np.int64)
        while True:
            queues, is_lumped = self._view(counts, slots)
            estimator = Estimator(queues, self._rules, start, self._workers, clock)
            lumps = np.where(is_lumped, queues.limit[queues.start[1:] - 1], np.nan)
            # Prices that reach a lump are slow to find, and serve only to choose the next view.
            x, widths, estimate = estimator.prices("guess" if method == "equilibrium" else method)
            if estimator.has_given_up and not (lumps <= self._rates(x)).any():
                x, widths, estimate = estimator.prices(method)
            if clock.is_late() or not (lumps <= self._rates(x)).any():
                return estimator, queues, x, widths, estimate
            within = self._books.amounts_up_to(self._pairs, codes_near(self._rates(x) * (1 + ahead)))
            wanted = np.maximum(wanted, np.minimum(within, MAX_AMOUNT - 1) + 1)
            counts, slots = self._books.fronts(self._pairs, MAX_AMOUNT, wanted)
            start, ahead = dict(enumerate(decimals(x, PRICE_DIGITS))), 2 * ahead

    def _rates(self, x: Floats) -> Floats:
        return np.where(self._is_level, np.exp(x[self._sell] - x[self._buy]), 0)

    def _view(self, counts: Words, slots: Words) -> tuple[Queues, Words]:
        """The last offer that is seen of a pair stands for all behind it too. Also returns where there are any."""
        start = np.r_[0, np.cumsum(counts)]
        limit, cap, hidden = _view(self._books.forest, start, slots, self._totals)
        order, exact = np.arange(len(slots)), np.empty(0, object)
        columns = start, self._sell, self._buy, order, limit, cap, exact
        return Queues(*columns, None, None, [], self._ranks, self._blocks), hidden

    def _anchored(self, x: Floats, reference: int | None) -> Floats:
        """In each rank, one token has the price 1: the reference, or else the first."""
        anchors = {rank: token for token, rank in reversed(list(enumerate(self._ranks)))}
        if reference is not None:
            anchors[self._ranks[reference]] = reference
        shifted = np.nan_to_num(x - x[[anchors[rank] for rank in self._ranks]])
        return np.asarray(np.clip(shifted, -_MOST_LOG_PRICE, _MOST_LOG_PRICE))

    def _rounded(self, sold: Sequence[float], bounds: BoundsByPair, is_strict: bool) -> list[Trade]:
        """Round each amount up, the added unit buying nothing. That only adds supply.

        Then, wherever the tokens allow it, take that unit back or let it buy its due. With `is_strict` every pair sells
        at least what it must.
        """
        trades, surplus = [], [0] * self._books.tokens
        for pair, (rate, allowed, forced) in bounds.items():
            estimate = sold[self._places[pair]]
            if estimate >= allowed * (1 - 1e-12):
                amount, withholds = allowed, False
            elif estimate > forced * (1 + 1e-12):
                amount = min(max(math.ceil(estimate), forced + 1), allowed)
                withholds = amount > forced
            else:
                amount, withholds = forced if is_strict or estimate >= forced * (1 - 1e-12) else int(estimate), False
            if amount:
                trades.append(Trade(*pair, amount, withholds))
                surplus[pair[0]] += amount
                surplus[pair[1]] -= rate.bought_rounded_down(amount - withholds)

        for place, (sell, buy, amount, withholds, _) in enumerate(trades):
            if withholds:
                rate = bounds[sell, buy].rate
                due = rate.bought_rounded_down(amount) - rate.bought_rounded_down(amount - 1)
                if surplus[sell] > 0:
                    surplus[sell] -= 1
                    trades[place] = Trade(sell, buy, amount - 1)
                elif surplus[buy] >= due:
                    surplus[buy] -= due
                    trades[place] = Trade(sell, buy, amount)
        return [trade for trade in trades if trade.amount]


def _valuation(price: Decimal, rank: int) -> Valuation:
    _, digits, exponent = price.as_tuple()
    padding = PRICE_DIGITS - len(digits)
    return Valuation(int("".join(map(str, digits))) * 10**padding, int(exponent) - padding, rank)


def codes_near(prices: Floats) -> Words:
    prices = np.clip(prices, _LEAST_DIGITS * _POWERS[0], _PER_POWER * _POWERS[-1])
    power = np.searchsorted(_LEAST_DIGITS * _POWERS, prices, "right") - 1
    return np.asarray(power * _PER_POWER + np.minimum(np.ceil(prices / _POWERS[power]), _PER_POWER - 1), np.int64)


@kernel
def _view(forest: Forest, start: Words, slots: Words, totals: Words) -> tuple[Floats, Floats, Words]:
    limit, cap, is_lumped = np.empty(len(slots)), np.empty(len(slots)), np.empty(len(totals), np.bool_)
    for pair in range(len(totals)):
        hidden = totals[pair]
        for place in range(start[pair], start[pair + 1]):
            leaf = forest.leaves[slots[place]]
            code = leaf.key[0] >> LIMIT_IN_WORD
            limit[place], cap[place] = code % _PER_POWER * _POWERS[code // _PER_POWER], leaf.amount
            hidden -= leaf.amount
        cap[start[pair + 1] - 1] += hidden
        is_lumped[pair] = hidden > 0
    return limit, cap, is_lumped  # type: ignore[return-value]
