"""`verify --on-chain` gives the batch exchange's verdict, and plain `verify` keeps its own."""

import json
from dataclasses import asdict
from pathlib import Path

import pytest

import clearbook

FLAGS = "--commission 0.001 --tolerance 0.01 --decimals A=0,B=0,C=0"
MARKET = ["ann,A,B,10000000,,0.5", "bea,B,A,10000000,,0.5"]
WHOLE = {1: (10_000_000, 9_990_000), 2: (10_000_000, 9_990_000)}


@pytest.fixture
def verdicts(offline, order_file):
    """Those of `verify` and `verify --on-chain`, by default at par."""

    def both(rows, fills, **prices):
        orders = [{"order": n, "sold": str(sold), "bought": str(bought)} for n, (sold, bought) in fills.items()]
        document = {"prices": dict.fromkeys("ABC", "1") | prices, "ranks": dict.fromkeys("ABC", -7), "orders": orders}
        Path("s.json").write_text(json.dumps(document))
        file = order_file(*rows, header="trader,sell,buy,max_sell,max_buy,min_price")
        results = [offline.result(f"verify {file} s.json {FLAGS} --json {flag}") for flag in ("", "--on-chain")]
        plain, on_chain = (json.loads(each.out) for each in results)
        assert [each.code for each in results] == [not plain["equilibrium"], not on_chain["equilibrium"]]
        options = {"commission": "0.001", "tolerance": "0.01", "decimals": dict.fromkeys("ABC", 0)}
        assert asdict(clearbook.verify_on_chain(file, document, **options)).items() <= on_chain.items()
        return plain["equilibrium"], on_chain

    return both


def test_both_accept_a_fair_solution(verdicts):
    plain, on_chain = verdicts(MARKET, WHOLE)
    assert (plain, on_chain["message"]) == (True, "All five rules hold: the exchange accepts this solution.")


def test_only_the_exchange_refuses_an_order_that_is_filled_out_of_the_commission(verdicts):
    plain, on_chain = verdicts([*MARKET, "cy,C,A,9000,,0.5"], WHOLE | {3: (9000, 8991)})
    assert (plain, on_chain["rule"], on_chain["token"]) == (True, 5, "C")
    assert "of the 9000 C sold, 9000 C is left over" in on_chain["message"]


def test_only_the_exchange_refuses_a_needless_sale_for_nothing(verdicts):
    plain, on_chain = verdicts([*MARKET, "cy,A,B,9000,,0.995"], WHOLE | {3: (1, 0)})
    assert (plain, on_chain["rule"], on_chain["token"]) == (True, 5, "A")
    assert "buys nothing" in on_chain["message"]


def test_only_the_exchange_takes_a_last_atom_that_buys_part_of_its_due(verdicts):
    rows = ["ann,A,B,10000,,995", "bea,B,A,5000000,,0.0009"]
    plain, on_chain = verdicts(rows, {1: (5001, 4_995_500), 2: (5_000_000, 4995)}, A="1000")
    assert (plain, on_chain["equilibrium"]) == (False, True)


def test_a_fill_at_a_rate_of_its_own_is_refused_though_no_margin_could_state_it(verdicts):
    rows = [*MARKET, "cy,A,B,90000,,0.1"]
    assert [verdicts(rows, WHOLE | {3: (90_000, 80_000)})[1][key] for key in ("rule", "order")] == [1, 3]


def test_a_limit_is_rounded_up_as_the_exchange_holds_it(verdicts):
    rows = ["ann,A,B,10000000,,0.9990001", MARKET[1]]
    plain, on_chain = verdicts(rows, {1: (10**7, 9_990_009), 2: (10**7, 9_989_990)}, A="1.000001")
    assert (plain, on_chain["rule"], on_chain["order"]) == (True, 2, 1)


@pytest.mark.parametrize(
    ("row", "cause"), [("cy,A,C,3999,,5", "under the minimum"), ("cy,C,A,9000,,", "minimum price")]
)
def test_an_order_that_the_exchange_would_not_take_is_named(verdicts, row, cause):
    _, on_chain = verdicts([*MARKET, row], WHOLE)
    assert (on_chain["equilibrium"], on_chain["rule"], on_chain["order"]) == (False, None, 3)
    assert cause in on_chain["message"]
