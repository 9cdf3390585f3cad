"""The rules that make an order trade: minimum fills (§3) and zero disregarded utility (§4.5)."""

from collections.abc import Callable

from clearbook.prover.optimisation.base_model import BaseModel
from clearbook.prover.optimisation.market import Offer, Point, SharedBalance
from clearbook.prover.optimisation.program import times

NEAR = 1e-6
"""The ε of (14b). An order with a minimum fill that does not trade misses its limit by at least this share, and one
that is indifferent (32) passes its limit by no more."""


def add_forced_fills(base: BaseModel, switch: Callable[[int, int, float], int]) -> None:
    market, program = base.market, base.program
    excuses: dict[Offer, int] = {}
    for shared in market.shared_balances:
        if market.options.zero_disregarded or any(offer.min_fill for offer in shared.offers):
            spent = program.binary(start=is_spent(shared, base.start))
            most = shared.amount * market.bounds(shared.token)[1]
            program.add([*base.unspent(shared), (spent, most)], high=most)
            excuses |= dict.fromkeys(shared.offers, spent)
    for offer in base.volumes:
        if offer.min_fill:
            is_met = switch(offer.sell, offer.buy, offer.threshold)
            base.add_if(is_met, False, offer.sell, offer.buy, 1, -offer.threshold * (1 - NEAR))
            _add_forced_fill(base, offer, offer.min_fill, is_met, excuses.get(offer))
        if market.options.zero_disregarded:  # The second switch of (33).
            is_passed = switch(offer.sell, offer.buy, offer.threshold * (1 + NEAR))
            _add_forced_fill(base, offer, 1, is_passed, excuses.get(offer))


def is_spent(shared: SharedBalance, point: Point) -> bool:
    spent = sum(point.volumes.get(offer, 0) for offer in shared.offers)
    return bool(spent >= shared.amount * point.prices[shared.token] * (1 - NEAR))


def _add_forced_fill(base: BaseModel, offer: Offer, share: float, switch: int, excuse: int | None) -> None:
    """(33f): where the switch is on, the order trades this share of one of its caps, or else its balance is spent."""
    program, start = base.program, base.start
    ways = [] if excuse is None else [excuse]
    for cap in offer.caps:
        least, most = base.market.extremes(offer.sell, offer.buy, share * cap.by_sell, share * cap.by_buy)
        if least > offer.most * (1 + NEAR):
            continue
        if excuse is None and len(offer.caps) == 1:
            ways.append(switch)
        else:
            floor = share * cap.at(start.prices[offer.sell], start.prices[offer.buy])
            ways.append(program.binary(start=start.volumes.get(offer, 0) >= floor * (1 - NEAR)))
        terms = [(base.volumes[offer], 1), *times(-share, base.form(offer, cap)), (ways[-1], -max(most, 0))]
        program.add(terms, low=-max(most, 0))
    if ways != [switch]:
        program.add([*((way, 1) for way in ways), (switch, -1)], low=0)
