"""The tolerance is what a contract accepts. The prover's own solutions do not lean on it."""

import math
from decimal import Decimal
from fractions import Fraction
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import clearbook
from clearbook.files.batch import read_batch
from clearbook.prover.check import Rules, check_surplus
from clearbook.prover.equilibrium import estimator
from clearbook.prover.result import Settings
from clearbook.prover.search import load_numba, search
from clearbook_bench.workloads.multi_token import speedex_book, valuations
from support.batches import awkward_book, batch_of

REAL = Path(__file__).parents[3] / "shared" / "data" / "gnosis"
WHOLE = 10**18
KEPT = 1 - Rules().commission


@pytest.fixture(autouse=True, scope="module")
def numba():
    load_numba()


def solve(batch, rules=None):
    result = search(batch, rules or Rules(), Settings())
    assert result.verdict.is_equilibrium
    return result


def empty_sales(clearing):
    return np.flatnonzero((clearing.sold != 0) & (clearing.bought == 0)).tolist()


def best_cycle(batch, clearing):
    """The logarithm of what the best cycle of unfilled orders would still gain, by Floyd and Warshall."""
    tokens = range(len(batch.tokens))
    gain = np.full((len(tokens), len(tokens)), -np.inf)
    for n in np.flatnonzero(clearing.sold < batch.max_sell):
        pair = batch.sell[n], batch.buy[n]
        gain[pair] = max(gain[pair], math.log(KEPT / batch.rough_limit[n]))
    for via in tokens:
        gain = np.maximum(gain, gain[:, via, None] + gain[via])
    return gain.diagonal().max()


@pytest.mark.parametrize(("bid", "trades"), [("400.05", True), ("400.0245", True), ("400.0244", False)])
def test_a_bid_and_an_ask_trade_just_when_they_cross_by_two_commissions(bid, trades):
    sides = ("ann", "bid", bid), ("ben", "ask", "400")
    solution = clearbook.solve([{"trader": who, "side": side, "amount": 5, "price": at} for who, side, at in sides])
    assert (solution.equilibrium, len(solution.fills)) == (True, 2 * trades)
    assert solution.volumes["BASE"] == pytest.approx(5 * trades)
    assert solution.lost_utility < 1e-6


@pytest.mark.parametrize(("spread", "sigma"), [(1e-4, 2), (0.03, 5)])
def test_no_cycle_that_crosses_is_left_and_each_token_leaves_its_commission(spread, sigma, request):
    for seed in range(15 * request.config.getoption("--soak")):
        book = awkward_book(np.random.default_rng(seed), spread=spread, sigma=sigma)
        result = solve(book)
        clearing = result.clearing
        assert (result.lost_utility < 1e-6, best_cycle(book, clearing) < 1e-10, empty_sales(clearing)) == (
            True,
            True,
            [],
        )
        for token in range(len(book.tokens)):
            sold, bought = clearing.sold[book.sell == token].sum(), clearing.bought[book.buy == token].sum()
            assert bought == pytest.approx(sold * KEPT, rel=1e-9), seed


def test_a_deep_narrow_pair_is_cleared_as_exactly_as_a_thin_one():
    rng = np.random.default_rng(0)
    sides = [("A", "B"), ("B", "A")] * 400
    book = batch_of(*((*side, int(WHOLE * rng.lognormal()), f"{rng.normal(1, 1e-4):.7f}") for side in sides))
    result = solve(book)
    assert (result.lost_utility < 1e-6, best_cycle(book, result.clearing) < 1e-6) == (True, True)


@pytest.mark.parametrize("star", [False, True])
def test_a_dense_book_keeps_the_exchanges_bound_on_each_surplus(star):
    rng = np.random.default_rng(1)
    book = speedex_book(6000, valuations(20, rng), rng, star=star)
    assert check_surplus(book, Rules(), solve(book).clearing) is None


