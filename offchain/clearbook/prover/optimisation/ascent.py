"""A start with more volume than the equilibrium, found by linear programs alone.

Each order's step at its limit becomes a ramp. For the orders on their ramps or past
them that is a linear program, whose prices put others there. The ramps then narrow until they are steps again.
"""

import math
import time

import highspy
import numpy as np

from clearbook.orders.batch import Floats
from clearbook.prover.optimisation.base_model import GAIN, BaseModel
from clearbook.prover.optimisation.market import Market, Point
from clearbook.prover.optimisation.objectives import score
from clearbook.prover.optimisation.pattern import load_exactly, sharpen

_FIRST_WIDTHS = (0.1, 0.02)
_NARROWING = 0.7
_CENTRED_WIDTH = 3e-3
"""A wider ramp is centred on the limit. A narrower one begins at it, so that what trades is feasible."""

_LAST_WIDTH = 3e-4
_MOST_STEPS = 8


def ascend(market: Market, objective: str, start: Point, deadline: float) -> Point:
    best = start
    for width in _FIRST_WIDTHS:
        prices = best.prices
        while width > _LAST_WIDTH and time.monotonic() < deadline:
            prices = _climb(market, prices, width)
            width *= _NARROWING
        point = sharpen(market, objective, Point(prices, {}))
        if point and score(market, objective, point) > score(market, objective, best):
            best = point
        if time.monotonic() >= deadline:
            break
    return best


def _climb(market: Market, prices: Floats, width: float) -> Floats:
    base, offers, ramps = BaseModel(market, Point(prices, {})), market.modelled, []
    program, foot = base.program, -width / 2 if width > _CENTRED_WIDTH else 0
    for offer in offers:
        volume = base.add_volume(offer, GAIN)
        base.add_caps(offer, program.one)
        full = min(offer.room_at(prices), offer.most) or offer.unit
        terms = [
            (base.prices[offer.sell], 1),
            (base.prices[offer.buy], -offer.threshold),
            (volume, -width / full),
        ]
        ramps.append(program.add(terms, low=foot))
    base.add_balances()
    base.add_conservation()
    solver, volumes, was_on = load_exactly(base), list(base.volumes.values()), np.ones(len(offers), dtype=bool)
    sell, buy = np.array([(offer.sell, offer.buy) for offer in offers]).T
    thresholds, gained = np.array([offer.threshold for offer in offers]), 0.0
    for _ in range(_MOST_STEPS):
        # An order at the foot of its ramp holds the prices back and trades nothing, so it is let go.
        is_on = prices[sell] - thresholds * prices[buy] > foot + width / 1000
        for n in np.flatnonzero(is_on != was_on).tolist():
            solver.changeRowBounds(ramps[n], program.rows[ramps[n]].low if is_on[n] else -math.inf, math.inf)
            solver.changeColBounds(volumes[n], 0, program.high[volumes[n]] if is_on[n] else 0)
        was_on = is_on
        solver.run()
        if solver.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            break
        prices = program.unscaled(solver.getSolution().col_value)[base.prices]
        if (gain := solver.getInfo().objective_function_value) <= gained * (1 + 1e-4):
            break
        gained = gain
    return prices
