"""The books that the gas benchmarks send. The same seed gives the same book."""

import random
from decimal import Context, Decimal
from typing import NamedTuple


class PairOrder(NamedTuple):
    trader: str
    side: str
    amount: Decimal
    price: Decimal


_FIVE_DIGITS = Context(prec=5)


def paper(orders: int, rng: random.Random) -> list[PairOrder]:
    """Two traders and N pairs: asks priced N down to 1, then bids N+1 up to 2N. An odd order out is an ask."""
    asks = (orders + 1) // 2
    return [_unit("seller", "ask", price) for price in range(asks, 0, -1)] + [
        _unit("buyer", "bid", price) for price in range(asks + 1, orders + 1)
    ]


def distinct(orders: int, rng: random.Random) -> list[PairOrder]:
    """A new trader for each order: in turn an ask uniform on 1 to 100, and a bid uniform on 101 to 200."""
    return [_unit(f"trader {n}", "bid" if n % 2 else "ask", rng.randint(1, 100) + 100 * (n % 2)) for n in range(orders)]


def mostly_unfilled(orders: int, rng: random.Random) -> list[PairOrder]:
    """As `distinct`, but only every fifth pair trades. The others ask above 200 and bid 1 or less."""
    return [
        order if n // 2 % 5 == 0 else order._replace(price=order.price / 200 if n % 2 else order.price + 200)
        for n, order in enumerate(distinct(orders, rng))
    ]


WORKLOADS = {"paper": paper, "distinct": distinct}

SHOWN_AS = {"paper": "ladder", "distinct": "distinct"}
"""People see these names, since "paper" beside a figure reads as the paper's figure. The rows keep the keys."""
"""The books of `bench close`. Every order is for one token, and every pair trades."""


def _unit(trader: str, side: str, price: int) -> PairOrder:
    return PairOrder(trader, side, Decimal(1), Decimal(price))


def around_2000(orders: int, rng: random.Random) -> list[PairOrder]:
    """50 traders in turn; either side; 0.1 to 5 tokens; prices normal around 2,000 with a deviation of 1%."""
    return [
        PairOrder(
            f"trader {n % 50}",
            rng.choice(("bid", "ask")),
            Decimal(rng.randint(100, 5000)) / 1000,
            _FIVE_DIGITS.create_decimal(rng.gauss(2000, 20)),
        )
        for n in range(orders)
    ]


def longest_walk() -> list[PairOrder]:
    """The dearest book to close on the call market.

    The cut falls in the last of 16 occupied children at each of the tree's five levels (the last but one at the top),
    and exactly at the end of a price, so the close also walks down the neighbouring branch to find the next price.
    """
    cut, top = 0xEFFFF, 990_000
    siblings = {cut >> shift + 4 << shift + 4 | child << shift for shift in range(0, 20, 4) for child in range(16)}

    def price(tick: int) -> Decimal:
        return Decimal(10_000 + tick % 90_000).scaleb(tick // 90_000 - 9)

    asks = [PairOrder("seller", "ask", Decimal(1), price(tick)) for tick in sorted(siblings | {cut}) if tick <= cut]
    return [*asks, PairOrder("buyer", "bid", Decimal(len(asks)), price(top))]
