"""`verify`, on a solution worked out by hand: an A buys 2.7 B, and a B buys 0.3 A."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import clearbook

FLAGS = "--commission 0.1 --tolerance 0.1 --decimals A=0,B=0,C=0"
ORDERS = ["ann,A,B,100,,2", "bea,A,B,100,,2.5", "cy,A,B,100,,2.5", "di,A,B,9,,3", "ed,B,A,,135,", "flo,C,A,5,,"]
FILLS = {1: (100, 270), 2: (50, 135), 5: (453, 135)}


def solution(fills=None, **changes):
    orders = [{"order": n, "sold": str(s), "bought": str(b)} for n, (s, b) in (FILLS | (fills or {})).items()]
    return {"prices": {"A": "3", "B": "1", "C": "1"}, "ranks": {"A": 1, "B": 1, "C": 0}, "orders": orders} | changes


def priced(price):
    return solution(prices={"A": price, "B": "1", "C": "1"})


@pytest.fixture
def line(order_file):
    def write(document, flags=FLAGS, encoding="utf-8"):
        Path("s.json").write_text(document if isinstance(document, str) else json.dumps(document), encoding=encoding)
        return f"verify {order_file(*ORDERS, header='trader,sell,buy,max_sell,max_buy,min_price')} s.json {flags}"

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_valid_solution(offline, line, encoding):
    assert offline(line(solution(), encoding=encoding)) == "All four rules hold: this is an equilibrium.\n"


def test_prices_may_be_numbers_far_outside_a_float(offline, line):
    text = json.dumps(solution(prices="P", ranks={"A": 1.0, "B": 1, "C": -1})).replace(
        '"P"', '{"A": 3e-900, "B": 1e-900, "C": 1e900}'
    )
    assert offline.json(line(text))["equilibrium"] is True


@pytest.mark.parametrize(
    ("document", "rule", "where", "figures"),
    [
        (solution({1: (100, 271)}), 1, "order 1", "at 2.7 B per A, 100 A buys 270 B, not 271 B"),
        (solution({4: (1, 2)}), 2, "order 4", "at 2.7 B per A, below its min_price of 3 B per A"),
        (solution({1: (101, 272)}), 2, "order 1", "101 A, past its max_sell of 100 A"),
        (solution({5: (454, 136)}), 2, "order 5", "136 A, past its max_buy of 135 A"),
        (solution({6: (5, 1)}), 2, "order 6", "different ranks do not trade"),
        (solution({2: (70, 189)}), 3, "token B", "buy 459 B and sell only 453 B"),
        (solution(ranks={"A": 1, "B": 1, "C": 2}), 4, "order 6", "C has rank 2 and A rank 1"),
        (solution({5: (440, 132)}), 4, "order 5", "could sell 13 B more"),
        (solution({2: (0, 0), 3: (50, 135)}), 4, "order 2", "100 A more, yet order 3, behind it in line, trades"),
    ],
)
def test_the_first_broken_rule_is_named(offline, line, document, rule, where, figures):
    code, out, _ = offline.result(line(document))
    assert code == 1
    assert out.startswith(f"Rule {rule} ")
    assert f"at {where}: " in out
    assert figures in out
    code, out, _ = offline.result(line(document) + " --json")
    found, (kind, name) = json.loads(out), where.split()
    assert (code, found["equilibrium"], found["rule"], str(found[kind])) == (1, False, rule, name)
    assert found["safe"] == bool(found["left_out"]) == ("could sell" in figures or "in line" in figures)


def test_a_balance_is_checked_from_python(line):
    line(solution())
    options = {"commission": 0.1, "tolerance": "0.1", "decimals": dict.fromkeys("ABC", 0)}
    assert clearbook.verify("orders.csv", solution(), **options)
    found = clearbook.verify("orders.csv", "s.json", balances={"ann": {"A": 99}}, **options)
    assert not found
    assert found.message.endswith("order 1: with it, ann sells 100 A, past a balance of 99 A.")


def test_the_solution_does_not_choose_its_own_rules(offline, line):
    document = solution(commission="0.1", tolerance="0.1", equilibrium=True)
    assert offline.result(line(document, "--decimals A=0,B=0 --tolerance 0.1")).out.startswith("Rule 1")
    assert offline.result(line(document, "--decimals A=0,B=0 --commission 0.1")).out.startswith("Rule 4")


MALFORMED = {
    "line 1: this is not JSON": "",
    "nested too deeply": "[" * 100_000,
    "is not an object": "[]",
    "appears more than once in one object": '{"prices": {"A": 1, "A": 2}}',
    '"prices" must be there': {},
    '"ranks" must be there': solution(ranks=None),
    '"orders" must be there': solution(orders={}),
    "B has no price": solution(prices={"A": "3"}),
    "B has no rank": solution(ranks={"A": 1}),
    "the rank of A is '0.5'": solution(ranks={"A": 0.5, "B": 0, "C": 0}),
    "'0'; it must be above zero": priced("0"),
    "'-3'; it must be above zero": priced(-3),
    "None, which is not a number": priced(None),
    "True, which is not a number": priced(True),
    "'NaN', which is not a number": priced(float("nan")),
    "'1e999999999'; it must lie between": priced("1e999999999"),
    "'1e-999999999'; it must lie between": priced("1e-999999999"),
    "999..., which is not a number": priced("1e" + "9" * 5000),
    "has more than 1,420 digits": priced("1." + "3" * 100_000),
    "there is no order 7; the batch has orders 1 to 6": solution({7: (1, 1)}),
    "there is no order 0": solution({0: (1, 1)}),
    "order 1 is listed more than once": solution(orders=solution()["orders"] * 2),
    "entry 1 of": solution(orders=[{"order": 1}]),
    "not a whole number of atoms; A has 0 decimals": solution({1: ("99.5", 268)}),
    "must not be negative": solution({1: (-10, -27)}),
    "order 1 sold is '1e99999999'; it must lie": solution({1: ("1e99999999", 1)}),
}


@pytest.mark.parametrize("cause", MALFORMED)
def test_a_malformed_solution_gets_a_sentence(offline, line, cause):
    complaint = offline.refused(line(MALFORMED[cause]))
    assert complaint.startswith("s.json")
    assert cause in complaint


def test_verify_loads_neither_numba_nor_a_chain_library(line):
    script = (
        f"import sys; from clearbook_cli.main import invoke; assert not invoke({line(solution()).split()})\n"
        "print({'numba', 'highspy', 'web3', 'ape', 'pandas'} & sys.modules.keys(), file=sys.stderr)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr == "set()\n"
