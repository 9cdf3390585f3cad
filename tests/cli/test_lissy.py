"""The commands on Lissy's market."""

import random
from pathlib import Path

import pytest

from clearbook.venues.lissy.queues import QUEUES


def outcome(document):
    changes = {name: trader["change"] for name, trader in document["traders"].items()}
    return document["price"], document["volume"], document["surplus"], document["orders"], changes


def test_each_side_trades_at_its_limit_and_ether_changes_leave_out_gas(cli, net, order_file):
    played = cli.json(f"run {order_file('bob,ask,5,10', 'alice,bid,5,12')} --venue lissy --network {net.url}")
    assert (played["price"], played["volume"], played["surplus"], played["tokens"]["QUOTE"]) == (None, "5", "10", None)
    assert outcome(played)[-1] == {"bob": {"BASE": "-5", "QUOTE": "50"}, "alice": {"BASE": "5", "QUOTE": "-60"}}
    steps = list(dict.fromkeys(sent["step"] for sent in played["transactions"]))
    assert steps == ["deploy", "fund", "deposit", "submit", "close", "withdraw"]
    assert net.ether.balance_of(played["market"]) == 10


@pytest.mark.parametrize("queue", QUEUES)
def test_every_queue_gives_what_the_model_does(cli, net, order_file, queue):
    rng = random.Random(queue)
    rows = [
        f"t{n % 5},{rng.choice(['bid', 'ask'])},{rng.randint(1, 40) / 8},{rng.randint(8, 12)},{n}," for n in range(40)
    ]
    file = order_file(*rows[:20], ",,,,19,cancel", *rows[20:], header="trader,side,amount,price,id,type")
    played = cli.json(f"run {file} --venue lissy --queue {queue} --network {net.url}")
    assert played["volume"] != "0"
    assert outcome(played) == outcome(cli.json(f"run {file} --venue lissy --no-chain"))


def test_a_file_too_large_for_one_close_runs_in_steps(cli, net, order_file):
    command = (
        f"run {order_file(*['a,bid,1,2', 'b,ask,1,1'] * 600)} --venue lissy --queue heap-static --network {net.url}"
    )
    assert "past the gas cap" in cli.result(command).err
    assert cli.json(f"{command} --variant stepped")["volume"] == "600"


def test_mistakes(cli, net, order_file, base_token):
    file = order_file("a,bid,1,2")
    assert "--queue is for the lissy venue" in cli.refused(f"run {file} --queue list", code=2)
    assert "--max-orders is for" in cli.refused("deploy call --base A --quote B --max-orders 5", code=2)
    for where in ("--no-chain", f"--network {net.url}"):
        assert "there is no queue 'tree'" in cli.refused(f"run {file} --venue lissy --queue tree {where}")
        assert "there is no variant 'x'" in cli.refused(f"run {file} --venue lissy --variant x {where}")
    assert "18 decimals" in cli.refused(f"run {file} --venue lissy --decimals QUOTE=6")


def test_a_round_by_hand(cli, base_token):
    deployed = cli.json(f"deploy lissy --base {base_token.address} --queue list --round-seconds 600 --max-orders 9")
    assert (deployed["quote"]["symbol"], deployed["variant"], deployed["max_orders"]) == ("ETH", "paper", 9)
    assert "Placed 1-1: bid 5 WETH at 12 ETH" in cli("bid 5 12")
    cli("ask 5 10 --account bob")
    assert "would trade 5 WETH, each side at its own limit" in cli("status")
    assert "no cancellation" in cli.refused("cancel 1-1")
    assert "cannot be voided" in cli.refused("void")
    cli("skip 600")
    assert "fee recipient gets 10 ETH" in cli("close")
    assert "is over" in cli("status")
    assert "The close settles every order" in cli("claim")
    assert cli.json("history --account bob")["total"]["quote"] == "50"
    assert cli.json("withdraw")["amounts"] == {"WETH": "5", "ETH": "0"}
    cli("export out")
    assert Path("out/abi/LissyMarket.json").exists()


def test_void(cli, market, base_token):
    assert "use `clearbook close`" in cli.refused("void")
    cli(f"deploy lissy --base {base_token.address} --grace-seconds 60")
    cli("ask 5 10 --market lissy")
    cli("skip 120")
    cli("void --market lissy")
    assert cli.json("balance --market lissy")["tokens"]["WETH"]["free"] == "5"
