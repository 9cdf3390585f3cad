"""Cutting back a solution that buys more of a token than it sells, once its fills are whole atoms."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache

from clearbook.prover.check import Rules
from clearbook.venues.batch.form import ChainSolution, Margin, derive_fills
from clearbook.venues.multi.order import ChainOrder

_MOST_CUTS = 10_000


def trim(orders: Sequence[ChainOrder], rules: Rules, solution: ChainSolution) -> ChainSolution:
    """At the same prices, a solution that keeps rule 3.

    Of the marginal orders that buy a token which is short, the one nearest its limit is cut, since within the tolerance
    that leaves nobody out. It then sells less, so the shortfall moves on until the commission absorbs it. If it never
    does, the tokens of that rank do not trade.
    """
    prices, fills = solution.prices, derive_fills(orders, rules, solution)
    margins = {(each.sell, each.buy): each for each in solution.margins}
    surplus = [0] * len(prices)
    lines: list[dict[int, list[int]]] = [defaultdict(list) for _ in prices]  # By the token bought, then the one sold.
    for index in sorted(range(len(orders)), key=lambda index: orders[index].limit_code):
        order, (sold, bought) = orders[index], fills[index]
        if sold:
            surplus[order.sell] += sold
            surplus[order.buy] -= bought
            lines[order.buy][order.sell].append(index)

    @cache
    def rate(sell: int, buy: int) -> Fraction:
        return rules.rate(prices[sell], prices[buy])

    @cache
    def nearness(index: int) -> Fraction:
        return orders[index].limit / rate(orders[index].sell, orders[index].buy)

    for _ in range(_MOST_CUTS):
        if (buy := next((token for token, atoms in enumerate(surplus) if atoms < 0), None)) is None:
            break
        index = max((line[-1] for line in lines[buy].values() if line), key=nearness)
        sell, (sold, bought) = orders[index].sell, fills[index]
        less = max(math.ceil((bought + surplus[buy] + 1) / rate(sell, buy)) - 1, 0)
        fills[index] = less, math.floor(less * rate(sell, buy))
        surplus[sell] -= sold - less
        surplus[buy] += bought - fills[index][1]
        line = lines[buy][sell]
        if not less:
            line.pop()
        if line:
            margins[sell, buy] = Margin(sell, buy, orders[line[-1]].limit_code, line[-1], False, fills[line[-1]][0])
        else:
            del margins[sell, buy]

    ranks = [rank for *_, rank in solution.valuations]
    short = {rank for rank, atoms in zip(ranks, surplus, strict=True) if atoms < 0}
    return replace(solution, margins=tuple(each for each in margins.values() if ranks[each.buy] not in short))
