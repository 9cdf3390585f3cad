"""A solver for batches in which two tokens trade: it bisects for the price, and fills the lowest limits first.

clearbook keep --solver examples/solver/bisection.py:solve
"""

import math
from decimal import Context, Decimal
from fractions import Fraction
from typing import Any

from clearbook import BatchInstance, BatchOrder

EXACT = Context(prec=100)


def solve(instance: BatchInstance) -> dict[str, Any] | None:
    tokens = sorted({token for order in instance.orders for token in (order.sell, order.buy)})
    if len(tokens) != 2 or any(order.max_buy for order in instance.orders):
        return None  # Clearbook's prover takes this batch.
    base, quote = tokens
    other = {base: quote, quote: base}
    commission, tolerance = Fraction(instance.commission), Fraction(instance.tolerance)
    by_priority = sorted(instance.orders, key=lambda order: (exact(order.min_price), order.number))

    def rate(token: str, prices: dict[str, Fraction]) -> Fraction:
        return (1 - commission) * prices[token] / prices[other[token]]

    def sellers(token: str, prices: dict[str, Fraction], margin: Fraction) -> list[BatchOrder]:
        highest = (1 - margin) * rate(token, prices)
        return [order for order in by_priority if order.sell == token and exact(order.min_price) <= highest]

    def worth(token: str, prices: dict[str, Fraction], margin: Fraction) -> Fraction:
        return prices[token] * sum(exact(order.max_sell) for order in sellers(token, prices, margin))

    # Aim at the middle of the tolerance. The order at which supply meets demand may then fill in part.
    low, high = -200.0, 200.0
    for _ in range(60):
        middle = (low + high) / 2
        price = Decimal(f"{math.exp(middle):.12e}")  # The contract takes 13 digits.
        prices = {base: Fraction(price), quote: Fraction(1)}
        is_too_high = worth(base, prices, tolerance / 2) >= worth(quote, prices, tolerance / 2)
        low, high = (low, middle) if is_too_high else (middle, high)

    # The commission leaves room for one side to sell a little more than the other, which covers the rounding.
    traded = min(worth(token, prices, Fraction(0)) for token in tokens) * (1 + commission / 2)
    fills = []
    for token in tokens:
        left = traded / prices[token]
        for order in sellers(token, prices, Fraction(0)):
            sold = rounded_down(min(exact(order.max_sell), left), instance.decimals[token])
            bought = rounded_down(exact(sold) * rate(token, prices), instance.decimals[order.buy])
            if not bought:
                break
            fills.append({"order": order.number, "sold": sold, "bought": bought})
            left -= exact(sold)
    return {"prices": {base: price, quote: 1}, "ranks": {base: 0, quote: 0}, "orders": fills}


def exact(amount: Decimal | None) -> Fraction:
    return Fraction(amount or 0)


def rounded_down(amount: Fraction, decimals: int) -> Decimal:
    return EXACT.scaleb(math.floor(amount * 10**decimals), -decimals)
