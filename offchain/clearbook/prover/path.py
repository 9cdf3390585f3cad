"""Prices for thin books: solve the smooth market while it is very smooth, and follow its solution as it sharpens."""

import math
from collections.abc import Callable

import numpy as np

from clearbook.models.batch_rules import Rules
from clearbook.orders.batch import Floats
from clearbook.prover.linear import solve_centred
from clearbook.prover.smooth import CENTRE, Point, SmoothMarket

_FIRST_STEPS = 1000
_STEPS = 60
_EASY_STEPS = 8
_LONGEST_STRIDE = math.log(8)
_SHORTEST_STRIDE = 0.01
_MOST_STEPS = 20_000
_RIDGE = 1e-10


class Path:
    def __init__(self, market: SmoothMarket, rules: Rules, is_late: Callable[[], bool]) -> None:
        self.steps = 0
        self.prices = market.start
        self.width = max(1.0, market.widest_margin)
        self.point = market.at(self.prices, self.width)
        self._market = market
        self._is_late = is_late
        self._goal = max(float(rules.commission) / 32, 1e-7)
        self._last_width = CENTRE * float(rules.tolerance) / 100

    def follow(self) -> bool:
        """Whether the end was reached. If not, `prices` are the last that were."""
        if not self._correct(self.prices, self.width, _FIRST_STEPS):
            return False
        stride = math.log(2)
        while self.width > self._last_width:
            if self.steps > _MOST_STEPS or self._is_late():
                return False
            width = max(self.width * math.exp(-stride), self._last_width)
            guess = self.prices + (width - self.width) * self._step(self.point, self.point.drift, 1e-4 / self.width)
            before = self.steps
            if self._correct(guess, width, _STEPS):
                if self.steps - before <= _EASY_STEPS:
                    stride = min(1.5 * stride, _LONGEST_STRIDE)
            elif stride > _SHORTEST_STRIDE:
                stride /= 2
            else:
                return False
        return True

    def _correct(self, prices: Floats, width: float, steps: int) -> bool:
        """Newton's method within a trust radius. The path moves here only if that converges."""
        point, radius = self._market.at(prices, width), 16 * min(width, 1.0)
        span = _span(point.imbalance)
        for _ in range(steps):
            if np.abs(point.imbalance).max() < self._goal:
                self.prices, self.width, self.point = prices, width, point
                return True
            if self._is_late():
                break
            self.steps += 1
            move = self._step(point, point.imbalance, span / radius)
            tried = self._market.at(prices + move, width)
            # A step may do a little harm. Insisting on progress stalls on real books.
            if (tried_span := _span(tried.imbalance)) < max(1.1 * span, 1):
                prices, point, span, radius = prices + move, tried, tried_span, 2 * radius
            else:
                radius = min(radius, _span(move)) / 4 or radius / 4
        return False

    @staticmethod
    def _step(point: Point, right: Floats, damping: float) -> Floats:
        return solve_centred(point.response, damping + _RIDGE, right)


def _span(values: Floats) -> float:
    return float(values.max() - values.min())
