"""Simulated orders among many tokens."""

from collections.abc import Iterator
from random import Random
from typing import Any

from clearbook.venues.sandbox import Town, digits


def random_orders(town: Town, random: Random) -> Iterator[dict[str, Any]]:
    """The arguments of `place`, for orders that lead from token to token, and mostly back to the first."""
    path = random.sample(town.listed, random.randint(2, 3))
    for sell, buy in zip(path, path[1:] + path[: random.random() < 0.6], strict=False):
        limit = town.dollars[sell.symbol] / town.dollars[buy.symbol] * (1 - random.gauss(0.002, 0.0015))
        amount = town.amount(sell, random.uniform(500, 8_000))
        yield {"sell": sell.symbol, "buy": buy.symbol, "max_sell": amount, "min_price": digits(limit, 5)}
