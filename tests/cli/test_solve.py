import csv
import json
import subprocess
import sys
from decimal import localcontext
from fractions import Fraction
from pathlib import Path

import pytest

import clearbook

HEADER = "trader,sell,buy,max_sell,max_buy,min_price"
REAL = Path(__file__).parents[3] / "shared" / "data" / "gnosis"


@pytest.fixture
def book(order_file):
    return order_file("=alice,WETH,USDC,2,,1990", "bob,USDC,WETH,4000,,0.00049", "carol,DAI,USDC,5,,", header=HEADER)


def verified(offline, file, flags="", solve_flags=""):
    text = offline(f"solve {file} {flags} {solve_flags} --json")
    Path("solution.json").write_text(text)
    assert offline(f"verify {file} solution.json {flags}").startswith("All four rules hold")
    return json.loads(text)


def test_the_document(offline, book):
    found = verified(offline, book, "--decimals USDC=6", "--reference usdc")
    assert (found["commission"], found["tolerance"]) == ("0.000030517578125", "0.0009765625")
    assert (found["equilibrium"], found["method"], found["left_out"]) == (True, "equilibrium", [])
    assert found["prices"]["USDC"] == "1"
    assert found["ranks"]["DAI"] < found["ranks"]["USDC"] == found["ranks"]["WETH"]
    price = Fraction(found["prices"]["WETH"])
    bought = Fraction(2 * price * (1 - Fraction(1, 2**15)) * 10**6 // 1, 10**6)
    assert [(each["order"], each["sold"]) for each in found["orders"]] == [(1, "2"), (2, "4000")]
    assert Fraction(found["orders"][0]["bought"]) == bought == 4000 - Fraction(found["commissions"]["USDC"])
    assert Fraction(found["volume"]) == 2 * price + 4000
    gain = bought - 2 * 1990 + price * (Fraction(found["orders"][1]["bought"]) - Fraction("1.96"))
    assert float(found["utility"]) == pytest.approx(float(gain))
    seconds = found["seconds"]
    assert seconds["solve"] == pytest.approx(sum(seconds[n] for n in ("prepare", "prices", "lp", "fills")), abs=1e-5)


def test_for_people(offline, book):
    lines = offline(f"solve {book} --csv fills.csv --report page.html").splitlines()
    assert lines[0].startswith("3 orders on 3 tokens: 2 traded")
    assert lines[1].startswith("This is an equilibrium")
    rows = list(csv.DictReader(Path("fills.csv").read_text().splitlines()))
    assert [(row["trader"], row["min_price"], row["sold"]) for row in rows] == [
        ("'=alice", "1990", "2"),
        ("bob", "0.00049", "4000"),
        ("carol", "", "0"),
    ]
    assert "The token graph" in Path("page.html").read_text()


def test_explain(offline, book):
    assert "on no cycle" in offline(f"solve {book} --explain 3")
    assert "reached its max_sell" in offline.json(f"solve {book} --explain 1")["explanation"]


def test_a_row_for_each_method(offline, book):
    lines = offline(f"solve {book} --method path,tatonnement").splitlines()
    assert [line.split()[:3] for line in lines[2:]] == [["path", "yes", "2"], ["tatonnement", "yes", "2"]]
    rows = offline.json(f"solve {book} --method path,equilibrium")["rows"]
    assert [row["method"] for row in rows] == ["path", "equilibrium"]


def test_options_and_a_warm_start(offline, book):
    found = verified(offline, book, "--commission 0 --tolerance 2^-7", "--threads 1 --time-limit 600")
    assert (found["commission"], found["tolerance"]) == ("0", "0.0078125")
    assert offline.json(f"solve {book} --previous solution.json")["equilibrium"]
    assert "--decimals names USDT, which no order trades" in offline.result(f"solve {book} --decimals USDT=6").err


def test_tokens_that_differ_only_in_case_are_pointed_out(offline, order_file):
    result = offline.result(f"solve {order_file('a,A,B,1,,', 'b,b,A,1,,', header=HEADER)}")
    assert "on 3 tokens: nothing traded" in result.out
    assert "differ only in letter case" in result.err


def test_bids_and_asks(offline, order_file):
    file = order_file(
        "a,bid,1,20,x,", "b,bid,5,12,,", ",,,,x,cancel", "c,ask,5,10,,", header="trader,side,amount,price,id,type"
    )
    found = verified(offline, file)
    assert ([each["order"] for each in found["orders"]], found["prices"]["QUOTE"]) == ([2, 4], "1")
    assert "without those that were cancelled" in offline.refused(f"solve {file} --explain 1")


@pytest.mark.parametrize("rows", [[], ["a,A,B,1,,"], ["a,A,B,0,,", "b,B,A,1,,"]])
def test_nothing_can_trade(offline, order_file, rows):
    file = order_file(*rows, header=HEADER)
    assert verified(offline, file)["orders"] == []
    assert ("nothing traded" if rows else "no orders") in offline(f"solve {file} --report page.html --csv rows.csv")


def test_prices_far_outside_a_float(offline, order_file):
    chain = [row for n in range(6) for row in (f"a,T{n},T{n + 1},1,,2e90", f"b,T{n + 1},T{n},1,,1e-92")]
    file = order_file(*chain, header=HEADER)
    prices = verified(offline, file, solve_flags="--reference T6")["prices"]
    assert Fraction(prices["T0"]) > 10**500
    assert "e+5" in offline(f"solve {file} --reference T6 --report page.html")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--method nlp", "use equilibrium, tatonnement or path"),
        ("--method path,", "there is no method ''"),
        ("--commission 1%", "write it like 0.001 or 2^-15"),
        ("--tolerance 0", "must be above 0"),
        ("--time-limit nan", "is not a number"),
        ("--reference BTC", "use one of WETH, USDC, DAI"),
        ("--explain 99999999999999999999999", "the batch has orders 1 to 3"),
        ("--previous none.json", "does not exist"),
        ("--csv orders.csv", "is an input"),
    ],
)
def test_mistakes(offline, book, flags, cause):
    assert cause in offline.refused(f"solve {book} {flags}")


