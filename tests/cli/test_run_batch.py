import csv
import json
from dataclasses import replace
from decimal import Decimal
from functools import partial
from pathlib import Path

import pytest

from clearbook.chain.network import node_of
from clearbook.venues.batch import replay
from support.runs import MULTI, RING, on_chain_and_off


@pytest.fixture
def both(cli, net):
    return partial(on_chain_and_off, cli, net, "batch")


def steps(document, *names):
    return [(sent["step"], sent["order"]) for sent in document["transactions"] if sent["step"] in names]


def test_a_ring_trades_and_the_document_is_true_to_the_chain(both, cli, net, order_file):
    file = order_file(*RING, header=MULTI)
    played = both(f"{file} --decimals USDC=6")
    assert (played["venue"], played["fork"], played["price"], played["equilibrium"]) == ("batch", "osaka", None, True)
    assert [Decimal(order["sold"]) > 0 for order in played["orders"]] == [True, True, True, False]
    assert cli.json(f"solve {file}").keys() <= played.keys()
    Path("solution.json").write_text(json.dumps(played))
    assert cli.result(f"verify {file} solution.json --decimals USDC=6").code == 0

    for sent in played["transactions"]:
        receipt = node_of(net).rpc.request("eth_getTransactionReceipt", sent["hash"])
        assert (int(receipt["status"], 16), int(receipt["gasUsed"], 16)) == (1, sent["gas"])
    order_of_steps = list(dict.fromkeys(sent["step"] for sent in played["transactions"]))
    assert order_of_steps == ["deploy", "fund", "deposit", "submit", "close", "claim", "withdraw"]

    funded = {("alice", "WETH"): 2, ("alice", "DAI"): 5, ("bob", "USDC"): 4000, ("carol", "DAI"): 4100}
    for symbol, address in played["tokens"].items():
        token = net.token_at(address)
        assert token.balance_of(played["market"]) == Decimal(played["commissions"][symbol])
        for name, trader in played["traders"].items():
            gain = token.balance_of(trader["address"]) - funded.get((name, symbol), 0)
            assert gain == Decimal(trader["change"][symbol])


def test_a_single_pair_file_has_one_price_fills_in_base_and_cancels(both, order_file):
    rows = "a,bid,5,14,x", "b,ask,5,10", ",,,,x,cancel", "c,bid,8,12", "d,ask,1,20"
    played = both(f"{order_file(*rows, header='trader,side,amount,price,id,type')} --decimals QUOTE=6")
    assert steps(played, "submit", "cancel") == [
        ("submit", 1),
        ("submit", 2),
        ("cancel", 3),
        ("submit", 4),
        ("submit", 5),
    ]
    cancelled, ask, bid, dear = played["orders"]
    assert [(each["order"], each["cancelled"]) for each in (cancelled, bid)] == [(1, True), (4, False)]
    assert (cancelled["filled"], ask["filled"], dear["filled"], played["volume"]) == ("0", "5", "0", "5")
    assert (bid["max_sell"], bid["max_buy"], bid["min_price"]) == ("96", "8", "0.083334")
    assert bid["filled"] == bid["bought"] == played["traders"]["c"]["change"]["BASE"]
    assert float(bid["filled"]) == pytest.approx(5, rel=1e-4)
    assert float(played["price"]) == pytest.approx(12, rel=2e-3)
    assert played["traders"]["a"]["change"] == {"BASE": "0", "QUOTE": "0"}


@pytest.mark.parametrize(
    ("rows", "header"),
    [
        ((), MULTI),
        (("a,A,B,1,,1",), MULTI),
        (("a,bid,5,14,x", ",,,,x,cancel"), "trader,side,amount,price,id,type"),
    ],
    ids=["no orders", "no cycle", "all cancelled"],
)
def test_files_in_which_nothing_trades(both, order_file, rows, header):
    played = both(f"{order_file(*rows, header=header)} --report page.html")
    assert (played["price"], played["volume"], played["equilibrium"]) == (None, "0", True)
    assert {change for trader in played["traders"].values() for change in trader["change"].values()} <= {"0"}


