"""Prices in decimals with fills in fractions of an atom, from the fairest that may be an equilibrium to the surest.

`solve`, the batch exchange and the rollup each round these in their own way, and take the first that they accept.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from clearbook.orders.batch import Indexes
from clearbook.prover.check import Rules
from clearbook.prover.equilibrium.estimator import Approximation, Estimator
from clearbook.prover.equilibrium.exact import BlockEquilibrium, solve_block
from clearbook.prover.equilibrium.lp import Estimate
from clearbook.prover.prices import counted_in, decimals, logarithms
from clearbook.prover.queues import Queues
from clearbook.prover.rounding.bounds import NEARLY, Bound, enforce_bounds
from clearbook.prover.utility import lost_share

AMPLE_COMMISSION = 1e-5
"""From here on, the commission covers the rounding of prices to eight digits."""

_LEAST_LOSS = 1e-7
"""Lost utility under this is worth no more digits."""

_DENSE_LOSS, _WIDE_DENSE_LOSS, _WIDE = 1e-6, 1e-4, 16
"""The lost utility up to which dense blocks do without pivoting, which is slow on more than `_WIDE` tokens."""

_PRECISE = Context(prec=50, Emax=MAX_EMAX, Emin=MIN_EMIN)


class Candidate(NamedTuple):
    prices: list[Decimal]
    estimate: Estimate


class PriceFormat(NamedTuple):
    units: Mapping[int, Decimal]
    """A token of each rank, and its price."""
    digits: Sequence[int]
    """Rising. A longer price is used only where a shorter one loses utility."""


class Candidates:
    def __init__(
        self, queues: Queues, rules: Rules, estimator: Estimator, form: PriceFormat, limit_at: Callable[[int], Fraction]
    ) -> None:
        """`limit_at` gives the exact limit of a position in the queues."""
        self._queues, self._rules, self._estimator = queues, rules, estimator
        self._form, self._limit_at = form, limit_at
        self._has_centred = False

    def all_from(self, found: Approximation, method: str) -> Iterator[Candidate]:
        """There is always one. `found` came from `method`, and after the default comes the whole path."""
        clock = self._estimator.clock
        if method != "tatonnement" and not clock.timed_out:
            yield from self._exact(found)
        yield self._approximate(found)
        if method == "equilibrium" and not clock.is_late():
            self._estimator.methods = set()
            yield from self.all_from(self._estimator.prices("path"), "path")

    def _exact(self, found: Approximation) -> Iterator[Candidate]:
        """Those that leave the same share of every token over, and in which whatever crosses trades."""
        blocks, rough, start = self._queues.blocks, None, decimals(found.log_prices, 15)
        centred = cache(partial(self._pivot, found, start, centre=True))
        if found.dense and (rough := self._refined(found, start, found.dense, centred)):
            is_wide = len({token for number in found.dense for token in blocks[number].tokens.tolist()}) > _WIDE
            if self._loss(rough) <= (_WIDE_DENSE_LOSS if is_wide else _DENSE_LOSS):
                yield rough
                rough = None
        if best := self._refined(found, start, (), centred):
            yield best
        uncentred = partial(self._pivot, found, start, centre=False)
        if self._has_centred and (best := self._refined(found, start, (), uncentred)):
            yield best
        if rough:
            yield rough

    def _approximate(self, found: Approximation) -> Candidate:
        """At the prices as they were found. It leans on the tolerance, and on the commission as slack."""
        is_ample = min(self._rules.commission, self._rules.tolerance / 10) >= AMPLE_COMMISSION
        digits = 8 if is_ample else self._form.digits[0]
        prices = decimals(counted_in(found.log_prices, self._queues.ranks, self._form.units), digits)
        self._estimator.fill(logarithms(prices), found.widths, found.estimate)
        return Candidate(prices, found.estimate)

    def _pivot(
        self, found: Approximation, start: Sequence[Decimal], number: int, *, centre: bool
    ) -> BlockEquilibrium | None:
        block, clock = self._queues.blocks[number], self._estimator.clock
        local = [start[token] for token in block.tokens]
        with clock.stage("prices"):
            solved = solve_block(
                self._queues, self._rules, block, local, found.estimate.sold, clock.is_late, centre=centre
            )
        if solved:
            self._estimator.iterations += solved.pivots
            self._has_centred |= solved.is_centred
        return solved

    def _refined(
        self,
        found: Approximation,
        start: Sequence[Decimal],
        skipped: Sequence[int],
        pivot: Callable[[int], BlockEquilibrium | None],
    ) -> Candidate | None:
        """Pivot in every block but the `skipped` ones, which get the linear program's fills."""
        queues, clock = self._queues, self._estimator.clock
        prices, estimate, widths = list(start), Estimate.of_nothing(queues), np.zeros(len(queues.sell))
        for number, block in enumerate(queues.blocks):
            if number in skipped:
                local, widths[block.pairs] = [start[token] for token in block.tokens], found.widths[block.pairs]
            elif (solved := pivot(number)) is None:
                return None
            else:
                local, positions = solved.prices, queues.positions(block.pairs)
                estimate.sold[positions] = solved.sold
                estimate.is_final[positions] = solved.is_whole | (solved.sold == 0)
            with localcontext(_PRECISE):
                scale = prices[block.tokens[0]] / local[0] if block.on_hub else 1
                for token, price in zip(block.tokens.tolist(), local, strict=True):
                    prices[token] = price * scale

        candidate = None
        for digits in self._form.digits[: 1 if skipped else None]:
            with clock.stage("prices"):
                if short := self._shortened(prices, estimate, digits):
                    candidate = Candidate(short, estimate)
            if candidate and (skipped or digits == self._form.digits[-1] or self._loss(candidate) <= _LEAST_LOSS):
                break
        if candidate and skipped and not self._estimator.fill_evenly(logarithms(candidate.prices), widths, estimate):
            return None
        return candidate

    def _shortened(self, prices: Sequence[Decimal], estimate: Estimate, digits: int) -> list[Decimal] | None:
        """Counted in the units and rounded, with every order that trades still within its limit."""
        queues, units = self._queues, self._form.units
        context = Context(prec=digits, Emax=MAX_EMAX, Emin=MIN_EMIN)
        with localcontext(_PRECISE):
            scales = {queues.ranks[token]: unit / prices[token] for token, unit in units.items()}
            short = [
                Fraction(context.plus(price * scales[rank])) for price, rank in zip(prices, queues.ranks, strict=True)
            ]

        pairs, last = last_sellers(queues, estimate)
        x, sell, buy = logarithms(prices), queues.sell[pairs], queues.buy[pairs]
        margins = math.log1p(-self._rules.commission) + x[sell] - x[buy] - np.log(queues.limit[last])
        bounds = [
            Bound(int(sell[n]), int(buy[n]), self._limit_at(int(last[n])) / (1 - self._rules.commission))
            for n in np.flatnonzero(margins < NEARLY)
        ]
        if (kept := enforce_bounds(short, bounds, digits, units)) is None:
            return None
        return [context.normalize(context.divide(*price.as_integer_ratio())) for price in kept]

    def _loss(self, candidate: Candidate) -> float:
        with self._estimator.clock.stage("lp"):
            return lost_share(self._queues, self._rules, candidate.prices, candidate.estimate.sold)


def last_sellers(queues: Queues, estimate: Estimate) -> tuple[Indexes, Indexes]:
    """The pairs that trade, and the position of each one's last order that sells anything."""
    selling = np.flatnonzero(estimate.sold)
    ends = np.searchsorted(selling, queues.start)
    pairs = np.flatnonzero(np.diff(ends))
    return pairs, selling[ends[pairs + 1] - 1]
