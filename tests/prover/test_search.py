"""The search, with the exact check as its judge."""

import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from clearbook.files.batch import read_batch
from clearbook.prover import candidates
from clearbook.prover.check import Rules, check
from clearbook.prover.result import Settings
from clearbook.prover.search import load_numba, search
from clearbook_bench.workloads.multi_token import speedex_book, thin_book, valuations
from support.batches import awkward_book, batch_of

NO_COMMISSION = Rules(commission=Fraction(0))
REAL = Path(__file__).parents[3] / "shared" / "data" / "gnosis"
WHOLE = 10**18


@pytest.fixture(autouse=True, scope="module")
def numba():
    load_numba()


def solve(batch, rules=None, **settings):
    rules = rules or Rules()
    result = search(batch, rules, Settings(**settings))
    assert result.verdict == check(batch, rules, result.clearing)
    assert result.verdict.unsafe is None
    return result


def dense_book(orders, *, tokens=20, seed=1, star=False):
    rng = np.random.default_rng(seed)
    return speedex_book(orders, valuations(tokens, rng), rng, star=star)


def content(result):
    clearing = result.clearing
    return list(clearing.prices), list(clearing.ranks), clearing.sold.tolist(), clearing.bought.tolist()


@pytest.mark.parametrize("method", ["equilibrium", "tatonnement", "path"])
def test_two_orders_that_fill_each_other_set_the_price(method):
    result = solve(batch_of(("A", "B", 2 * WHOLE, 1990), ("B", "A", 4000 * WHOLE, "0.00049")), method=method)
    assert result.verdict.is_equilibrium
    assert result.clearing.sold.tolist() == [2 * WHOLE, 4000 * WHOLE]
    assert result.clearing.prices == [pytest.approx(Decimal(2000), rel=Decimal("3e-5")), 1]


def test_a_ring_trades_though_no_pair_does():
    result = solve(batch_of(("A", "B", WHOLE, "1.9"), ("B", "C", 2 * WHOLE, "2.9"), ("C", "A", 6 * WHOLE, "0.16")))
    assert (result.verdict.is_equilibrium, result.clearing.sold.tolist()) == (True, [WHOLE, 2 * WHOLE, 6 * WHOLE])


@pytest.mark.parametrize("limit", [None, 1], ids=["market", "limit"])
@pytest.mark.parametrize(("max_sell", "max_buy", "sold"), [(None, 3, 6), (4, None, 4), (4, 3, 4), (8, 3, 6)])
def test_each_order_type_trades_up_to_its_first_cap(limit, max_sell, max_buy, sold):
    """A deep seller holds the rate at a half."""
    order = ("A", "B", max_sell and max_sell * WHOLE, limit and "0.25", max_buy and max_buy * WHOLE)
    result = solve(batch_of(order, ("B", "A", 1000 * WHOLE, 2)))
    assert result.verdict.is_equilibrium
    assert result.clearing.sold[0] == pytest.approx(sold * WHOLE, rel=1e-3)


@pytest.mark.parametrize(
    "orders",
    [[], [("A", "B", 5, None)], [("A", "B", 5, None), ("B", "C", 5, None)], [("A", "B", 5, None), ("B", "A", 0, None)]],
    ids=["empty", "one order", "a chain", "a cycle through an order that can sell nothing"],
)
def test_with_no_cycle_ranks_keep_the_orders_apart(orders):
    result = solve(batch_of(*orders))
    assert (result.verdict.is_equilibrium, any(result.clearing.sold), result.methods) == (True, False, ())
    assert list(result.clearing.ranks) == sorted(set(result.clearing.ranks))


def test_limits_that_only_touch_do_not_cross():
    result = solve(batch_of(("A", "B", WHOLE, 2), ("B", "A", 2 * WHOLE, "0.5")))
    assert (result.verdict.is_equilibrium, result.clearing.bought.tolist()) == (True, [0, 0])