def test_a_market_order_takes_its_limit_from_the_equilibrium(both, cli, order_file):
    file = order_file("a,A,B,1,,", "b,B,A,2000,,0.0004", "c,C,A,,3,", header=MULTI)
    rate = float(cli.json(f"solve {file}")["orders"][0]["bought"])
    played = both(f"{file} --slippage 5%")
    market, limit, stray = played["orders"]
    assert float(market["min_price"]) == pytest.approx(0.95 * rate, rel=1e-4)
    assert (market["market_order"], market["sold"], limit["market_order"], stray["sold"]) == (True, "1", False, "0")
    assert all(words in " ".join(played["notes"]) for words in ("2 market orders", "slippage of 5%", "no cycle"))
    assert "slippage of 1%" in cli(f"run {file} --venue batch --no-chain")


def test_with_no_equilibrium_the_batch_is_void(both, order_file, monkeypatch):
    prove = replay.prove
    monkeypatch.setattr(replay, "prove", lambda *args, **kw: replace(prove(*args, **kw), most_left_out=2))
    played = both(order_file("a,A,B,1,,0.5", "b,B,A,1,,0.5", header=MULTI))
    assert (played["equilibrium"], played["left_out"], played["lost_utility"]) == (False, [1, 2], 1)
    assert len(steps(played, "close")) == 1


def test_sixty_four_tokens_and_several_chunks(both, order_file):
    rows = (f"t{n % 3},T{n % 64},T{(n + 1) % 64},{1 + n % 7},,0.{90 + n % 10}" for n in range(300))
    played = both(order_file(*rows, header=MULTI))
    assert (len(played["tokens"]), played["equilibrium"]) == (64, True)
    assert sum(order["sold"] != "0" for order in played["orders"]) >= 64


def test_every_bad_row_is_listed_before_anything_is_sent(cli, net, head, order_file):
    bad = "a,A,B,1e-15,,1", "a,A,A,1,,1", "a,NFT,A,3,,1", "a,A,B,x,,1", "a,B,A,5e15,,1", "a,B,A,5e15,,1"
    file, before = order_file(*bad, *(f"a,A,T{n},1,,1" for n in range(62)), header=MULTI), head()
    result = cli.result(f"run {file} --venue batch --decimals NFT=0 --network {net.url}")
    assert (result.code, result.out, head()) == (1, "", before)
    expected = {2: "under the minimum", 3: "for itself", 4: "indivisible", 5: "max_sell", 7: "2^112", 69: "lists 64"}
    for problem, (line, words) in zip(result.err.splitlines(), expected.items(), strict=True):
        assert f"line {line}:" in problem
        assert words in problem


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--venue batch --slippage 1", "like 1% or 0.01"),
        ("--venue batch --slippage much", "like 1% or 0.01"),
        ("--venue call --slippage 1%", "for the batch or rollup venue"),
        ("--venue batch --lot 1", "not for batch"),
        ("--venue batch --min-price 1", "not for batch"),
        ("--venue batch --decimals USDT=6", "which no order trades"),
    ],
)
def test_a_wrong_option_is_refused(offline, order_file, options, words):
    assert words in offline.refused(f"run {order_file(*RING, header=MULTI)} {options}", code=2)


def test_the_table_the_csv_and_the_report(cli, net, order_file):
    file = order_file(*RING, "<b>eve</b>,WETH,DAI,0.01,,1000", header=MULTI)
    shown = cli(f"run {file} --venue batch --network {net.url} --csv fills.csv --report page.html")
    with Path("fills.csv").open() as saved:
        rows = list(csv.DictReader(saved))
    assert [row["order"] for row in rows] == list("12345")
    page, gas = Path("page.html").read_text(), f"{int(rows[0]['gas']):,}"
    assert all(words in shown for words in ("5 orders on 3 tokens: 4 traded", gas, "claim"))
    assert all(words in page for words in ("The token graph", "Gas of each step", gas, "&lt;b&gt;eve"))
    assert "<b>" not in page


def test_tokens_that_differ_only_in_case_are_pointed_out(offline, order_file):
    file = order_file("a,A,B,1,,1", "b,b,A,1,,1", header=MULTI)
    assert "differ only in letter case" in offline.result(f"run {file} --venue batch --no-chain").err
