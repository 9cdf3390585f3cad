"""Prices for thin books: solve the smooth market while it is very smooth, and follow its solution as it sharpens."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from clearbook.orders.batch import Floats
from clearbook.prover.check import Rules
from clearbook.prover.equilibrium.linear import solve_centred
from clearbook.prover.equilibrium.smooth import CENTRE, Point, SmoothMarket

_FIRST_STEPS = 1000
_STEPS = 60
_EASY_STEPS = 8
_LONGEST_STRIDE = math.log(8)
_SHORTEST_STRIDE = 0.05
_LEAPS = 4
_MOST_STEPS = 5000
_RIDGE = 1e-10
_ROUGH_WIDTH = 5e-7

_ONSETS = (0.05, 0.002, 1.0, math.inf)
"""Each gives another path to the same market. Only orders with a `max_buy` make a difference between them."""


def follow_path(market: SmoothMarket, rules: Rules, is_late: Callable[[], bool], *, is_rough: bool) -> "Path":
    """The first path that reaches its end, or else the one that got furthest.

    With `is_rough` it follows one path, and not very far. That is enough of a start for pivoting.
    """
    paths: list[Path] = []
    for onset in _ONSETS if market.has_buy_caps and not is_rough else _ONSETS[:1]:
        paths.append(Path(market, rules, onset, is_late))
        if paths[-1].follow(_ROUGH_WIDTH if is_rough else 0) or is_late():
            break
    best = min(paths, key=lambda path: path.width)
    best.steps = sum(path.steps for path in paths)
    return best


class Path:
    def __init__(self, market: SmoothMarket, rules: Rules, onset: float, is_late: Callable[[], bool]) -> None:
        self.steps = 0
        self.prices = market.start
        self.width = max(1.0, market.widest_margin)
        self._at = partial(market.at, onset=onset)
        self.point = self._at(self.prices, self.width)
        self._is_late = is_late
        self._goal = max(float(rules.commission) / 32, 1e-7)
        self._last_width = CENTRE * float(rules.tolerance) / 100

    @property
    def has_ended(self) -> bool:
        return self.width <= self._last_width

    def follow(self, enough: float) -> bool:
        """Whether it reached the end, or the width `enough`. If not, `prices` are the last that it reached."""
        if not self._correct(self.prices, self.width, _FIRST_STEPS):
            return False
        stride = math.log(2)
        while self.width > max(self._last_width, enough):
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
            elif not self._leap():
                return False
        return True

    def _leap(self) -> bool:
        """The path has turned back. Narrow the width all the same, and let excess demand carry the prices elsewhere."""
        width = max(self.width * 0.7, self._last_width)
        prices, move, reach = self.prices, np.zeros_like(self.prices), min(width, 1.0)
        for _ in range(_LEAPS):
            for _ in range(_STEPS):
                point = self._at(prices, width)
                damping = _span(point.imbalance) / reach
                # Too little damping turns a step against the demand, back to where the path ended.
                for _ in range(_STEPS):
                    self.steps += 1
                    step = self._step(point, point.imbalance, damping)
                    if step @ point.imbalance > 0 and _span(step) <= 2 * reach:
                        break
                    damping = 4 * damping + _RIDGE
                reach = reach * 1.5 if step @ move > 0 else reach / 2
                prices, move, reach = prices + step, step, min(max(reach, min(width, 1.0)), 4.0)
                if np.abs(point.imbalance).max() < self._goal:
                    break
            if self._correct(prices, width, _STEPS):
                return True
            if self._is_late():
                break
        return False

    def _correct(self, prices: Floats, width: float, steps: int) -> bool:
        """Newton's method within a trust radius. The path moves here only if that converges."""
        point, radius = self._at(prices, width), 16 * min(width, 1.0)
        span = _span(point.imbalance)
        for _ in range(steps):
            if np.abs(point.imbalance).max() < self._goal:
                self.prices, self.width, self.point = prices, width, point
                return True
            if self._is_late():
                break
            self.steps += 1
            move = self._step(point, point.imbalance, span / radius)
            tried = self._at(prices + move, width)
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