def test_equal_limits_fill_in_the_order_placed_even_where_floats_cannot_tell():
    hair = Fraction(1, 10**30)
    asks = [("A", "B", WHOLE, limit) for limit in (2 + hair, 2, 2, 2 - hair)]
    sold = solve(batch_of(*asks, ("B", "A", 5 * WHOLE, "0.1"))).clearing.sold.tolist()
    assert sold[:4] == [0, WHOLE, pytest.approx(WHOLE / 2, rel=1e-3), WHOLE]


def test_a_shared_balance_goes_to_the_best_margin():
    orders = [("A", "B", 2**200, "0.9"), ("A", "C", 2**200, "0.5")]
    deep = [(token, "A", 10**6 * WHOLE, 1, None, 1) for token in "BC"]
    balances = {(0, "A"): WHOLE, (1, "B"): 10**6 * WHOLE, (1, "C"): 10**6 * WHOLE}
    result = solve(batch_of(*orders, *deep, balances=balances))
    assert (result.verdict.is_equilibrium, result.clearing.sold.tolist()[:2]) == (True, [0, WHOLE])


def test_a_book_that_only_the_last_atom_can_clear():
    orders = [("C", "X", 1, 1000), ("C", "Y", 1, 1000), ("X", "Z", 700, "0.5"), ("Y", "Z", 700, "0.5")]
    assert solve(batch_of(*orders, ("Z", "C", 1400, "0.0005"))).verdict.is_equilibrium


def test_chained_limits_may_put_prices_further_apart_than_floats_reach():
    links = [(f"T{n}", f"T{n + 1}") for n in range(20)]
    orders = [order for a, b in links for order in ((a, b, 10**6, 9 * 10**19), (b, a, 10**26, Fraction(9, 10**21)))]
    result = solve(batch_of(*orders))
    assert (result.verdict.is_equilibrium, all(result.clearing.sold)) == (True, True)
    assert (result.clearing.prices[0] / result.clearing.prices[-1]).adjusted() in (399, 400)


def test_a_market_order_for_more_than_there_is_is_reported_as_left_out():
    result = solve(batch_of(("A", "B", None, None, 10 * WHOLE), ("B", "A", WHOLE, 1)))
    assert 0 in [breach.order for breach in result.verdict.left_out]
    assert result.lost_utility > 0


AWKWARD = {
    "sizes over many decades": {"sigma": 10},
    "indivisible tokens": {"decimals": (0, 2)},
    "market orders": {"markets": 0.2},
    "ties on shared balances": {"ties": True, "shared": True},
    "max_buy": {"capped": 1 / 3},
    "everything": {"capped": 0.5, "decimals": (0, 18), "sigma": 5, "markets": 0.1, "shared": True},
}


@pytest.mark.parametrize("kind", AWKWARD)
def test_awkward_books_reach_an_equilibrium(kind, request):
    for seed in range(40 * request.config.getoption("--soak")):
        assert solve(awkward_book(np.random.default_rng(seed), **AWKWARD[kind])).verdict.is_equilibrium, seed


@pytest.mark.parametrize("options", [{}, {"shared": True}, {"capped": 1 / 3}])
def test_thin_books_clear_with_no_commission(options):
    for seed in range(20):
        assert solve(awkward_book(np.random.default_rng(seed), **options), NO_COMMISSION).verdict.is_equilibrium, seed


@pytest.mark.parametrize("seed", range(6))
def test_where_tatonnement_fails_its_answer_is_still_safe(seed):
    book = awkward_book(np.random.default_rng(seed), **AWKWARD["everything"])
    result = solve(book, method="tatonnement", time_limit=0.05)
    assert result.methods in (("tatonnement",), ())
    assert result.verdict.is_equilibrium or result.lost_utility > 0


