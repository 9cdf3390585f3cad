"""Prices to many digits, for when the commission is too small to absorb a float's error.

Tokens that a partly filled order joins can settle any small difference between them. Between such clusters every order
sells all or nothing, so only the prices can, and each cluster's scale solves a linear system.
"""

from collections.abc import Sequence
from decimal import Decimal, localcontext

from clearbook.prover.rounding.pairs import ATOM, PairSales

_DIGITS = 100
_PARTLY = 10**6
"""A pair joins its tokens if it can move both ways by more than one part in this many."""


def balance_prices(
    pairs: Sequence[PairSales], prices: Sequence[Decimal], ranks: Sequence[int], anchors: Sequence[int]
) -> list[Decimal]:
    """Prices at which the clusters' trades balance exactly. Each component's anchor keeps its price."""
    cluster = _clusters(pairs, len(prices))
    with localcontext(prec=_DIGITS + 20):
        # equations[c][d] is what cluster c sells, less what it buys, for each unit of cluster d's scale.
        equations = {each: dict.fromkeys(set(cluster), Decimal(0)) for each in sorted(set(cluster))}
        for pair in pairs:
            seller, buyer = cluster[pair.sell], cluster[pair.buy]
            by_buying = sum(sale.amount for sale in pair.sales if _is_at_max_buy(pair, sale.amount, sale.max_buy))
            for scaled, amount in ((seller, pair.total - by_buying), (buyer, by_buying)) if seller != buyer else ():
                equations[seller][scaled] += amount * prices[pair.sell]
                equations[buyer][scaled] -= amount * prices[pair.sell]
        scales = _nearest_solution(equations)
        units = {ranks[token]: scales[cluster[token]] for token in anchors}
        factors = [scales[each] / units[rank] for each, rank in zip(cluster, ranks, strict=True)]
    with localcontext(prec=_DIGITS):
        return [price * factor for price, factor in zip(prices, factors, strict=True)]


def _is_at_max_buy(pair: PairSales, amount: int, max_buy: int | None) -> bool:
    return max_buy is not None and pair.bought_rounded_down(amount) // ATOM >= max_buy


def _clusters(pairs: Sequence[PairSales], tokens: int) -> list[int]:
    cluster = list(range(tokens))
    for pair in pairs:
        up, down = sum(sale.room for sale in pair.sales), sum(sale.amount for sale in pair.shrinkable(any_sale=False))
        if min(up, down) * _PARTLY > pair.total and cluster[pair.sell] != cluster[pair.buy]:
            old, new = cluster[pair.sell], cluster[pair.buy]
            cluster = [new if each == old else each for each in cluster]
    return cluster


def _nearest_solution(equations: dict[int, dict[int, Decimal]]) -> dict[int, Decimal]:
    """Eliminate the scales one by one. One that the equations leave free stays at 1."""
    pivots = []
    rows = list(equations.values())
    sizes = [sum(map(abs, row.values())) for row in rows]
    for position, (row, size) in enumerate(zip(rows, sizes, strict=True)):
        unknown = max(row, key=lambda each: abs(row[each]))
        if abs(row[unknown]) > Decimal(size).scaleb(-_DIGITS // 2):
            pivots.append((unknown, row))
            for later in rows[position + 1 :]:
                if factor := later[unknown] / row[unknown]:
                    for each in later:
                        later[each] -= factor * row[each]
                    later[unknown] = Decimal(0)
    scales = dict.fromkeys(equations, Decimal(1))
    for unknown, row in reversed(pivots):
        scales[unknown] = -sum(row[each] * scales[each] for each in row if each != unknown) / row[unknown]
    return scales if min(scales.values()) > 0 else dict.fromkeys(equations, Decimal(1))
