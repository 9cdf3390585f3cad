"""The book that the batch exchange is measured on."""

from fractions import Fraction

import numpy as np

from clearbook.orders.terms import Unit
from clearbook.prover.check import Rules
from clearbook.venues.multi.order import ChainOrder
from clearbook.venues.multi.terms import BatchTerms, least_minimum
from clearbook_bench.workloads.multi_token import speedex_book, valuations

TRADERS = 50

Book = list[tuple[str, ChainOrder]]
"""Each order, after its trader's name."""


def terms_for(tokens: int) -> BatchTerms:
    """The default rules, and tokens of 18 decimals with the smallest minimum."""
    return BatchTerms([Unit(f"T{n}", 18) for n in range(tokens)], [least_minimum(Rules())] * tokens, Rules())


def ring_book(tokens: int, orders: int, seed: int) -> Book:
    """SPEEDEX's workload from 50 traders in turn, with amounts cut to the 25 digits that an order holds."""
    rng, terms = np.random.default_rng([seed % 2**64, tokens, orders]), terms_for(tokens)
    batch = speedex_book(orders, valuations(tokens, rng), rng)
    limits = map(Fraction, batch.limit_numerator, batch.limit_denominator)
    rows = zip(batch.sell.tolist(), batch.buy.tolist(), batch.max_sell, limits, strict=True)
    return [
        (f"trader {n % TRADERS}", terms.order(sell, buy, amount - amount % 100, None, limit))
        for n, (sell, buy, amount, limit) in enumerate(rows)
    ]
