"""What people read of a solution. Each is made by hand, so that every case shows whatever the search would choose."""

import re
from decimal import Decimal
from fractions import Fraction

import pytest

from clearbook.files.batch import read_batch
from clearbook.orders.batch import integers
from clearbook.prover.check import Clearing, Rules, check
from clearbook.prover.result import Result
from clearbook.prover.solutions.solution import Solution
from clearbook_cli.report.solution_tables import SolutionTables
from clearbook_cli.report.solve import solve_page

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")

RULES = Rules(commission=Fraction(1, 10), tolerance=Fraction(1, 10))
CASES = [
    (("a", "A", "B", 100, None, 2), (100, 270), "It sold 100 A for 270 B. It is filled: it reached its max_sell."),
    (
        ("a", "A", "B", 100, None, "2.5"),
        (50, 135),
        "It is marginal: its limit is within the tolerance of the rate (10%)",
    ),
    (("a", "A", "B", 100, None, "2.6"), (0, 0), "It did not trade. Its limit is within the tolerance"),
    (("a", "A", "B", 100, None, "2.700000000001"), (0, 0), "2.700000000001 B per A. The rate is 2.7 B per A"),
    (("a", "A", "B", 100, None, 3), (0, 0), "Its limit is above the rate."),
    (("a", "B", "A", None, 60, None), (203, 60), "one more atom sold would pass its max_buy"),
    (("a", "B", "A", 105, None, None), (100, 30), "the rest would buy no more than one atom"),
    (("b", "B", "A", 900, None, "0.1"), (150, 45), "balance of 150 B is spent, by order 8."),
    (("b", "B", "A", 900, None, "0.2"), (0, 0), "It did not trade. Its owner's balance of 150 B is spent, by order 8."),
    (("a", "C", "A", 100, None, None), (0, 0), "no chain of orders sells A for C"),
    (("b", "A", "B", 100, None, None), (0, 0), "It can sell nothing: its owner has no A."),
    (("a", "A", "B", 0, None, None), (0, 0), "It can sell nothing: its cap is zero."),
    (("a", "A", "B", 7, None, 1), (0, 0), "It was left out: its limit of 1 B per A is more than the tolerance below"),
    (("a", "A", "B", 7, None, "2.45"), (0, 0), "It was left out: it could sell 7 A more, yet order 2, behind it"),
]


def solved(batch, prices, ranks, fills):
    clearing = Clearing(list(map(Decimal, prices)), ranks, *(integers(side) for side in zip(*fills, strict=True)))
    verdict = check(batch, RULES, clearing)
    assert verdict.unsafe is None
    facts = {"lost_utility": 0.25, "reference": 1, "methods": (), "iterations": 0, "timed_out": True}
    return batch, Solution(
        batch,
        RULES,
        Result(clearing=clearing, verdict=verdict, seconds={"load": 0.0}, **facts),
        method="path",
        read_seconds=0,
    )


@pytest.fixture(scope="module")
def mixed():
    columns = ("trader", "sell", "buy", "max_sell", "max_buy", "min_price")
    rows = [dict(zip(columns, order, strict=True)) for order, _, _ in CASES]
    balances = {"a": dict.fromkeys("ABC", 10_000), "b": {"B": 150}}
    batch = read_batch(rows, decimals=dict.fromkeys("ABC", 0), balances=balances)
    return solved(batch, [3, 1, 1], [1, 1, 0], [fill for _, fill, _ in CASES])


@pytest.mark.parametrize("number", range(1, len(CASES) + 1))
def test_every_order_is_explained(mixed, number):
    assert CASES[number - 1][2] in mixed[1].explain(number)


def test_those_left_out_are_named(mixed):
    tables, page = SolutionTables(*mixed), solve_page(*mixed)
    assert mixed[1].left_out == [13, 14]
    assert list(mixed[1].to_frame().query("left_out")["order"]) == [13, 14]
    assert tables.left_out(1)[1] == [[13, "a", "A", "B", 1, Decimal("2.7")]]
    for text in ("not an equilibrium", "leaves out 2 orders", "loses 25%", "time limit", "<h2>Left out"):
        assert text in page


def test_a_short_table_has_the_largest_fills(mixed):
    assert [row[0] for row in SolutionTables(*mixed).fills(2)[1]] == [1, 6]


def ring(tokens):
    ids = list(tokens)
    orders = [
        {"accountID": "<b>", "sellToken": sell, "buyToken": buy, "sellAmount": 1000, "buyAmount": 1}
        for sell, buy in zip(ids, ids[1:] + ids[:1], strict=True)
    ]
    return solved(
        read_batch({"tokens": tokens, "orders": orders}), [1] * len(ids), [0] * len(ids), [(1000, 900)] * len(ids)
    )


def test_aliases_count_whole_tokens():
    tokens = {"T0": {"alias": "X", "decimals": 3}, "T1": {"alias": "X", "decimals": 1}, "T2": {"alias": "Y"}}
    assert SolutionTables(*ring(tokens)).tokens() == (
        ["token", "price in X (T1)", "sold", "commission"],
        [["X (T0)", 100, 1, Decimal("0.1")], ["X (T1)", 1, 100, 10], ["T2", Decimal("0.1"), 1000, 100]],
    )


@pytest.mark.parametrize("size", [2, 60, 70])
def test_the_graph_keeps_names_as_text(size):
    page = solve_page(*ring(["<script>", r"$\frac{1$", *(f"T{n}" for n in range(size - 2))]))
    graph = page[page.index("<svg") : page.index("</svg>")]
    texts = set(re.findall(r">([^<>]+)</text>", graph))
    assert {"&lt;script&gt;", r"$\frac{1$", "traded"} <= texts
    assert len(texts) == min(size, 60) + 1
    assert ("the busiest 60 of 70" in page) == (size == 70)
    assert not re.search("<script|<b>|://", page)
