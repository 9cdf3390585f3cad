"""The objectives of §2.4, at given prices. Utility is (6b), as in a solution's own `utility`, for every order."""

import math
from collections.abc import Mapping

from clearbook.orders.batch import Floats
from clearbook.prover.optimisation.market import Market, Offer, Point


def surplus_limit(market: Market, offer: Offer) -> float:
    """With no limit, the surplus (5) would be infinite. A market order counts the worst rate within the bounds, or
    the lowest limit on its pair if that is lower: it fills first, so it must not count for less."""
    pair = offer.sell, offer.buy
    return offer.limit or min(market.kept * market.ratios(*pair)[0], market.lowest_limits.get(pair, math.inf))


def weight(market: Market, objective: str, offer: Offer, ratio: float) -> float:
    """What a unit of an order's volume adds, where `price[sell] / price[buy]` is `ratio`."""
    if objective == "volume":
        return 1
    if objective == "surplus":
        return market.kept * ratio / surplus_limit(market, offer)
    return (1 + market.options.alpha) * market.kept - offer.limit / ratio


def weights(market: Market, objective: str, prices: Floats) -> dict[Offer, float]:
    ratios = (float(prices[offer.sell] / prices[offer.buy]) for offer in market.offers)
    return {offer: weight(market, objective, offer, ratio) for offer, ratio in zip(market.offers, ratios, strict=True)}


def score(market: Market, objective: str, point: Point) -> float:
    """More is better, so the disregarded utility is negative."""
    gains = weights(market, objective, point.prices)
    gained = sum(gains[offer] * volume for offer, volume in point.volumes.items())
    return min(gained - most_utility(market, point.prices), 0) if objective == "disregarded-utility" else gained


def ceiling(market: Market, objective: str) -> float:
    """A score that no solution passes, for when a solver has not got as far as a bound of its own."""
    if objective == "disregarded-utility":
        return 0
    best = (weight(market, objective, offer, market.ratios(offer.sell, offer.buy)[1]) for offer in market.offers)
    return sum(max(gain, 0) * offer.most for gain, offer in zip(best, market.offers, strict=True))


def gap_scale(market: Market, objective: str, point: Point, *, is_convex: bool) -> float:
    """What the gap is divided by. Disregarded utility is at best zero, so it uses the most utility instead.

    The convex program is solved to a share of the rate, so there it is the worth of the orders in the money.
    """
    if is_convex:
        return sum(demanded_volumes(market, point.prices, weights(market, "utility", point.prices)).values())
    return most_utility(market, point.prices) if objective == "disregarded-utility" else score(market, objective, point)


def most_utility(market: Market, prices: Floats) -> float:
    """(8b), where each order has the cap that binds at these prices."""
    gains = weights(market, "utility", prices)
    return sum(gains[offer] * volume for offer, volume in demanded_volumes(market, prices, gains).items())


def demanded_volumes(market: Market, prices: Floats, gains: Mapping[Offer, float]) -> dict[Offer, float]:
    """The volumes that the traders would choose. A shared balance goes to the orders that gain most."""
    demanded = {offer: offer.room_at(prices) * (gains[offer] > 0) for offer in market.offers}
    for shared in market.shared_balances:
        left = shared.amount * prices[shared.token]
        for offer in sorted(shared.offers, key=lambda offer: -gains[offer]):
            demanded[offer] = min(demanded[offer], left)
            left -= demanded[offer]
    return demanded
