import csv
import json
from decimal import Decimal
from functools import partial
from pathlib import Path

import pytest

from clearbook.chain.network import node_of
from clearbook.venues.traders import trader_account
from clearbook_rollup.client import staging
from support.runs import MULTI, RING, on_chain_and_off


@pytest.fixture
def both(cli, net):
    return partial(on_chain_and_off, cli, net, "rollup")


@pytest.fixture
def dear_blobs(monkeypatch):
    """Blobs' proofs take seconds."""
    monkeypatch.setattr(staging, "blob_base_fee", lambda node: 10**12)


def test_a_ring_goes_from_wallets_to_wallets_and_the_document_is_true_to_the_chain(both, cli, net, order_file):
    file = order_file(*RING, header=MULTI)
    played = both(f"{file} --decimals USDC=6 --csv rows.csv")
    assert (played["venue"], played["fork"], played["price"], played["equilibrium"]) == ("rollup", "osaka", None, True)
    assert [Decimal(order["sold"]) > 0 for order in played["orders"]] == [True, True, True, False]
    assert cli.json(f"solve {file}").keys() <= played.keys()
    Path("solution.json").write_text(json.dumps(played))
    assert cli.result(f"verify {file} solution.json --decimals USDC=6,WETH=9,DAI=9").code == 0
    with Path("rows.csv").open() as rows:
        assert [row["sold"] for row in csv.DictReader(rows)] == [order["sold"] for order in played["orders"]]

    for sent in played["transactions"]:
        receipt = node_of(net).rpc.request("eth_getTransactionReceipt", sent["hash"])
        used = [int(receipt.get(key) or "0", 16) for key in ("status", "gasUsed", "blobGasUsed")]
        assert used == [1, sent["gas"], sent["blob_gas"]]
    steps = list(dict.fromkeys(sent["step"] for sent in played["transactions"]))
    assert steps == ["deploy", "fund", "deposit", "submit", "close", "cancel", "withdraw", "assert", "confirm", "claim"]
    assert [sent["blob_gas"] for sent in played["transactions"] if sent["step"] == "submit"] == [2**17]

    funded = {("alice", "WETH"): 2, ("alice", "DAI"): 5, ("bob", "USDC"): 4000, ("carol", "DAI"): 4100}
    for symbol, address in played["tokens"].items():
        token = net.token_at(address)
        assert token.balance_of(played["market"]) == Decimal(played["commissions"][symbol])
        for name, trader in played["traders"].items():
            gain = token.balance_of(trader["address"]) - funded.get((name, symbol), 0)
            assert gain == Decimal(trader["change"][symbol])
    assert net.ether.balance_of(played["market"]) == 0


@pytest.mark.usefixtures("dear_blobs")
def test_one_file_runs_on_all_five_venues(both, cli, net, order_file):
    file = order_file("alice,bid,5,12", "bob,ask,5,10", "carol,ask,1,20", "dave,bid,1,5")
    played = {venue: cli.json(f"run {file} --venue {venue} --network {net.url}") for venue in ("call", "lissy", "book")}
    played |= {"batch": cli.json(f"run {file} --venue batch --network {net.url}"), "rollup": both(file)}
    for document in played.values():
        filled = [round(Decimal(order["filled"]), 2) for order in document["orders"]]
        changes = {name: trader["change"] for name, trader in document["traders"].items()}
        assert (filled, round(Decimal(document["volume"]), 2)) == ([5, 5, 0, 0], 5)
        assert Decimal("49.99") < Decimal(changes["bob"]["QUOTE"]) <= -Decimal(changes["alice"]["QUOTE"]) <= 60
        assert changes["carol"] == changes["dave"] == {"BASE": "0", "QUOTE": "0"}
    assert not any(sent["blob_gas"] for sent in played["rollup"]["transactions"])


@pytest.mark.usefixtures("dear_blobs")
def test_a_bid_spends_its_whole_budget_and_a_cancel_takes_effect(both, order_file):
    rows = "alice,bid,5,20,,", "bob,ask,50,10,,", "carol,ask,50,9,c,", ",,,,c,cancel"
    played = both(order_file(*rows, header="trader,side,amount,price,id,type") + " --report page.html")
    assert 10 <= Decimal(played["price"]) < Decimal("10.02")
    assert played["traders"]["alice"]["change"]["QUOTE"] == "-100"
    assert [(round(Decimal(each["filled"]), 1), each["cancelled"]) for each in played["orders"]] == [
        (10, False),
        (10, False),
        (0, True),
    ]
    assert "no max_buy" in played["notes"][0]
    assert all(words in Path("page.html").read_text() for words in ("One block on the rollup", "no max_buy"))


@pytest.mark.usefixtures("dear_blobs")
@pytest.mark.parametrize("rows", [(), ("alice,bid,1,5", "bob,ask,1,6")], ids=["no orders", "no cross"])
def test_where_nothing_trades_everything_comes_back(both, order_file, rows):
    played = both(order_file(*rows))
    assert (played["price"], played["volume"], played["equilibrium"]) == (None, "0", True)
    assert all(each["change"] == {"BASE": "0", "QUOTE": "0"} for each in played["traders"].values())
    assert "close" not in {sent["step"] for sent in played["transactions"]}


def test_equal_limits_fill_by_address_and_that_leaves_nobody_out(offline, order_file):
    for names in ("ann", "ben"), ("ben", "ann"):
        file = order_file(*(f"{name},ask,10,10" for name in names), "cy,bid,1,20")
        played = offline.json(f"run {file} --venue rollup --no-chain")
        sellers = {each["trader"] for each in played["orders"][:2] if each["sold"] != "0"}
        first = min(names, key=lambda name: trader_account(name).address.lower())
        assert (sellers, played["equilibrium"]) == ({first}, True)


def test_every_bad_row_is_listed_and_units_can_be_chosen(offline, order_file):
    rows = "a,X,Y,1,2,1", "a,X,Y,1.0000000001,,1", "a,X,Y,0.00001,,1", "a,Y,X,9e9,,1", "b,Y,X,9e9,,1", "a,X,X,1,,1"
    result = offline.result(f"run {order_file(*rows, header=MULTI)} --venue rollup")
    causes = {2: "no max_buy", 3: "not a multiple", 4: "under the minimum", 6: "holds at most", 7: "itself"}
    assert (result.code, len(lines := result.err.splitlines())) == (1, 5)
    assert all(f"line {n}:" in line and cause in line for line, (n, cause) in zip(lines, causes.items(), strict=True))

    file = order_file(*rows[1:3], header=MULTI)
    assert offline.json(f"run {file} --venue rollup --no-chain --units X=1e-12,y=1e-12")["equilibrium"]
    assert "which no order trades" in offline.refused(f"run {file} --venue rollup --units Z=1")
    assert "--units is for the rollup venue" in offline.refused(f"run {file} --venue batch --units X=1", code=2)