def test_pivoting_reaches_an_equilibrium_from_any_start(monkeypatch):
    rng = np.random.default_rng(0)
    monkeypatch.setattr(
        estimator.Estimator, "_follow_path", lambda _, block, *a, **k: (rng.normal(0, 20, len(block.tokens)), 1e-3)
    )
    for seed in range(6):
        assert solve(awkward_book(np.random.default_rng(seed))).lost_utility < 1e-6


def test_limits_that_tie_around_a_cycle_do_not_trap_it():
    orders = [(a, b, WHOLE * (1 + (a < b)), "0.5" if a > b else 1) for a, b in product("ABCDE", repeat=2) if a != b]
    assert solve(batch_of(*orders)).lost_utility < 1e-6


def price_of_a(result):
    return float(result.clearing.prices[0] / result.clearing.prices[1])


def test_a_bid_and_an_ask_of_one_amount_meet_in_the_middle():
    result = solve(batch_of(("A", "B", 5 * WHOLE, 10), ("B", "A", 60 * WHOLE, Fraction(1, 12), 5 * WHOLE)))
    assert (price_of_a(result), result.clearing.bought[1]) == (pytest.approx(math.sqrt(120)), 5 * WHOLE)


def test_a_larger_side_sets_the_price_at_its_limit():
    result = solve(batch_of(("A", "B", 6 * WHOLE, 10), ("B", "A", 60 * WHOLE, Fraction(1, 12), 5 * WHOLE)))
    assert price_of_a(result) == pytest.approx(10 / KEPT)


def test_of_three_equilibria_it_takes_the_one_that_fills_both_orders():
    """At either limit one trader would get all the gain, and the other less than they asked for."""
    orders = ("A", "B", 100 * WHOLE, 2, 55 * WHOLE), ("B", "A", 1000 * WHOLE, "0.02", 5 * WHOLE)
    result = solve(batch_of(*orders))
    assert (price_of_a(result), result.clearing.bought.tolist()) == (pytest.approx(11), [55 * WHOLE, 5 * WHOLE])


def test_a_token_that_does_not_trade_is_priced_between_its_bid_and_its_ask():
    result = solve(batch_of(("A", "B", WHOLE, 9), ("B", "A", 1000 * WHOLE, "0.25")))
    assert (price_of_a(result), any(result.clearing.sold)) == (pytest.approx(6), False)


def test_orders_too_small_to_buy_an_atom_sell_nothing():
    crumbs = [("A", "B", 9 * 10**11, Fraction(1, 10**13))] * 50
    result = solve(batch_of(*crumbs, ("A", "B", 10**15, Decimal("1e-12")), ("B", "A", 500, 10**11)))
    assert (empty_sales(result.clearing), result.clearing.sold[-1]) == ([], 500)


@pytest.mark.skipif(not REAL.is_dir(), reason="the real batches are not part of the project")
@pytest.mark.parametrize("name", ["batch-5316943", "batch-5342282", "thin-13-tokens", "thin-24-tokens"])
def test_real_batches_lose_no_utility_and_sell_nothing_for_nothing(name):
    batch = read_batch(REAL / f"{name}.json")
    for rules in Rules(batch.commission), Rules():
        result = solve(batch, rules)
        assert (result.lost_utility < 1e-6, empty_sales(result.clearing)) == (True, [])


def test_an_order_that_reaches_its_max_buy_inside_the_tolerance_is_not_passed_over():
    """Whether its last atom passes `max_buy` depends on the last digits, so this tries several."""
    for more in range(8):
        asks = ("A", "B", None, "2.5776", 10 * WHOLE + more), ("A", "B", WHOLE, "2.5778")
        result = solve(batch_of(*asks, ("B", "A", 1000 * WHOLE, 1 / Fraction("2.5782"))))
        assert result.lost_utility < 1e-6
        assert result.clearing.prices[0] / result.clearing.prices[1] == pytest.approx(
            Decimal("2.578121"), rel=Decimal("1e-6")
        )
