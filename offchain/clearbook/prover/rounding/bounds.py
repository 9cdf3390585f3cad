"""Short decimal prices that keep inequalities between them exactly.

A marginal order's rate is just its limit, so plain rounding would put about half of them on the wrong side.
"""

from collections.abc import Collection, Sequence
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from typing import NamedTuple

NEARLY = 1e-7
"""Rounding cannot break what holds by more than this share."""


class Bound(NamedTuple):
    """`price[upper] >= factor * price[lower]`."""

    upper: int
    lower: int
    factor: Fraction


def enforce_bounds(
    start: Sequence[Fraction],
    bounds: Sequence[Bound],
    digits: int,
    anchors: Collection[int],
    unrounded: int | None = None,
) -> list[Fraction] | None:
    """Prices near `start` that keep the bounds, or None. The anchors stay, and one that moves gets `digits` digits.

    Bellman and Ford, twice: cap each price at the most that the anchors allow, and then raise what is too low.
    """

    def to_decimal(token: int, price: Fraction, rounding: str) -> Fraction:
        context = Context(prec=digits, rounding=rounding, Emax=MAX_EMAX, Emin=MIN_EMIN)
        return price if token == unrounded else Fraction(context.divide(*price.as_integer_ratio()))

    highest = {token: start[token] for token in anchors}
    for _ in start:
        before = dict(highest)
        for upper, lower, factor in bounds:
            if upper in highest and lower not in anchors:
                most = to_decimal(lower, highest[upper] / factor, ROUND_FLOOR)
                highest[lower] = min(most, highest.get(lower, most))
        if highest == before:
            break
    prices = [min(price, highest.get(token, price)) for token, price in enumerate(start)]
    for _ in range(2 * len(prices)):
        if not (broken := [each for each in bounds if prices[each.upper] < each.factor * prices[each.lower]]):
            return prices
        for upper, lower, factor in broken:
            if upper in anchors:
                return None
            prices[upper] = max(prices[upper], to_decimal(upper, factor * prices[lower], ROUND_CEILING))
    return None