@pytest.mark.parametrize("rules", [Rules(), NO_COMMISSION], ids=["commission", "none"])
@pytest.mark.parametrize("star", [False, True], ids=["cycles", "star"])
def test_dense_books_clear_by_tatonnement(rules, star):
    result = solve(dense_book(40_000, star=star), rules)
    assert (result.verdict.is_equilibrium, result.methods) == (True, ("tatonnement",))
    assert result.lost_utility < 1e-5


@pytest.mark.parametrize(("tokens", "star", "seed"), [(20, True, 1), (10, False, 4), (10, False, 29)])
def test_a_dense_book_with_no_order_at_the_margin_needs_no_pivoting(tokens, star, seed, monkeypatch):
    # After a step of drift, the price of some token lies in a gap between its limits.
    monkeypatch.setattr(candidates, "solve_block", lambda *_, **__: pytest.fail("pivoted"))
    assert solve(dense_book(200_000, tokens=tokens, seed=seed, star=star)).verdict.is_equilibrium


def test_both_methods_find_the_same_prices():
    book = dense_book(10_000)
    ratios = np.divide(*(solve(book, method=method).clearing.prices for method in ("tatonnement", "path")))
    assert float(abs(ratios - 1).max()) < 2**-10


def test_the_default_hands_over_when_tatonnement_does_not_converge():
    book = thin_book(np.random.default_rng(0), tokens=12, orders=1500, sigma=8)
    result = solve(book)
    assert (result.verdict.is_equilibrium, result.methods) == (True, ("path",))
    assert result.iterations > 1000


def test_previous_prices_are_where_the_search_starts():
    book = dense_book(40_000)
    prices = solve(book).clearing.prices
    near, far = (solve(book, previous={n: p * off**n for n, p in enumerate(prices)}) for off in (1, 2))
    assert near.verdict.is_equilibrium
    assert far.verdict.is_equilibrium
    assert near.iterations < far.iterations


@pytest.mark.parametrize("method", ["equilibrium", "tatonnement"])
def test_threads_change_nothing(method):
    for book in (dense_book(50_000), thin_book(np.random.default_rng(3), tokens=8, orders=900)):
        assert content(solve(book, method=method, threads=1)) == content(solve(book, method=method, threads=4))


def test_a_small_batch_gives_the_same_without_numba():
    script = """
import sys, numpy as np
from clearbook.prover.check import Rules
from clearbook.prover.result import Settings
from clearbook.prover.search import is_small, search
from support.batches import awkward_book
for seed in range(12):
    if is_small(book := awkward_book(np.random.default_rng(seed), capped=0.3, markets=0.1, shared=True)):
        clearing = search(book, Rules(), Settings()).clearing
        print(clearing.prices, clearing.sold.tolist(), clearing.bought.tolist())
print("numba" in sys.modules)
"""

    def run(prelude):
        command = [sys.executable, "-W", "error", "-c", prelude + script]
        return subprocess.run(
            command, cwd=Path(__file__).parents[1], capture_output=True, text=True
        ).stdout.splitlines()

    *plain, was_loaded = run("")
    assert (was_loaded, len(plain) > 3) == ("False", True)
    assert run("from clearbook.prover.search import load_numba; load_numba()") == [*plain, "True"]


def test_at_the_time_limit_the_best_so_far_is_safe():
    result = solve(thin_book(np.random.default_rng(0)), time_limit=1e-9)
    assert (result.timed_out, result.verdict.is_equilibrium, any(result.clearing.sold)) == (True, False, True)


@pytest.mark.skipif(not REAL.is_dir(), reason="the real batches are not part of the project")
@pytest.mark.parametrize("name", ["batch-5316943", "batch-5342282", "thin-13-tokens", "thin-24-tokens"])
def test_real_batches_reach_an_equilibrium(name):
    batch = read_batch(REAL / f"{name}.json")
    for rules in (Rules(batch.commission), Rules(), NO_COMMISSION):
        result = solve(batch, rules)
        assert result.verdict.is_equilibrium
        assert np.count_nonzero(result.clearing.sold) > 50
