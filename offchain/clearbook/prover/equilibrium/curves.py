"""What a pair's orders sell at any prices, as a step curve in decimals."""

from bisect import bisect_left
from collections.abc import Sequence
from decimal import Decimal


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
        zero = Decimal(0)
        changes: dict[Decimal, tuple[Decimal, Decimal, int]] = {}

        def change(ratio: Decimal, by_sell: Decimal, by_buy: Decimal, count: int) -> None:
            before = changes.get(ratio, (zero, zero, 0))
            changes[ratio] = before[0] + by_sell, before[1] + by_buy, max(before[2], count)

        for count, (limit, max_sell, max_buy) in enumerate(orders, 1):
            ratio, by_sell, by_buy = Decimal(limit) * per_rate, Decimal(max_sell), Decimal(max_buy) * per_rate
            if not by_sell:
                continue
            if by_buy.is_infinite():
                change(ratio, by_sell, zero, count)
            elif (kink := by_buy / by_sell) <= ratio:
                change(ratio, zero, by_buy, count)
            else:
                change(ratio, by_sell, zero, count)
                change(kink, -by_sell, by_buy, 0)

        self.ratios = sorted(changes)
        self.by_sell, self.by_buy = [zero], [zero]
        self.orders = [0]
        """Past `n` ratios, this many orders are within their limits."""
        for by_sell, by_buy, count in map(changes.__getitem__, self.ratios):
            self.by_sell.append(self.by_sell[-1] + by_sell)
            self.by_buy.append(self.by_buy[-1] + by_buy)
            self.orders.append(max(self.orders[-1], count))

    def passed(self, prices: Sequence[Decimal]) -> int:
        return bisect_left(self.ratios, prices[self.sell] / prices[self.buy])

    def value(self, passed: int, prices: Sequence[Decimal]) -> Decimal:
        return self.by_sell[passed] * prices[self.sell] + self.by_buy[passed] * prices[self.buy]

    def is_limit(self, step: int) -> bool:
        return self.orders[step + 1] > self.orders[step]

    def jump(self, step: int, prices: Sequence[Decimal]) -> Decimal:
        """The value of the orders whose limit is this step."""
        return self.value(step + 1, prices) - self.value(step, prices)
