"""Simulated orders among many tokens."""

from random import Random
from typing import Any

from clearbook.venues.sandbox import Town, digits


def random_order(town: Town, random: Random) -> dict[str, Any]:
    """The arguments of `place`."""
    sell, buy = random.sample(town.listed, 2)
    if (dollar := town.listed[-1]) not in (sell, buy) and random.random() < 0.4:
        sell, buy = random.sample([sell, dollar], 2)
    limit = town.dollars[sell.symbol] / town.dollars[buy.symbol] * (1 - random.gauss(0.004, 0.002))
    amount = town.amount(sell, random.uniform(500, 8_000))
    return {"sell": sell, "buy": buy, "max_sell": amount, "min_price": digits(limit, 5)}
