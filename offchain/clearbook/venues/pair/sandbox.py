"""Simulated orders in one pair."""

from decimal import Decimal
from random import Random

from clearbook.chain.tokens import Token
from clearbook.orders.limit import Side
from clearbook.venues.sandbox import Town, digits


def random_order(
    town: Town, random: Random, base: Token, quote: Token, eagerness: float
) -> tuple[Side, Decimal, Decimal]:
    """`eagerness` is how far past the fair price a limit goes on average, as a share of it."""
    side, fair = random.choice(list(Side)), town.dollars[base.symbol] / town.dollars[quote.symbol]
    reach = random.gauss(eagerness, 0.004) * (1 if side is Side.BID else -1)
    return side, town.amount(base, random.uniform(500, 8_000)), digits(fair * (1 + reach), 5)
