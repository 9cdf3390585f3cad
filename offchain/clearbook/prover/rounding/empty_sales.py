"""Removing the sales that rounding leaves buying nothing."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from clearbook.orders.batch import Batch
from clearbook.prover.check import Clearing, Rules

_MOST_SINGLE_TRIES = 64


def without_empty_sales(
    batch: Batch, rules: Rules, clearing: Clearing, accepts: Callable[[Clearing], bool]
) -> Clearing:
    """Each such order sells nothing instead, or else enough to buy something, if the commission covers that.

    One stays only where another order must trade and cannot without it. All are changed at once if `accepts` allows it,
    and otherwise one by one.
    """
    unpaid = np.flatnonzero(clearing.bought == 0)
    if not (empty := unpaid[clearing.sold[unpaid] != 0].tolist()):
        return clearing
    if accepts(mended := _mended(batch, rules, clearing, empty)):
        return mended
    for order in empty[:_MOST_SINGLE_TRIES]:
        if accepts(mended := _mended(batch, rules, clearing, [order])):
            clearing = mended
    return clearing


def _mended(batch: Batch, rules: Rules, clearing: Clearing, orders: list[int]) -> Clearing:
    sold, bought = clearing.sold.copy(), clearing.bought.copy()
    surplus = np.zeros(len(batch.tokens), dtype=object)
    np.add.at(surplus, batch.sell, sold)
    np.subtract.at(surplus, batch.buy, bought)

    def alternatives(order: int) -> Iterator[tuple[int, int]]:
        yield 0, 0
        rate = rules.rate(clearing.prices[batch.sell[order]], clearing.prices[batch.buy[order]])
        least = -(-1 // rate)
        caps = (batch.max_sell[order], least), (batch.max_buy[order], least * rate // 1)
        if all(cap is None or amount <= cap for cap, amount in caps):
            yield least, least * rate // 1

    def mend(order: int) -> bool:
        sell, buy = batch.sell[order], batch.buy[order]
        for sale, purchase in alternatives(order):
            if surplus[sell] >= sold[order] - sale and surplus[buy] >= purchase:
                surplus[sell] -= sold[order] - sale
                surplus[buy] -= purchase
                sold[order], bought[order] = sale, purchase
                return True
        return False

    # A larger sale can free the surplus that another needs.
    while len(rest := [order for order in orders if not mend(order)]) < len(orders):
        orders = rest
    return replace(clearing, sold=sold, bought=bought)
