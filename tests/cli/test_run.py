import csv
from decimal import Decimal
from pathlib import Path

import pytest

from clearbook.chain.network import node_of

WITH_IDS = "trader,side,amount,price,id,type"

WORKED_EXAMPLES = {
    "one pair": (["a,bid,5,12", "b,ask,5,10"], "11", ["5", "5"]),
    "pro rata": (["a,bid,100,7", "b,bid,20,7", "c,ask,60,7"], "7", ["50", "10", "60"]),
    "a partial fill": (["a,bid,8,12", "b,ask,5,10", "c,ask,5,20"], "12", ["5", "5", "0"]),
    "midpoint": (["a,bid,1,26", "b,bid,1,25", "c,ask,1,10", "d,ask,1,20", "e,ask,1,30"], "22.5", list("11110")),
    "indivisible": (["a,bid,1,5", "b,bid,1,5", "c,bid,1,5", "d,ask,1,5"], "5", ["0", "0", "1", "1"]),
    "only bids": (["a,bid,1,5", "b,bid,2,6"], None, ["0", "0"]),
    "no orders": ([], None, []),
}


def outcome(document):
    changes = {name: trader["change"] for name, trader in document["traders"].items()}
    return document["price"], document["volume"], document["orders"], changes


@pytest.mark.parametrize(("rows", "price", "fills"), WORKED_EXAMPLES.values(), ids=WORKED_EXAMPLES)
def test_the_chain_and_the_model_give_the_worked_examples(cli, net, order_file, rows, price, fills):
    command = f"run {order_file(*rows)} --venue call --decimals BASE=0,QUOTE=6"
    played = cli.json(f"{command} --network {net.url}")
    assert (played["price"], [order["filled"] for order in played["orders"]]) == (price, fills)
    assert outcome(played) == outcome(cli.json(f"{command} --no-chain"))


def test_the_document_is_true_to_the_chain(cli, net, order_file):
    file = order_file("alice,bid,1,7.0001", "bob,bid,2,7.0001", "carol,ask,1,6.9")
    played = cli.json(f"run {file} --network {net.url} --decimals QUOTE=6")
    assert (
        " ".join(played).removesuffix(" notes")
        == "venue fork market tokens price volume surplus orders traders transactions rounds trades"
    )
    assert (played["venue"], played["fork"], played["price"], played["volume"]) == ("call", "osaka", "7.0001", "1")

    for sent in played["transactions"]:
        receipt = node_of(net).rpc.request("eth_getTransactionReceipt", sent["hash"])
        assert (int(receipt["status"], 16), int(receipt["gasUsed"], 16)) == (1, sent["gas"])
    steps = list(dict.fromkeys(sent["step"] for sent in played["transactions"]))
    assert steps == ["deploy", "fund", "deposit", "submit", "close", "claim", "withdraw"]
    assert [sent["order"] for sent in played["transactions"] if sent["step"] == "submit"] == [1, 2, 3]

    base, quote = (net.token_at(played["tokens"][symbol]) for symbol in ("BASE", "QUOTE"))
    funded = {"alice": ("0", "7.0001"), "bob": ("0", "14.0002"), "carol": ("1", "0")}
    for name, trader in played["traders"].items():
        for token, before in zip((base, quote), funded[name], strict=True):
            assert token.balance_of(trader["address"]) - Decimal(before) == Decimal(trader["change"][token.symbol])
    assert (base.balance_of(played["market"]), quote.balance_of(played["market"])) == (0, Decimal("0.000001"))


def test_a_cancelled_order_does_not_trade(cli, net, order_file):
    file = order_file("a,bid,5,14,x", "b,ask,5,10", ",,,,x,cancel", "c,bid,5,12", header=WITH_IDS)
    played = cli.json(f"run {file} --network {net.url}")
    assert played["price"] == "11"
    assert [(o["order"], o["filled"], o["cancelled"]) for o in played["orders"]] == [
        (1, "0", True),
        (2, "5", False),
        (4, "5", False),
    ]
    assert [sent["order"] for sent in played["transactions"] if sent["step"] == "cancel"] == [3]
    assert outcome(played) == outcome(cli.json(f"run {file} --no-chain"))


