"""The models against each other, against a search over a grid, and against the prover."""

from fractions import Fraction
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import clearbook
from clearbook.prover.check import Rules
from clearbook.prover.optimisation import run
from clearbook.prover.optimisation.options import Options
from clearbook.prover.result import Settings
from clearbook_bench.models.instances import walther_instance
from clearbook_bench.workloads.multi_token import thin_book
from support.optimisation import MIPS, WALTHERS, checked, orders, random_book, rate, sold

REAL = Path(__file__).parents[3] / "shared" / "data" / "gnosis"


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(6 * metafunc.config.getoption("--soak")))


@pytest.fixture
def unaided(monkeypatch):
    """Without the start that linear programs find, which is often the optimum already."""
    monkeypatch.setattr(run, "ascend", lambda market, objective, start, deadline: start)


def test_every_form_reaches_the_same_optimum(seed, unaided):
    book, values = random_book(seed)
    options = {"previous": values, "max_move": "0.1", "decimals": {"T0": 6}, "gap": "0.00001"}
    options |= [{}, {"reference": "mean"}, {"fee_token": "T1", "commission": "0.001"}][seed % 3]
    if seed % 2:
        options["balances"] = {f"trader {n}": {name: f"{900 / values[name]:.5f}" for name in values} for n in (0, 1)}
    solutions = [checked(book, method=method, **options) for method in WALTHERS]
    best = float(solutions[0].objective_value)
    assert best > 0
    for solution in solutions:
        assert (solution.status, float(solution.objective_value)) == ("optimal", pytest.approx(best, rel=2e-5))
        for a, b in permutations(values, 2):
            assert rate(solution, a, b) <= Fraction("1.1") * Fraction(str(values[a])) / Fraction(str(values[b]))


@pytest.mark.parametrize("method", MIPS)
def test_the_inequalities_cut_off_no_optimum(method, unaided):
    batch, previous = walther_instance(4, 30, 1)
    with_them, without = (
        run.optimise(
            batch,
            Rules(),
            Settings(method=method, previous=previous),
            Options(max_move=Fraction(1, 10), inequalities=n),
        ).optimum
        for n in (True, False)
    )
    assert (with_them.status, without.status) == ("optimal", "optimal")
    assert float(with_them.value) == pytest.approx(float(without.value), rel=1e-4)


def on_a_grid(book, objective, alpha, prices):
    """On one pair, with B as the reference and no commission, each side fills its best limits first."""
    best = 0
    for price in prices:
        sides = {"A": [], "B": []}
        for order in book:
            sells, buys = (price, 1) if order["sell"] == "A" else (1, price)
            if (limit := float(order["min_price"])) * buys <= sells * (1 + 1e-12):
                cap = min(float(order["max_sell"] or "inf") * sells, float(order["max_buy"] or "inf") * buys)
                gains = {"volume": 1, "surplus": sells / buys / limit, "utility": 1 + alpha - limit * buys / sells}
                sides[order["sell"]].append((limit, cap, gains[objective]))
        total = 0
        for side in sides.values():
            left = min(sum(cap for _, cap, _ in each) for each in sides.values())
            for _, cap, gain in sorted(side):
                total, left = total + gain * min(cap, left), left - min(cap, left)
        best = max(best, total)
    return best


@pytest.mark.parametrize(("objective", "alpha"), [("volume", 0), ("surplus", 0), ("utility", 0), ("utility", 0.05)])
def test_each_objective_against_a_grid(objective, alpha):
    book = orders("a,A,B,3,,1.6", "b,A,B,,9,1.9", "c,A,B,4,7,2.2", "d,B,A,5,,0.4", "e,B,A,,3,0.48", "f,B,A,9,4,0.55")
    options = {"previous": {"A": 2, "B": 1}, "max_move": "0.25", "reference": "B", "commission": 0}
    solution = checked(book, method="nlp", objective=objective, alpha=alpha, **options)
    grid = [*np.linspace(1.6, 2.5, 901), 1 / 0.48, 1 / 0.55]
    assert (solution.status, solution.objective) == ("optimal", objective)
    assert float(solution.objective_value) == pytest.approx(on_a_grid(book, objective, alpha, grid), rel=3e-4)
    if objective != "surplus" and not alpha:
        assert float(getattr(solution, objective)) == pytest.approx(float(solution.objective_value))


def test_disregarded_utility_is_least_where_the_bounds_allow_no_equilibrium():
    """Sellers of A are in excess up to 1.1, and the loss is on the 10 - 5 / price that go unsold."""
    book = orders("a,A,B,10,,0.25", "b,B,A,5,,0.5")
    options = {"previous": {"A": 1, "B": 1}, "max_move": "0.1", "reference": "B", "commission": 0}
    solution = checked(book, method="nlp", objective="disregarded-utility", **options)
    assert (solution.status, solution.left_out) == ("optimal", [1])
    assert float(solution.objective_value) == pytest.approx((10 - 5 * 1.1) * (1 / 1.1 - 0.25), rel=1e-4)
    assert float(solution.bound) == pytest.approx(float(solution.objective_value), rel=1e-3)


def test_disregarded_utility_is_not_given_up_for_fewer_orders_left_out():
    """At par, the five A that are wanted go to the best limit. Order 3 could only be filled at its cost."""
    book = orders("a,A,B,5,,0.5", "b,B,C,5,,0.9", "c,A,C,1,,0.9", "d,C,A,5,,0.9")
    options = {"previous": dict.fromkeys("ABC", 1), "max_move": 0, "commission": 0}
    solution = checked(book, method="nlp", objective="disregarded-utility", **options)
    assert (solution.status, solution.left_out) == ("optimal", [3])
    assert float(solution.objective_value) == pytest.approx(0.1)


