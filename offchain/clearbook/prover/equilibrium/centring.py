"""Choosing the middle where a range of prices would clear, so that neither side gets all of the gain."""

from bisect import bisect_right
from collections.abc import Sequence
from decimal import Context, Decimal
from itertools import pairwise

from clearbook.prover.equilibrium.curves import SupplyCurve
from clearbook.prover.graph import rank_tokens

_ROUGH = Context(prec=20)
_FLOAT_ERROR = Decimal("1e-14")


def middle_ratio(forth: SupplyCurve, back: SupplyCurve, kept: Decimal) -> Decimal | None:
    """For two tokens: the most central `price[forth.sell] / price[forth.buy]` at which trade rations nobody, if any.

    Orders with a `max_buy` can give several equilibria. The outer ones lie at some order's limit, and between any two
    of those is one where every order fills whole. Or there is a whole range, as for a bid and an ask of one amount:
    there the two sides differ by no more than the commission, of which `kept` is what it leaves.
    """
    edges = sorted({*filter(None, forth.ratios), *(1 / ratio for ratio in back.ratios if ratio)})
    ranges = []
    for low, high in pairwise(edges):
        ahead, behind = bisect_right(forth.ratios, (low + high) / 2), bisect_right(back.ratios, 2 / (low + high))
        # At each end, with the second token's price as the unit.
        sold = [forth.by_sell[ahead] * ratio + forth.by_buy[ahead] for ratio in (low, high)]
        bought = [back.by_buy[behind] * ratio + back.by_sell[behind] for ratio in (low, high)]
        if ahead and behind:
            first, last = sold[0] - bought[0], sold[1] - bought[1]
            if all(min(each) >= max(each) * (kept - _FLOAT_ERROR) for each in zip(sold, bought, strict=True)):
                ranges.append((low, high))
            elif first * last < 0:
                root = low + (high - low) * first / (first - last)
                ranges.append((root, root))
    if not ranges:
        return None
    middle = (ranges[0][0] * ranges[-1][1]).sqrt()
    nearest = (min(max(middle, low), high) for low, high in ranges)
    ratio = min(nearest, key=lambda each: max(each / middle, middle / each))
    # The end of a range is a limit, which the ratio must not touch.
    return next((low * high).sqrt() for low, high in ranges if low <= ratio <= high) if ratio in edges else ratio


def centre_islands(prices: list[Decimal], trading: Sequence[SupplyCurve], idle: Sequence[SupplyCurve]) -> None:
    """Move each group of tokens that trade together to the middle of the spread between it and the other groups."""
    links = [(curve.sell, curve.buy) for curve in trading]
    island = rank_tokens(len(prices), [*links, *((buy, sell) for sell, buy in links)])
    # How far, in logarithms, each idle pair is from its best limit.
    gaps = [
        (island[curve.sell], island[curve.buy], curve.ratios[0] * prices[curve.buy] / prices[curve.sell])
        for curve in idle
        if island[curve.sell] != island[curve.buy] and curve.ratios[0]
    ]
    shift = [0.0] * (max(island) + 1)
    above: list[list[tuple[int, float]]] = [[] for _ in shift]
    below: list[list[tuple[int, float]]] = [[] for _ in shift]
    for seller, buyer, gap in gaps:
        above[seller].append((buyer, log_gap := float(_ROUGH.ln(_ROUGH.plus(gap)))))
        below[buyer].append((seller, log_gap))
    # Room spreads along a chain of islands by at least one link a sweep.
    for _ in shift:
        for each in range(len(shift)):
            if above[each] and below[each]:
                highest = min(shift[other] + gap for other, gap in above[each])
                lowest = max(shift[other] - gap for other, gap in below[each])
                shift[each] = (highest + lowest) / 2
    factors = [_ROUGH.exp(Decimal(each)) for each in shift]
    prices[:] = [price * factors[each] for price, each in zip(prices, island, strict=True)]
