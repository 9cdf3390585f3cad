"""From a model's floats to decimal prices that keep the limits of the orders that trade, and the bounds, exactly.

An optimum lies on those edges, so plain rounding would put about half of them on the wrong side.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

from clearbook.orders.batch import Batch
from clearbook.prover.check import Rules
from clearbook.prover.optimisation.market import Market, Point
from clearbook.prover.rounding.bounds import NEARLY, Bound, enforce_bounds
from clearbook.prover.rounding.exact_prices import balance_prices
from clearbook.prover.rounding.pairs import ATOM, PairSales, Sale
from clearbook.prover.solutions.labels import rounded

_DIGITS = 12
MOST_DIGITS = 40
"""Limits that touch are met only by exact multiples."""

_LEAST_WIDTH = 1 + Fraction(1, 10 ** (MOST_DIGITS - 4))
"""A rate that may not move at all may be one that no two decimals have."""


def exact_prices(batch: Batch, rules: Rules, market: Market, point: Point) -> list[Decimal]:
    """By the market's tokens. The anchor has its centre, and a basket's price is left for the caller to sum."""
    moves = [Fraction(price) / Fraction(point.prices[0]) for price in point.prices.tolist()]
    prices = [Fraction(rounded(move * centre, _DIGITS)) for move, centre in zip(moves, market.centres, strict=True)]
    for token in [0, *market.band] if market.width == 1 and 0 in market.band else [0]:
        prices[token] = Fraction(rounded(market.centres[token], MOST_DIGITS))

    # One more node stands for the lowest move in the band.
    lowest, bounds = len(prices), []
    prices.append(min((prices[token] / market.centres[token] for token in market.band), default=Fraction(1)))
    for token in market.band:
        centre = market.centres[token]
        bounds += [Bound(token, lowest, centre), Bound(lowest, token, 1 / (max(market.width, _LEAST_WIDTH) * centre))]
    limits: dict[Bound, float] = defaultdict(float)
    for offer, volume in point.volumes.items():
        pair = offer.sell, offer.buy
        is_fixed = (market.width == 1 and set(pair) <= set(market.band)) or market.baskets.keys() & set(pair)
        if volume and abs(offer.margin_at(point.prices)) < NEARLY and not is_fixed:
            limit = Fraction(batch.limit_numerator[offer.index], batch.limit_denominator[offer.index])
            limits[Bound(*pair, limit / (1 - rules.commission))] += volume

    def mended(edges: Sequence[Bound]) -> list[Fraction] | None:
        tries = (enforce_bounds(prices, edges, digits, [0], lowest) for digits in (_DIGITS, MOST_DIGITS))
        return next(filter(None, tries), None)

    if not (best := mended([*bounds, *limits])):
        # Some limits that floats cannot tell from touching do not meet. Those with the least volume give way.
        for edge in sorted(limits, key=lambda edge: -limits[edge]):
            if mended([*bounds, edge]):
                bounds.append(edge)
        best = mended(bounds) or prices
    return [rounded(price, MOST_DIGITS) for price in best[:-1]]


def balanced_prices(batch: Batch, rules: Rules, market: Market, prices: list[Decimal], point: Point) -> list[Decimal]:
    """With no commission to absorb the last digit, orders that all fill whole need the prover's longer prices.

    `prices` are the batch's. They stay as they are where a tiny move could break a user's bound or an extension.
    """
    moves = point.prices[market.band]
    is_at_bound = len(moves) and moves.max() > moves.min() * float(market.width) * (1 - NEARLY)
    if rules.commission > NEARLY or is_at_bound or market.baskets or market.options.extensions.slopes:
        return prices
    pairs: dict[tuple[int, int], PairSales] = {}
    for offer, volume in sorted(point.volumes.items(), key=lambda each: each[0].threshold):
        sell, buy, max_buy = market.tokens[offer.sell], market.tokens[offer.buy], batch.max_buy[offer.index]
        rate = rules.rate(prices[sell], prices[buy])
        if rate * batch.limit_denominator[offer.index] >= batch.limit_numerator[offer.index]:
            pair = pairs.setdefault((sell, buy), PairSales(offer.sell, offer.buy, *rate.as_integer_ratio(), []))
            balance = (batch.balances or {}).get((batch.owner[offer.index], sell))
            caps = batch.max_sell[offer.index], balance, max_buy and max_buy / rate
            cap, share = math.ceil(ATOM * min(n for n in caps if n)), volume / offer.room_at(point.prices)
            is_forced = offer.min_fill == 1 or offer.margin_at(point.prices) > float(rules.tolerance)
            amount = cap if share > 1 - NEARLY else int(cap * Fraction(share))
            pair.sales.append(Sale(offer.index, cap, max_buy, is_forced, None, amount))
    own = balance_prices(
        list(pairs.values()), [prices[token] for token in market.tokens], [0] * len(market.tokens), [0]
    )
    return [own[market.tokens.index(n)] if n in market.tokens else price for n, price in enumerate(prices)]
