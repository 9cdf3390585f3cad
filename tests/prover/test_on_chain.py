"""The search's solutions survive the contract's form."""

from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest

from clearbook import OrderTooSmall
from clearbook.models.batch import judge
from clearbook.models.batch_rules import Rules
from clearbook.models.batch_terms import BatchTerms, least_minimum
from clearbook.orders.terms import Unit
from clearbook.prover.on_chain import prove
from support.batches import awkward_book


@pytest.mark.parametrize("capped", [0, 0.4])
def test_books_down_to_the_minimum_order_reach_an_equilibrium(capped, request):
    for seed in range(40 * request.config.getoption("--soak")):
        book = awkward_book(np.random.default_rng(seed), decimals=(3, 18), capped=capped, ties=seed % 2)
        tokens, orders = len(book.tokens), []
        terms = BatchTerms([Unit("T", 0)] * tokens, [least_minimum(Rules())] * tokens, Rules())
        for n in range(len(book)):
            caps = (
                None if cap is None else cap - cap % 10 ** max(len(str(cap)) - 20, 0)
                for cap in (book.max_sell[n], book.max_buy[n])
            )
            with suppress(OrderTooSmall):
                limit = Fraction(book.limit_numerator[n], book.limit_denominator[n])
                orders.append(terms.order(int(book.sell[n]), int(book.buy[n]), *caps, limit))
        solution = prove(orders, book.tokens, Rules(), batch=1, prover="")
        assert judge(orders, tokens, Rules(), solution).is_equilibrium, seed
