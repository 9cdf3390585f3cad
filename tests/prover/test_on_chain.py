"""The search's solutions survive the contract's form."""

import random
from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest

from clearbook import OrderTooSmall
from clearbook.orders.batch import BatchToken
from clearbook.orders.terms import Unit
from clearbook.prover.check import Rules
from clearbook.venues.batch import trim
from clearbook.venues.batch.form import ChainSolution, Margin, derive_fills
from clearbook.venues.batch.model import judge
from clearbook.venues.batch.proving import prove
from clearbook.venues.multi.terms import BatchTerms, least_minimum
from support.batches import awkward_book
from support.exchange import MINIMUM, chain_order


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


def test_orders_that_sell_a_few_dear_atoms_leave_nobody_out(request):
    tokens = [BatchToken("A", 0), BatchToken("B", 0)]
    for seed in range(60 * request.config.getoption("--soak")):
        rng = random.Random(seed)
        price = 10 ** rng.uniform(5.5, 9)
        orders = [chain_order(1, 0, 10**17, 1 / price)]
        for _ in range(rng.randint(2, 8)):
            order = chain_order(0, 1, MINIMUM, price * rng.choice([0.9995, rng.uniform(0.5, 1)]))
            orders.append(order._replace(max_buy=int(order.limit * rng.choice([1, rng.uniform(1, 6)])) + 1))
        assert judge(orders, 2, Rules(), prove(orders, tokens, Rules(), batch=1, prover="")).is_equilibrium, seed


@pytest.mark.parametrize(("cuts", "sold"), [(10, [10**9, 0, 10**9]), (0, [0, 0, 0])])
def test_a_shortfall_is_cut_from_the_back_of_the_line_and_spares_other_ranks(monkeypatch, cuts, sold):
    monkeypatch.setattr(trim, "_MOST_CUTS", cuts)
    rows = (0, 1, 0.5), (0, 1, 0.6), (1, 0, 0.5), (2, 3, 0.5), (3, 2, 0.5)
    orders = [chain_order(sell, buy, 10**9, limit) for sell, buy, limit in rows]
    orders[0] = orders[0]._replace(max_sell=10**9 + 10**5)
    margins = [Margin(*orders[n][:2], orders[n].limit_code, n, False, 10**9) for n in range(1, 5)]
    minting = ChainSolution(1, "", 0, tuple((10**12, 0, rank) for rank in (0, 0, 1, 1)), tuple(margins))
    assert judge(orders, 4, Rules(), minting).unsafe.cause == "minted"
    trimmed = trim.trim(orders, Rules(), minting)
    assert judge(orders, 4, Rules(), trimmed).unsafe is None
    fills = [each for each, _ in derive_fills(orders, Rules(), trimmed)]
    assert fills == pytest.approx([*sold, 10**9, 10**9], rel=2**-14)
