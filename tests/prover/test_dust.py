"""Dust cannot stall the prover. The judge is the batch exchange's model."""

from fractions import Fraction

import pytest

from clearbook.orders.batch import BatchToken
from clearbook.prover.check import Rules
from clearbook.prover.search import load_numba
from clearbook.venues.batch.form import derive_fills
from clearbook.venues.batch.model import judge
from clearbook.venues.batch.proving import prove
from clearbook.venues.multi.order import ChainOrder
from support.dust import DEFAULT, dust_book
from support.exchange import MINIMUM, chain_order

ETHER, USDC = 10**18, 10**6


@pytest.fixture(autouse=True, scope="module")
def numba():
    load_numba()


def cleared(tokens, orders, rules=DEFAULT, version=2):
    """What each order sells and buys, or None if the exchange would not take the solution as an equilibrium."""
    names = [BatchToken(str(token), 0) for token in range(tokens)]
    solution = prove(orders, names, rules, batch=1, prover="", version=version)
    is_accepted = judge(orders, tokens, rules, solution, version).is_equilibrium
    return derive_fills(orders, rules, solution) if is_accepted else None


@pytest.mark.parametrize("books", [200, pytest.param(20_000, marks=pytest.mark.slow)])
def test_every_seeded_book_clears(books):
    fills = [cleared(*dust_book(seed)) for seed in range(books)]
    assert [seed for seed, each in enumerate(fills) if each is None] == []
    assert sum(any(sold for sold, _ in each) for each in fills) > 0.7 * books
    assert sum(any(sold and not bought for sold, bought in each) for each in fills) <= 0.01 * books


KINDS = {
    "prices far apart": (30, {"decimals": (0, 6, 18, 30), "widest": 25}),
    "64 tokens": (2, {"sizes": (64,)}),
    "deep books": (4, {"sizes": (2, 3, 5), "cycles": 150}),
    "tiny shares": (30, {"rules": Rules(Fraction(1, 10**9), Fraction(1, 10**9))}),
    "a huge commission": (30, {"rules": Rules(Fraction(1, 2), Fraction(1, 10**9))}),
    "a huge tolerance": (30, {"rules": Rules(Fraction(1, 100), Fraction(1, 2))}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_so_do_books_at_the_extremes(kind, request):
    books, options = KINDS[kind]
    for seed in range(books * request.config.getoption("--soak")):
        assert cleared(*dust_book(seed, **options), options.get("rules", DEFAULT)) is not None, seed


def test_a_first_version_exchange_gets_solutions_that_it_takes():
    assert [seed for seed in range(60) if cleared(*dust_book(seed), version=1) is None] == []


@pytest.mark.parametrize("copies", [1, 2])
def test_ten_dust_orders_do_not_cost_a_seller_the_best_bid(copies):
    orders = [
        chain_order(0, 1, 10 * ETHER, "1900e-12"),
        chain_order(1, 0, 100_000 * USDC, 10**12 / 2000),
        chain_order(1, 0, 19_001 * USDC, 10**12 / 2001),
    ]
    dust = [
        *[(1, 0, 1_443_785, 337_772, 12_729, -5)] * 2,
        (0, 2, 593_140_492, MINIMUM, 22_099, -8),
        (1, 2, 5_202_941, 0, 70_796, -6),
        (1, 2, 7_350_835, MINIMUM, 17_832, -6),
        *[(2, 1, 115_398_184, MINIMUM, 11_359, -7)] * 5,
    ]
    for first in range(2, 2 + 3 * copies, 3):
        orders += [ChainOrder(first + sell, first + buy, *rest) for sell, buy, *rest in dust]
    sold, bought = cleared(2 + 3 * copies, orders)[0]
    assert (sold, bought) == (10 * ETHER, pytest.approx(19_999 * USDC, abs=USDC))


def test_equal_orders_that_each_sell_a_few_dear_atoms_clear():
    """Counted in sales they would all jump by an atom at one price, and no price would balance them."""
    bids = [chain_order(0, 1, MINIMUM, 10**6, max_buy=25 * 10**5)] * 100
    fills = cleared(2, [*bids, chain_order(1, 0, 10**12, 7e-7)])
    assert {bought for _, bought in fills[:100]} == {25 * 10**5}


RING = [
    chain_order(0, 1, 10**8, 1900),
    chain_order(1, 2, 1000 * ETHER, "0.99e-12"),
    chain_order(2, 0, 1000 * USDC, 5e8),
]


def test_a_sale_that_would_buy_nothing_grows_until_it_buys_an_atom():
    """The first order must trade, and is worth a fifth of an atom of the USDC on its only cycle."""
    dust, (_, bought), last = cleared(3, RING)
    assert (dust[0], bought, last) == (10**8, 1, (1, pytest.approx(10**8, rel=1e-4)))


def test_a_cross_that_barely_covers_the_commission_keeps_both_limits_when_prices_are_rounded():
    rules = Rules(Fraction(1, 10**9), Fraction(1, 10**9))
    orders = [ChainOrder(0, 1, 10**22, 0, 10_001, -16), ChainOrder(1, 0, 10**18, 0, 99_990, 7)]
    assert cleared(2, orders, rules)[0][0] == 10**22
