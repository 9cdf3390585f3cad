"""With each order's state fixed, every model is a linear program in prices and volumes.

It turns a rough point into one that keeps the rows to nine digits or more: the equilibrium into a start, and a solver's
answer into something that can be rounded.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import highspy
import numpy as np

from clearbook.orders.batch import Floats
from clearbook.prover.optimisation.base_model import GAIN, BaseModel
from clearbook.prover.optimisation.forced_fills import NEAR, is_spent
from clearbook.prover.optimisation.market import Market, Offer, Point
from clearbook.prover.optimisation.objectives import score, weights
from clearbook.prover.optimisation.program import times
from clearbook.prover.optimisation.solvers import load_highs, run_highs, seconds_until

_SLACKS = (1e-12, 1e-9, 1e-7, 1e-5, 1e-3)
"""A solver may trade an order that misses its limit by a little. Each of these is tried as that little."""

_RESERVE = 1e-8
"""Kept back from the commission and added to minimum fills, so that rounding the prices breaks neither."""

_MANY_ROWS = 5000
"""From here on, presolve sees in a moment what the simplex method would take a minute to find infeasible."""

_TIE_BREAK = 1e-7
"""Between equal utilities, the greater volume."""


def within_bounds(market: Market, prices: Floats) -> Floats:
    """Prices near these that keep the bounds. The ones that moved most are pulled in."""
    logs, half = np.log(prices), np.log(float(market.width)) / 2
    if market.band:
        inner = logs[market.band]
        middle = np.clip(np.median(inner), *sorted((inner.min() + half, inner.max() - half)))
        logs[market.band] = np.clip(inner, middle - half, middle + half)
    prices = np.exp(logs)
    prices = np.clip(prices / prices[market.reference].mean(), 1 / np.array(market.reach), market.reach)
    for basket, shares in market.baskets.items():
        prices[basket] = sum(share * prices[member] for member, share in shares.items())
    return np.asarray(prices)


def sharpen(market: Market, objective: str, point: Point) -> Point | None:
    """The best point with the states that the orders have at this one. None if minimum fills allow none."""
    return max(_sharpened(market, objective, point), key=lambda each: score(market, objective, each), default=None)


def exact_equilibrium(market: Market, point: Point, deadline: float = math.inf) -> Point | None:
    """From an approximate one, a point with no disregarded utility, if the orders' states allow it.

    An order is indifferent if it is nearer its limit than it is to being empty or full.
    """
    volumes = dict(point.volumes)
    for offer in market.offers:
        room, margin = offer.room_at(point.prices), offer.margin_at(point.prices)
        if margin > 0 and room - volumes.get(offer, 0) < room * min(margin, 1e-3):
            volumes[offer] = room
    strict = replace(market, options=replace(market.options, zero_disregarded=True))
    return next(_sharpened(strict, "volume", Point(point.prices, volumes), deadline), None)


def _sharpened(market: Market, objective: str, point: Point, deadline: float = math.inf) -> Iterator[Point]:
    margins = [offer.margin_at(point.prices) for offer in market.offers]
    is_linear, seen = objective == "volume" and not market.baskets, set()
    for slack in _SLACKS:
        states = sum(margin >= -slack for margin in margins)
        if is_linear and states in seen:
            continue
        seen.add(states)
        for reserve in (_RESERVE, 0):
            if not seconds_until(deadline):
                return
            base = fixed(market, objective, point, slack, reserve)
            for variable in () if is_linear else base.prices:  # Weights and baskets are right only near the point.
                program, price = base.program, base.program.start[variable]
                program.low[variable] = max(program.low[variable], price * (1 - 30 * slack))
                program.high[variable] = min(program.high[variable], price * (1 + 30 * slack))
            solver = load_exactly(base)
            solver.setOptionValue("time_limit", seconds_until(deadline))
            run_highs(solver)
            if solver.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                yield base.point(base.program.unscaled(solver.getSolution().col_value))
                break


def load_exactly(base: BaseModel) -> highspy.Highs:
    presolve = "on" if len(base.program.rows) > _MANY_ROWS else "off"
    return load_highs(
        base.program, presolve=presolve, primal_feasibility_tolerance=1e-10, dual_feasibility_tolerance=1e-9
    )


def fixed(market: Market, objective: str, point: Point, slack: float, reserve: float) -> BaseModel:
    base = BaseModel(market, point)
    program, gains = base.program, weights(market, objective, point.prices)
    size = (
        max((abs(gains[offer]) * offer.unit for offer in market.modelled), default=0) if objective == "surplus" else 1
    )
    for offer in market.modelled:
        if offer.margin_at(point.prices) >= -slack:
            base.add_volume(offer, GAIN * (gains[offer] / (size or 1) + _TIE_BREAK))
            base.add_caps(offer, program.one)
            # Rounding mends a limit between two tokens, but not one on a basket.
            is_packed = offer.sell in market.baskets or offer.buy in market.baskets
            _add_ratio(base, offer, offer.threshold * (1 + reserve * is_packed), is_floor=True)
    if market.options.has_forced_fills:
        _add_forced_fills(base, reserve)
    base.add_balances()
    spare = 0 if market.exact_tokens else min(reserve, (1 - market.kept) / 64)
    base.add_conservation(reserve=spare, prices=point.prices)
    return base


def _add_forced_fills(base: BaseModel, reserve: float) -> None:
    market, point = base.market, base.start
    spent = {offer: shared for shared in market.shared_balances if is_spent(shared, point) for offer in shared.offers}
    for offer in market.modelled:
        volume, room = point.volumes.get(offer, 0), offer.room_at(point.prices)
        share = min(offer.min_fill * (1 + reserve), 1)
        if offer.min_fill and offer not in base.volumes:
            _add_ratio(base, offer, offer.threshold * (1 - NEAR), is_floor=False)
            continue
        if market.options.zero_disregarded:
            is_passed = offer.margin_at(point.prices) > 2 * NEAR
            if offer in base.volumes and (volume >= room * (1 - NEAR) or (is_passed and offer in spent)):
                share = 1
            else:
                _add_ratio(base, offer, offer.threshold * (1 + NEAR * (not reserve)), is_floor=False)
        if share and offer in spent and volume < share * room * (1 - NEAR):
            base.program.add(base.unspent(spent[offer]), high=0)
        elif share:
            floor = times(-share, base.form(offer, offer.cap_at(point.prices)))
            base.program.add([(base.volumes[offer], 1), *floor], low=0)


def _add_ratio(base: BaseModel, offer: Offer, ratio: float, *, is_floor: bool) -> None:
    terms = [(base.prices[offer.sell], 1.0), (base.prices[offer.buy], -ratio)]
    base.program.add(terms if is_floor else times(-1, terms), low=0)
