"""Each mutation of a valid solution breaks one rule. Amounts are atoms, so they can be checked by hand."""

from decimal import Decimal
from fractions import Fraction

import pytest

from clearbook.errors import InputError
from clearbook.files.batch import read_batch
from clearbook.orders.batch import integers
from clearbook.prover.check import Breach, Clearing, Rules, Verdict, check, sell_cap

RULES = Rules(commission=Fraction(1, 10), tolerance=Fraction(1, 10))
PRICES = {"A": 3, "B": 1, "C": 1}
"""So an A buys 2.7 B and must trade under a limit of 2.43. A B buys 0.3 A, and must trade under 0.27."""
RANKS = {"A": 1, "B": 1, "C": 0}
COLUMNS = ("trader", "sell", "buy", "max_sell", "max_buy", "min_price")
ORDERS = {
    "whole": (("ann", "A", "B", 100, None, 2), (100, 270)),
    "marginal": (("bea", "A", "B", 100, None, "2.5"), (50, 135)),
    "behind": (("cy", "A", "B", 100, None, "2.5"), (0, 0)),
    "too dear": (("di", "A", "B", 100, None, "2.71"), (0, 0)),
    "buyer": (("ed", "B", "A", None, 60, None), (203, 60)),
    "funded": (("flo", "B", "A", 150, None, "0.1"), (150, 45)),
    "short": (("flo", "B", "A", 900, None, "0.2"), (100, 30)),
    "no cycle": (("gus", "C", "A", 100, None, None), (0, 0)),
    "no funds": (("hal", "A", "C", 100, None, None), (0, 0)),
}
BALANCES = {name: {"A": 1000, "B": 1000, "C": 1000} for name in ("ann", "bea", "cy", "di", "ed", "gus")} | {
    "flo": {"B": 250}
}
AT = {name: index for index, name in enumerate(ORDERS)}


def verdict(orders, *, prices=PRICES, ranks=RANKS, balances=None, rules=RULES):
    rows = [dict(zip(COLUMNS, order, strict=True)) for order, _ in orders]
    batch = read_batch(rows, decimals=dict.fromkeys("ABC", 0), balances=balances)
    names = [token.name for token in batch.tokens]
    sold, bought = (integers([fill[side] for _, fill in orders]) for side in (0, 1))
    return check(batch, rules, Clearing([Decimal(prices[n]) for n in names], [ranks[n] for n in names], sold, bought))


def mutated(fills, *, terms=None, balances=BALANCES, **options):
    orders = [((terms or {}).get(name, order), fills.get(name, fill)) for name, (order, fill) in ORDERS.items()]
    return verdict(orders, balances=balances, **options)


def test_the_solution_is_an_equilibrium():
    assert mutated({}) == Verdict(None, [])
    assert mutated({}).is_equilibrium


@pytest.mark.parametrize("scale", ["1e-5000", "7", "1e5000"])
def test_only_the_ratios_of_prices_matter(scale):
    assert mutated({}, prices={name: price * Decimal(scale) for name, price in PRICES.items()}).is_equilibrium


@pytest.mark.parametrize(
    ("name", "fill", "rule", "cause"),
    [
        ("whole", (100, 271), 1, "amount"),
        ("whole", (100, 269), 1, "amount"),
        ("behind", (0, 1), 1, "amount"),
        ("behind", (-10, -27), 1, "amount"),
        ("too dear", (10, 27), 2, "limit"),
        ("whole", (101, 272), 2, "max_sell"),
        ("buyer", (204, 61), 2, "max_buy"),
        ("short", (101, 30), 2, "balance"),
        ("no cycle", (10, 3), 2, "across ranks"),
        ("no cycle", (0, 1), 2, "across ranks"),
    ],
)
def test_one_bad_fill_is_unsafe(name, fill, rule, cause):
    found = mutated({name: fill})
    assert found == Verdict(Breach(rule, cause, AT[name]))
    assert not found.is_equilibrium


def test_a_missing_balance_is_zero():
    assert mutated({}, balances=BALANCES | {"ann": {}}).unsafe == Breach(2, "balance", AT["whole"])


def test_no_token_is_minted():
    assert mutated({"marginal": (68, 183)}).is_equilibrium, "all 453 B that are sold are bought"
    assert mutated({"marginal": (69, 186)}).unsafe == Breach(3, "minted", token=1)
    assert mutated({"marginal": (34, 91)}).unsafe == Breach(3, "minted", token=0)


def test_an_order_down_the_ranks_makes_the_solution_invalid():
    assert mutated({}, ranks=RANKS | {"C": 2}).unsafe == Breach(4, "rank", AT["no cycle"])
    assert mutated({}, balances=BALANCES | {"hal": {"A": 1}}).unsafe == Breach(4, "rank", AT["no funds"])


