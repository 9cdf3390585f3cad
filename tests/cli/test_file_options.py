"""The options for reading a file, and the readers' notes, on the commands."""

import json
from pathlib import Path

import pytest

from clearbook import ClearbookWarning

OPTIONS = "--columns amount=лоты --encoding cp1251 --symbol X"


@pytest.fixture
def export(scratch):
    rows = ["user,symbol,side,лоты,price", "Анна,X,b,3,2000", "Борис,Y,a,3,1", "Юлия,X,a,2,1990"]
    Path("export.csv").write_text("\n".join(rows), encoding="cp1251")


@pytest.mark.parametrize("command", ["run --no-chain", "run --no-chain --venue batch", "solve"])
def test_a_note_goes_to_standard_error_and_into_the_json(offline, export, command):
    code, out, err = offline.result(f"{command} export.csv {OPTIONS} --json")
    document = json.loads(out)
    assert (code, len(document["orders"])) == (0, 2)
    assert err.count("user as trader") == 1
    assert "user as trader" in document["notes"][0]
    assert "Юлия" in offline(f"{command} export.csv {OPTIONS}")


def test_verify_and_submit_take_the_options(cli, market, export):
    Path("solution.json").write_text(cli(f"solve export.csv {OPTIONS} --json"))
    assert cli.result(f"verify export.csv solution.json {OPTIONS}").code == 0
    assert [order["amount"] for order in cli.json(f"submit export.csv {OPTIONS}")["orders"]] == ["3", "2"]


def test_an_encoding_that_was_assumed_is_named(offline, export):
    result = offline.result("run export.csv --no-chain --columns amount=4 --symbol X")
    assert result.code == 0
    assert "is read as Windows-1252 (cp1252)" in result.err
    assert "--encoding" in result.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--encoding klingon", "there is no encoding 'klingon'"),
        ("--encoding hex", "there is no encoding 'hex'"),
        ("--encoding utf-8", "line 1: this is not utf-8; check --encoding"),
        ("--columns amount", "'amount' does not pair two columns"),
        ("--columns amount=4,Amount=5", "one of our columns twice"),
        ("--encoding cp1251 --columns amount=4", "choose one with --symbol"),
    ],
)
def test_mistakes(offline, export, options, message):
    assert message in offline.refused(f"run export.csv --no-chain {options}")


def test_a_cow_auction_plays_without_what_an_exchange_cannot_take(offline):
    def order(sell, buy, offered, asked):
        return {"sellToken": sell, "buyToken": buy, "sellAmount": offered, "buyAmount": asked, "kind": "sell"}

    orders = [order(f"0x{n}", "0xa", 10**9, 10**9) for n in range(70)]
    orders += [
        order("0xa", "0xb", 2 * 10**8, 3 * 10**6),
        order("0xb", "0xa", 4 * 10**6, 10**8),
        order("0xb", "0xa", 5, 5),
    ]
    tokens = {"0xa": {"symbol": "GLD", "decimals": 8}, "0xb": {"symbol": "USD", "decimals": 6}}
    Path("auction.json").write_text(json.dumps({"tokens": tokens, "orders": orders}))
    found = offline.json("run auction.json --venue batch --no-chain")
    assert [(each["order"], each["sold"]) for each in found["orders"]] == [(71, "2"), (72, "4")]
    assert set(found["prices"]) == {"GLD", "USD"}
    assert "leaves aside 70 orders" in found["notes"][1]
    assert "Left aside 1 order that the exchange would refuse, such as auction.json, order 73" in found["notes"][2]


def test_the_clients_take_the_options_as_keywords(export, call_market, net):
    with pytest.warns(ClearbookWarning, match="user as trader"):
        orders = call_market.submit(
            "export.csv", sender=net.accounts[1], columns={"amount": 4}, encoding="cp1251", symbol="X"
        )
    assert [order.amount for order in orders] == [3, 2]
