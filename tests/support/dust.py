"""Seeded books that are meant to stall a prover: a few main markets, with dust tied to them."""

import math
import random
from contextlib import suppress
from fractions import Fraction

from clearbook import InputError, Refused
from clearbook.orders.terms import Unit
from clearbook.prover.check import Rules
from clearbook.venues.multi.terms import BatchTerms, least_minimum

DEFAULT = Rules()


def dust_rows(seed, *, rules=DEFAULT, decimals=(6, 18), sizes=(2, 3, 3, 4, 4, 5, 6, 8, 12), cycles=3, widest=3):
    """The number of tokens, and rows of (sell, buy, max_sell, limit, max_buy), in atoms.

    Each book draws its own mix of spreads, sizes, caps and copies, so that some are all of one awkward kind.
    """
    rng, minimum = random.Random(seed), least_minimum(rules)
    tokens = rng.choice(sizes)
    main = rng.randint(2, tokens)
    worth = [rng.choice([1, 1, 2000, 10 ** rng.uniform(-4, 5)]) / 10 ** rng.choice(decimals) for _ in range(tokens)]
    spreads = rng.sample([0, 1e-4, 1e-3, 0.03, 0.5, widest], rng.randint(1, 3))
    dusty, capped, copied, answered = (rng.choice([0, 0.2, 0.5, 0.9]) for _ in range(4))
    rows = []

    def add(sell, buy, is_dust, value):
        limit = worth[sell] / worth[buy] * math.exp(rng.gauss(-0.3, 1) * rng.choice(spreads))
        least = math.ceil(max(minimum, minimum / limit) * 1.0002)
        max_sell = least * rng.choice([1, 1, 10 ** rng.uniform(0, 3), 10 ** rng.uniform(0, 9)])
        max_sell = int(max_sell if is_dust else max(value / worth[sell], least))
        max_buy = max_sell * limit * rng.choice([0, 1, 1, rng.uniform(0.1, 2), 10 ** rng.uniform(-6, 1)])
        max_buy = int(max(max_buy, minimum, limit * 1.0002 + 1)) if rng.random() < capped else None
        rows.extend([(sell, buy, max_sell, limit, max_buy)] * (rng.randint(2, 6) if rng.random() < copied / 3 else 1))

    for _ in range(rng.randint(1, cycles * tokens)):
        is_dust, value = rng.random() < max(dusty, 0.1), rng.choice([1000, 10 ** rng.uniform(0, 7)])
        path = rng.sample(range(tokens if is_dust else main), min(rng.choice([2, 2, 3, 4]), main))
        for sell, buy in zip(path, path[1:] + path[:1] * (rng.random() < max(answered, 0.3)), strict=False):
            add(sell, buy, is_dust != (rng.random() < 0.15), value)
    return tokens, rows


def dust_book(seed, *, rules=DEFAULT, **options):
    """The number of tokens, and those of the orders that an exchange with the least minimum takes."""
    tokens, rows = dust_rows(seed, rules=rules, **options)
    terms, orders = BatchTerms([Unit("T", 0)] * tokens, [least_minimum(rules)] * tokens, rules), []
    for sell, buy, max_sell, limit, max_buy in rows:
        with suppress(InputError, Refused):
            orders.append(terms.order(sell, buy, _storable(max_sell), max_buy and _storable(max_buy), Fraction(limit)))
    return tokens, orders


def _storable(amount):
    return amount - amount % 10 ** max(len(str(amount)) - 25, 0)
