"""A solution for the open block, from the prover.

Only the front of a book can trade, so the prover sees only that, with the rest lumped at the next limit. Prices that
reach no lump are as good as if it had seen every offer. Where they do reach one, it sees more and goes on from them.
"""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import cast

import numpy as np

from clearbook.orders.batch import Floats, Integers
from clearbook.prover.candidates import Candidate, Candidates, PriceFormat
from clearbook.prover.equilibrium.estimator import Clock, Estimator
from clearbook.prover.graph import rank_tokens, split_into_blocks
from clearbook.prover.prices import decimals, logarithms, mantissa_and_exponent
from clearbook.prover.queues import Queues
from clearbook.prover.search import load_numba
from clearbook_rollup.engine.books import LIMIT_IN_WORD, Books
from clearbook_rollup.engine.clearing import Clearer
from clearbook_rollup.engine.kernels import Words, Workers, kernel
from clearbook_rollup.engine.trades import round_trades
from clearbook_rollup.engine.trie import Forest
from clearbook_rollup.wire import limits
from clearbook_rollup.wire.parameters import MAX_AMOUNT, Parameters
from clearbook_rollup.wire.solutions import PRICE_DIGITS, Solution, Valuation

_MORE_THAN_PLACED = 8
"""The first view of a pair has as many offers as the block placed on it, and these."""

_AHEAD = 0.01
"""A later view reaches this far past the rates that were found, and twice as far each time."""

_POWERS = np.array([10.0**power / limits.SCALE for power in range(limits.POWERS)])
_PER_POWER, _LEAST_DIGITS = limits.PER_POWER, limits.LEAST_DIGITS


class Proposer:
    def __init__(self, parameters: Parameters, books: Books, clearer: Clearer, workers: Workers) -> None:
        load_numba()
        self._parameters = parameters
        self._rules, self._books, self._clearer, self._workers = parameters.rules, books, clearer, workers
        self._pairs = np.flatnonzero(books.forest.roots)
        self._totals = books.totals()[self._pairs]
        self._sell, self._buy = np.divmod(self._pairs, parameters.tokens)
        edges = list(zip(self._sell.tolist(), self._buy.tolist(), strict=True))
        self._ranks = rank_tokens(parameters.tokens, edges)
        self._is_level = np.take(self._ranks, self._sell) == np.take(self._ranks, self._buy)
        self._blocks = split_into_blocks(edges, self._ranks, ())
        self.has_failed = False
        """Whether the last search ended with no equilibrium."""

    def propose(
        self, placed: Words, previous: Sequence[Valuation], time_limit: float | None, reference: int | None
    ) -> Solution | None:
        """An equilibrium, unless nothing trades in it or none is found.

        Version 1 takes less than an equilibrium: then it is the solution that leaves out the fewest pairs.
        """
        best: tuple[int, Solution] | None = None
        if self._blocks:
            # Infinities and zeros have their meanings here, and the exact check stands behind every float.
            with np.errstate(all="ignore"):
                for solution in self._solutions(placed, previous, Clock(time_limit), reference):
                    left_out = self._clearer.left_out(solution)
                    if left_out is not None and (best is None or left_out < best[0]):
                        best = left_out, solution
                    if left_out == 0:
                        break
            self.has_failed = best is None or best[0] > 0
        return best[1] if best and best[1].trades else None

    def _solutions(
        self, placed: Words, previous: Sequence[Valuation], clock: Clock, reference: int | None
    ) -> Iterator[Solution]:
        """From the fairest that may be an equilibrium to the surest."""
        start = {token: each.price for token, each in enumerate(previous)}
        for queues, (prices, estimate) in self._candidates(placed, start, clock, self._price_format(reference)):
            valuations = tuple(
                Valuation(*mantissa_and_exponent(price, PRICE_DIGITS), rank)
                for price, rank in zip(prices, self._ranks, strict=True)
            )
            bounds = self._clearer.bounds(valuations)
            assert bounds is not None
            yield Solution(valuations, round_trades(self._parameters, queues, estimate, bounds))

    def _candidates(
        self, placed: Words, start: dict[int, Decimal], clock: Clock, form: PriceFormat
    ) -> Iterator[tuple[Queues, Candidate]]:
        """Each from a view that is deep enough for its prices."""
        counts, slots = self._books.fronts(self._pairs, placed[self._pairs] + _MORE_THAN_PLACED, MAX_AMOUNT)
        ahead, wanted = _AHEAD, np.ones(len(self._pairs), np.int64)
        while True:
            queues, is_lumped = self._view(counts, slots)
            estimator = Estimator(queues, self._rules, start, self._workers, clock)
            lumps = np.where(is_lumped, queues.limit[queues.start[1:] - 1], np.nan)
            # Prices that reach a lump are slow to find, and serve only to choose the next view.
            found = estimator.prices("guess")
            if estimator.has_given_up and not (lumps <= self._rates(found.log_prices)).any():
                found = estimator.prices("equilibrium")
            x = found.log_prices
            if clock.is_late() or not (lumps <= self._rates(x)).any():
                candidates = Candidates(queues, self._rules, estimator, form, partial(_exact_limit, queues))
                for candidate in candidates.all_from(found, "equilibrium"):
                    if (lumps <= self._rates(x := logarithms(candidate.prices))).any() and not clock.is_late():
                        break
                    yield queues, candidate
                else:
                    return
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
        columns = start, self._sell, self._buy, np.arange(len(slots)), limit, cap.astype(np.float64)
        return Queues(*columns, cast(Integers, cap), None, None, [], self._ranks, self._blocks), hidden

    def _price_format(self, reference: int | None) -> PriceFormat:
        """In each rank, one token has the price 1: the reference, or else the first."""
        anchors = {rank: token for token, rank in reversed(list(enumerate(self._ranks)))}
        if reference is not None:
            anchors[self._ranks[reference]] = reference
        return PriceFormat(dict.fromkeys(anchors.values(), Decimal(1)), [PRICE_DIGITS])


def _exact_limit(queues: Queues, position: int) -> Fraction:
    """A limit has five digits, which its float keeps."""
    return Fraction(f"{queues.limit[position]:.4e}")


def codes_near(prices: Floats) -> Words:
    prices = np.clip(prices, _LEAST_DIGITS * _POWERS[0], _PER_POWER * _POWERS[-1])
    power = np.searchsorted(_LEAST_DIGITS * _POWERS, prices, "right") - 1
    return np.asarray(power * _PER_POWER + np.minimum(np.ceil(prices / _POWERS[power]), _PER_POWER - 1), np.int64)


@kernel
def _view(forest: Forest, start: Words, slots: Words, totals: Words) -> tuple[Floats, Words, Words]:
    limit, cap, is_lumped = np.empty(len(slots)), np.empty(len(slots), np.int64), np.empty(len(totals), np.bool_)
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