@pytest.mark.parametrize("caps", [(0, None), (None, 0)])
def test_an_order_with_a_cap_of_zero_is_outside_the_ranks(caps):
    assert mutated({}, terms={"no funds": ("ann", "A", "C", *caps, None)}).is_equilibrium


def test_a_market_order_of_the_same_rank_must_trade():
    assert mutated({}, ranks=RANKS | {"C": 1}) == Verdict(None, [Breach(4, "in the money", AT["no cycle"])])


def test_an_order_in_the_money_fills_until_its_balance_is_spent():
    found = mutated({"short": (90, 27)})
    assert found == Verdict(None, [Breach(4, "in the money", AT["short"])])
    assert not found.is_equilibrium


@pytest.mark.parametrize(("limit", "must_trade"), [("2.43", False), ("2.4299999999999999999999999999999", True)])
def test_the_edge_of_the_tolerance(limit, must_trade):
    found = mutated({}, terms={"marginal": ("bea", "A", "B", 100, None, limit)})
    assert found == Verdict(None, [Breach(4, "in the money", AT["marginal"])] * must_trade)


def test_a_limit_equal_to_the_rate_may_trade():
    terms = {"marginal": ("bea", "A", "B", 100, None, "2.7"), "behind": ("cy", "A", "B", 100, None, "2.7")}
    assert mutated({}, terms=terms).is_equilibrium


def test_equal_limits_fill_in_the_order_of_placement():
    found = mutated({"marginal": (0, 0), "behind": (50, 135)})
    assert found == Verdict(None, [Breach(4, "passed over", AT["marginal"])])


def test_a_lower_limit_fills_first():
    found = mutated({}, terms={"behind": ("cy", "A", "B", 100, None, "2.49")})
    assert found == Verdict(None, [Breach(4, "passed over", AT["behind"])])


def test_a_lower_limit_with_no_balance_left_holds_nobody_up():
    fills = {"marginal": (20, 54), "behind": (30, 81)}
    assert mutated(fills, balances=BALANCES | {"bea": {"A": 20}}).is_equilibrium
    assert mutated(fills, balances=BALANCES | {"bea": {"A": 21}}).left_out == [Breach(4, "passed over", AT["marginal"])]


def test_only_the_last_atom_of_a_partial_fill_may_buy_nothing():
    assert mutated({"marginal": (50, 132)}).is_equilibrium
    assert mutated({"marginal": (50, 133)}).unsafe == Breach(1, "amount", AT["marginal"])
    assert mutated({"marginal": (50, 129)}).unsafe == Breach(1, "amount", AT["marginal"])
    assert mutated({"whole": (100, 267)}).unsafe == Breach(1, "amount", AT["whole"])


@pytest.mark.parametrize(("fill", "left_out"), [((144, 43), False), ((143, 42), True)])
def test_a_remainder_that_buys_one_atom_counts_as_filled(fill, left_out):
    found = mutated({"funded": fill}, terms={"short": ("ed", "B", "A", 100, None, "0.2")})
    assert found == Verdict(None, [Breach(4, "in the money", AT["funded"])] * left_out)


def test_max_buy_is_reached_when_one_more_atom_would_pass_it():
    terms = {"whole": ("ann", "A", "B", None, 271, 2)}
    assert mutated({}, terms=terms).is_equilibrium
    assert mutated({"whole": (101, 272)}, terms=terms).unsafe == Breach(2, "max_buy", AT["whole"])
    assert mutated({"whole": (99, 267)}, terms=terms).left_out == [Breach(4, "in the money", AT["whole"])]


@pytest.mark.parametrize(("numerator", "denominator"), [(27, 10), (3, 10), (1, 1), (1, 7), (5, 1)])
def test_the_cap_is_the_last_amount_within_max_buy(numerator, denominator):
    for max_buy in range(1, 30):
        cap = sell_cap(None, max_buy, numerator, denominator)
        assert cap * numerator // denominator <= max_buy < (cap + 1) * numerator // denominator
        assert sell_cap(4, max_buy, numerator, denominator) == min(cap, 4)


def test_limits_that_touch_cross_only_with_no_commission():
    huge = 2**200
    orders = [
        (("ann", "A", "B", huge, None, 3), (huge, 3 * huge)),
        (("bea", "B", "A", 3 * huge, None, None), (3 * huge, huge)),
    ]
    assert verdict(orders, rules=Rules(commission=Fraction(0))).is_equilibrium
    assert verdict([(orders[0][0], (10, 27)), orders[1]]).unsafe == Breach(2, "limit", 0)


@pytest.mark.parametrize("shares", [{"commission": -1}, {"commission": 1}, {"tolerance": 0}, {"tolerance": 1}])
def test_shares_out_of_range_are_refused(shares):
    with pytest.raises(InputError, match=f"the {next(iter(shares))} must be"):
        Rules(**shares)
