"""What a pair's orders sell at any prices, as a step curve in decimals."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from decimal import Decimal
from operator import itemgetter

_ZERO = Decimal(0)


class SupplyCurve:
    """The value that a pair sells depends on `price[sell] / price[buy]`, and changes form at each of `ratios`.

    Past `n` of them it is `by_sell[n] * price[sell] + by_buy[n] * price[buy]`. At a limit the value jumps, and may be
    anything in between. Where an order's `max_buy` takes over from its `max_sell`, only the slope changes.
    """

    def __init__(self, sell: int, buy: int, orders: Sequence[tuple[float, float, float]], per_rate: Decimal) -> None:
        """Each order is its limit, its `max_sell` and its `max_buy`, and they come by limit.

        `per_rate` turns a rate into a ratio of prices. It is above 1 by the commission.
        """
        self.sell, self.buy = sell, buy
        self.ratios: list[Decimal] = []
        self.by_sell, self.by_buy = [_ZERO], [_ZERO]
        self.orders = [0]
        """Past `n` ratios, this many orders are within their limits."""
        # Sorted and merged, since hashing a long decimal is slow.
        for ratio, by_sell, by_buy, count in sorted(_changes(orders, per_rate), key=itemgetter(0)):
            totals = self.by_sell[-1] + by_sell, self.by_buy[-1] + by_buy, max(self.orders[-1], count)
            if self.ratios and ratio == self.ratios[-1]:
                self.by_sell[-1], self.by_buy[-1], self.orders[-1] = totals
            else:
                self.ratios.append(ratio)
                self.by_sell.append(totals[0])
                self.by_buy.append(totals[1])
                self.orders.append(totals[2])

    def passed(self, prices: Sequence[Decimal]) -> int:
        return bisect_left(self.ratios, prices[self.sell] / prices[self.buy])

    def value(self, passed: int, prices: Sequence[Decimal]) -> Decimal:
        return self.by_sell[passed] * prices[self.sell] + self.by_buy[passed] * prices[self.buy]

    def is_limit(self, step: int) -> bool:
        return self.orders[step + 1] > self.orders[step]

    def jump(self, step: int, prices: Sequence[Decimal]) -> Decimal:
        """The value of the orders whose limit is this step."""
        return self.value(step + 1, prices) - self.value(step, prices)


def _changes(
    orders: Sequence[tuple[float, float, float]], per_rate: Decimal
) -> Iterator[tuple[Decimal, Decimal, Decimal, int]]:
    """Each is a ratio, what it adds to `by_sell` and to `by_buy`, and the number of the order that starts there."""
    for count, (limit, max_sell, max_buy) in enumerate(orders, 1):
        if not max_sell:
            continue
        ratio, by_sell = Decimal(limit) * per_rate, Decimal(max_sell)
        if max_buy == math.inf:
            yield ratio, by_sell, _ZERO, count
        elif (kink := (by_buy := Decimal(max_buy) * per_rate) / by_sell) <= ratio:
            yield ratio, _ZERO, by_buy, count
        else:
            yield ratio, by_sell, _ZERO, count
            yield kink, -by_sell, by_buy, 0