def test_from_python_under_any_decimal_context(book):
    with localcontext(prec=2):
        orders, options = (
            clearbook.read_orders(book),
            {"balances": {"=alice": {"WETH": "1.2345"}, "bob": {"USDC": 4000}}},
        )
        solution = clearbook.solve(orders, **options)
        assert str(solution.fills[1].sold) == str(solution.volumes["WETH"]) == "1.2345"
        assert clearbook.verify(orders, solution, **options)
        assert clearbook.verify(book, json.loads(json.dumps(solution.to_dict())), **options)
        assert solution.explain(orders[0]) == solution.explain(1) == solution.explain(solution.fills[1])
        assert list(solution.to_frame()["bought"]) == [solution.fills[1].bought, solution.fills[2].bought, 0]
        for previous in (solution, solution.to_dict(), {"WETH": 2000.0, "BTC": 9}):
            assert clearbook.solve(orders, previous=previous).equilibrium


def test_solve_loads_no_chain_library(book):
    script = (
        f"import sys; from clearbook_cli.main import invoke; assert not invoke(['solve', {book!r}])\n"
        "print({'web3', 'ape', 'eth_account', 'pandas', 'matplotlib'} & sys.modules.keys(), file=sys.stderr)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr.endswith("set()\n")


@pytest.mark.skipif(not REAL.is_dir(), reason="the real batches are not here")
def test_a_real_batch_is_in_atoms_and_shown_by_alias(offline):
    file = REAL / "thin-24-tokens.json"
    found = verified(offline, file)
    assert (found["commission"], found["prices"]["T0000"]) == ("0.001", "1")
    assert found["orders"]
    assert all(each["sold"].isdigit() for each in found["orders"])
    assert "price in USDT" in offline(f"solve {file} --reference USDT")