def test_with_alpha_the_least_disregarded_utility_need_not_be_an_equilibrium():
    book, _ = random_book(78, tokens=2, count=12, types=2)
    solution = checked(book, method="nlp", objective="disregarded-utility", alpha="0.01", reference="T1")
    assert (solution.status, solution.equilibrium) == ("optimal", False)


def test_a_market_order_has_no_less_surplus_than_a_limit_outside_the_bounds():
    book = orders("a,A,B,5,,0.5", "b,A,B,5,,", "c,B,A,5,,1")
    options = {"previous": {"A": 1, "B": 1}, "max_move": 0, "commission": 0}
    solution = checked(book, method="nlp", objective="surplus", **options)
    assert (solution.status, sold(solution), solution.objective_value) == ("optimal", {2: 5, 3: 5}, 15)


@pytest.mark.parametrize(
    "options",
    [
        {"method": "mip1", "zero_disregarded": True},
        {"method": "mip1-disjunctive", "zero_disregarded": True},
        {"method": "nlp", "objective": "disregarded-utility"},
        {"method": "convex"},
    ],
    ids=lambda options: options["method"],
)
def test_zero_disregarded_utility_agrees_with_the_prover(seed, options):
    book, _ = random_book(seed, tokens=4, count=20, types=1)
    commission = ["2^-15", "0"][seed % 2]
    prover, model = clearbook.solve(book, commission=commission), checked(book, commission=commission, **options)
    assert (prover.equilibrium, model.equilibrium, model.status) == (True, True, "optimal")
    assert model.lost_utility < 1e-4
    assert float(model.utility) == pytest.approx(float(prover.utility), rel=5e-3)
    for fill in prover.fills.values():
        if fill.order in model.fills:
            assert float(rate(model, fill.sell, fill.buy) / rate(prover, fill.sell, fill.buy)) == pytest.approx(1, 2e-3)


@pytest.mark.slow
def test_the_convex_program_at_its_largest():
    solution = checked(thin_book(np.random.default_rng(1), tokens=10, orders=20_000), method="convex", time_limit=600)
    assert (solution.status, solution.equilibrium) == ("optimal", True)


def test_more_volume_than_the_equilibrium_leaves_an_order_out():
    """The seller has more than the buyer wants. The equilibrium is at the seller's limit, and the buyer's is dearer."""
    book = orders("a,A,B,10,,1", "b,B,A,,8,0.5")
    options = {"commission": 0, "reference": "B"}
    prover, model = clearbook.solve(book, **options), checked(book, method="mip1", **options)
    assert (prover.equilibrium, float(prover.volume)) == (True, pytest.approx(16, rel=1e-3))
    assert (model.prices["A"], model.volume, model.left_out) == (2, 32, [1])
    assert "It was left out" in model.explain(1)


@pytest.mark.parametrize("method", WALTHERS)
def test_prices_decades_apart_dust_and_an_order_with_no_real_cap(method):
    book = orders(
        "a,WBTC,USDC,0.5,,60000",
        "b,USDC,SHIB,31000,,99000",
        "c,SHIB,WBTC,1e30,,1.5e-10",
        "d,USDC,WBTC,0.000003,,",
        "e,LONE,USDC,1,,",
        "f,X,Y,7,,1",
        "g,Y,X,7,,0.9",
    )
    solution = checked(book, method=method, decimals={"WBTC": 8, "USDC": 6}, reference="USDC")
    assert solution.status == "optimal"
    assert sold(solution).keys() - {4} == {1, 2, 3, 6, 7}
    assert solution.fills[2].sold == 31000
    assert solution.prices["USDC"] == 1


@pytest.mark.parametrize("method", MIPS)
def test_limits_that_miss_by_less_than_a_solvers_tolerance_do_not_trade(method):
    book = orders("a,A,B,100,,3", "b,B,A,300,,0.33333333334", "c,A,B,1,,2", "d,B,A,1,,0.1")
    solution = checked(book, method=method, commission=0, reference="A")
    assert solution.status == "optimal"
    assert not {1, 2} <= solution.fills.keys()


@pytest.mark.parametrize("method", ["mip1", "nlp", "convex"])
def test_indivisible_tokens(method):
    book = orders("a,A,B,5,,10", "b,B,A,61,,0.08", "c,A,B,3,,11")
    assert checked(book, method=method, decimals={"A": 0, "B": 0}).fills


@pytest.mark.parametrize("method", [*WALTHERS, "convex"])
@pytest.mark.parametrize("rows", [[], ["a,A,B,1,,"], ["a,A,B,1,,2", "b,B,A,1,,0.6"], ["a,A,B,1,,900", "b,B,A,1,,900"]])
def test_nothing_can_trade(method, rows):
    solution = checked(orders(*rows), method=method)
    assert (solution.fills, solution.status, solution.gap) == ({}, "optimal", 0)


@pytest.mark.skipif(not REAL.is_dir(), reason="the real batches are not here")
@pytest.mark.parametrize("name", ["thin-13-tokens", "thin-24-tokens", "batch-5342282"])
def test_real_batches(name):
    file = REAL / f"{name}.json"
    prover, model = clearbook.solve(file), checked(file, method="mip1", max_move="0.01")
    assert (model.status, model.volume >= prover.volume) == ("optimal", True)
    assert float(checked(file, method="convex").volume) == pytest.approx(float(prover.volume), rel=0.01)