def test_a_second_run_on_one_devnet_gives_the_same(cli, net, order_file):
    command = f"run {order_file('a,bid,5,12', 'b,ask,5,10')} --network {net.url}"
    first, second = cli.json(command), cli.json(command)
    assert first["market"] != second["market"]
    assert outcome(first) == outcome(second)
    assert second["traders"]["a"]["change"] == {"BASE": "5", "QUOTE": "-55"}


def test_the_demo_shows_fills_and_gas_on_a_devnet_of_its_own(offline):
    lines = offline("demo").splitlines()
    assert lines[0] == "8 orders: 4 BASE traded at 2001.5 QUOTE."
    assert [line.split()[:2] for line in lines[-4:]] == [
        ["submit", "8"],
        ["close", "1"],
        ["claim", "1"],
        ["withdraw", "6"],
    ]
    assert not Path("clearbook.json").exists()


def test_the_tables(offline, order_file):
    assert offline(f"run {order_file('alice,bid,5,12', '太郎,ask,5.5,10')} --no-chain").splitlines() == [
        "2 orders: 5 BASE traded at 10 QUOTE.",
        "",
        "order  trader  side  amount  price  filled",
        "-----  ------  ----  ------  -----  ------",
        "    1  alice   bid        5     12       5",
        "    2  太郎    ask      5.5     10       5",
        "",
        "trader  BASE change  QUOTE change",
        "------  -----------  ------------",
        "alice             5           -50",
        "太郎             -5            50",
    ]


def test_a_long_table_is_cut_and_its_csv_is_not(offline, order_file):
    out = offline(f"run {order_file(*['a,bid,1,1'] * 100)} --no-chain --csv out.csv")
    assert "... and 60 more; --csv and --json have them all" in out
    assert len(Path("out.csv").read_text().splitlines()) == 101


def test_round_prices_rounds_bids_down_and_asks_up(offline, order_file):
    command = f"run {order_file('a,bid,1,2345.67', 'b,ask,1,2345.61')} --no-chain"
    assert (
        offline.refused(f"{command} --tick 0.1").splitlines()[0]
        == "orders.csv, line 2: price 2345.67 is off the grid; use 2345.6 or 2345.7"
    )
    assert [order["price"] for order in offline.json(f"{command} --round-prices")["orders"]] == ["2345.6", "2345.7"]


@pytest.mark.parametrize(
    ("name", "in_terminal", "in_csv"),
    [
        ("=1+1", "=1+1", "'=1+1"),
        ("@SUM(A1)", "@SUM(A1)", "'@SUM(A1)"),
        ("-2+3", "-2+3", "'-2+3"),
        ("\x1b[2Jx", r"\x1b[2Jx", r"\x1b[2Jx"),
        ("a\nb", r"a\nb", "a\nb"),
        ("a\u202eb", r"a\u202eb", "a\u202eb"),
        ("[bold]<b>{x}", "[bold]<b>{x}", "[bold]<b>{x}"),
        ("Zoë, 太郎", "Zoë, 太郎", "Zoë, 太郎"),
    ],
)
def test_a_name_stays_text(offline, order_file, name, in_terminal, in_csv):
    command = "run " + order_file(f'"{name}",bid,1,1') + " --no-chain"
    assert offline(f"{command} --csv out.csv").splitlines()[-1].startswith(f"{in_terminal} ")
    with Path("out.csv").open(newline="", encoding="utf-8") as file:
        assert [row["trader"] for row in csv.DictReader(file)] == [in_csv]
    assert list(offline.json(command)["traders"]) == [name]


@pytest.mark.parametrize("venue", ["call", "lissy"])
def test_the_report_is_written_beside_the_json(cli, net, order_file, venue):
    file = order_file("<b>eve</b>,bid,5,12", "bob,ask,5,10")
    assert cli.json(f"run {file} --venue {venue} --network {net.url} --report run.html")["volume"] == "5"
    page = Path("run.html").read_text()
    assert ("<svg" in page, "&lt;b&gt;eve" in page, "<b>eve" in page) == (True, True, False)
    assert "is an input" in cli.refused(f"run {file} --report {file}")
    assert "same file" in cli.refused(f"run {file} --report x --csv x", code=2)
