import re
import signal
from dataclasses import replace
from pathlib import Path

import pytest
from eth_account import Account

import clearbook
from clearbook.chain.network import node_of
from clearbook.services.relay.policy import ON_A_DEVNET
from clearbook.services.relay.service import Relay
from clearbook.services.site.site import Site
from support.site import eventually

ROWS = (
    "0,ann,bid,3,101,a,",
    "1,bob,ask,2,99,b,",
    "2,ann,bid,1,100,c,",
    "3,ann,,,,c,cancel",
    "11,cat,ask,2,100,d,",
    "12,bob,bid,1,98,e,",
    "21,cat,ask,1,97,f,",
)
HEADER = "time,trader,side,amount,price,id,action"


@pytest.fixture
def tokens(net):
    return net.token("WETH", permit=True), net.token("USDC", decimals=6, permit=True)


@pytest.fixture
def carol(tokens, monkeypatch):
    """The commands' account, with 100 USDC and no ETH."""
    account = Account.from_key(b"carol".rjust(32))
    tokens[1].mint(account, 100)
    monkeypatch.setenv("KEY", bytes(account.key).hex())
    monkeypatch.setenv("CLEARBOOK_ACCOUNT", "env:KEY")
    return account


def relaying(net, **policy):
    relay = Relay(net, net.accounts[9], Path("clearbook-relay"), replace(ON_A_DEVNET, **{"hold_seconds": 0, **policy}))
    return Site(net, parts=[relay])


def test_a_wallet_with_no_ether_trades_by_the_commands(cli, net, tokens, carol, bob, monkeypatch):
    market = clearbook.CallMarket.deploy(net, base=tokens[0], quote=tokens[1], round_seconds=3600, name="call")
    with relaying(net, fees={"USDC": 1, "WETH": 0}) as site:
        monkeypatch.setenv("CLEARBOOK_RELAY", site.url)
        assert "give --max-relay-fee USDC=1" in cli.refused("deposit 100 USDC --signed")
        assert "asks a fee of 1 USDC" in cli.refused("deposit 100 USDC --signed --max-relay-fee WETH=1")
        signed = "--signed --max-relay-fee usdc=1"
        assert "deposit first" in cli.refused(f"bid 2 10 {signed}")
        assert cli(f"deposit 100 USDC {signed}") == "Deposited 100 USDC through the relay, for a fee of 1 USDC.\n"
        cli(f"bid 3 9 {signed}")
        assert [each["status"] for each in cli.json(f"cancel --all {signed}")["messages"]] == ["done"]
        placed = cli.json(f"bid 2 10.00001 --round-prices {signed}")
        assert [(hex(each.id), each.label) for each in market.orders(owner=carol)] == [(placed["id"], placed["label"])]
        assert "use `clearbook bid --signed`" in cli.refused(f"order USDC WETH --max-sell 1 --min-price 1 {signed}")

        market.ask(2, 10, sender=bob)
        net.skip(3600)
        market.close(sender=bob)
        assert "Withdrew all free WETH through the relay, for no fee." in cli(f"withdraw {signed}")
    assert [token.balance_of(carol) for token in (*tokens, net.ether)] == [2, 75, 0]


def test_the_same_on_a_batch_exchange(cli, net, tokens, carol, bob, monkeypatch):
    exchange = clearbook.BatchExchange.deploy(net, tokens=tokens, batch_seconds=3600, name="batch")
    with relaying(net) as site:
        monkeypatch.setenv("CLEARBOOK_RELAY", site.url)
        cli("deposit 100 USDC --signed --no-wait")
        order = "order USDC WETH --max-sell 20 --min-price 0.05 --signed"
        assert cli(order) == "Placed 1-1 through the relay, for no fee.\n"
        assert "cannot carry --replace" in cli.refused(f"{order} --replace 1-1")
        assert "use `clearbook order" in cli.refused("bid 1 1 --signed")
        assert cli("cancel --all --signed").startswith("Cancelled 1-1 ")
        cli(order)
        exchange.place("WETH", "USDC", max_sell=2, min_price=5, sender=bob)
        net.skip(3600)
        exchange.close(sender=bob)
        cli("withdraw --signed")
    assert [round(token.balance_of(carol), 1) for token in (*tokens, net.ether)] == [2, 80, 0]


def test_a_message_that_waits_can_be_killed(cli, net, market):
    cli("deposit 100 USDC")
    with relaying(net, hold_seconds=3600) as site:
        saved = cli.json(f"bid 2 10 --signed --relay {site.url} --no-wait --expires-in 3000")
        assert (saved["status"], saved["id"]) == ("pending", None)
        assert cli(f"kill {saved['nonce']}").startswith("Killed nonce 0, for ")
        assert "nonce 0 is spent" in cli.refused("kill 0")
        cli(f"bid 2 10 --signed --relay {site.url} --no-wait --expires-in 3000")
        cli("kill --all")
    with (relay := Relay(net, net.accounts[9], Path("clearbook-relay"))):
        eventually(lambda: [fate.status for _, fate in relay.queued("call", saved["owner"])] == ["void"] * 2)
    assert "no relay answers" in cli.refused(f"bid 2 10 --signed --relay {site.url}")


def test_mistakes_with_signed_messages_are_named(cli, order_file, monkeypatch):
    monkeypatch.delenv("CLEARBOOK_RELAY", raising=False)
    for line, code, words in [
        ("bid 1 1 --signed", 2, "needs a relay"),
        ("cancel --all --relay unset://", 2, "need --signed"),
        ("bid 1 1 --signed --relay unset:// --replace 1", 1, "cancel first"),
        ("withdraw --signed --relay unset:// --max-relay-fee 0.05", 2, "like USDC=0.05"),
        ("kill", 2, "or --all"),
        ("serve --fee USDC=1", 2, "need --account"),
        (f"run {order_file('ann,bid,1,1')} --venue book --signed", 1, "has no relayed orders"),
    ]:
        assert words in cli.refused(line, code=code)


def test_killing_the_relay_loses_no_order_and_doubles_none(cli, net, market, spawn, alice):
    call, node, operator = clearbook.CallMarket.at(net), node_of(net), net.accounts[9].address
    call.deposit("quote", 1000, sender=alice)
    sent_before = node.nonces.counts([operator], "latest")[operator]

    def start(options):
        process = spawn(f"serve --port 0 --account 9 {options}")
        return process, clearbook.RelayClient(call, re.search(r"http://\S+", process.stdout.readline())[0])

    def kill(process):
        process.kill()
        assert process.wait() == -signal.SIGKILL

    process, relay = start("--hold-seconds 3600")
    messages = [relay.order("bid", amount, 10, sender=alice, expiry=net.now() + 3000) for amount in (1, 2, 3)]
    kill(process)  # They are saved, and not sent.
    assert call.orders(owner=alice) == []

    node.rpc.request("evm_setAutomine", False)
    try:
        process, _ = start("")
        eventually(lambda: node.has_waiting(operator))
        kill(process)  # They are sent, and not mined.
        site = relaying(net)
    finally:
        node.rpc.request("evm_setAutomine", True)
    with site:
        net.skip(1)
        relay = clearbook.RelayClient(call, site.url)
        relay.send(messages[0])
        ids = [relay.wait(message, 60).order_id for message in messages]
    assert [(order.id, order.amount) for order in call.orders(owner=alice)] == list(zip(ids, (1, 2, 3), strict=True))
    assert node.nonces.counts([operator], "latest")[operator] == sent_before + 1


@pytest.mark.parametrize("venue", ["call", "batch"])
def test_a_signed_run_fills_as_a_direct_one(cli, net, order_file, venue):
    line = f"run {order_file(*ROWS, header=HEADER)} --venue {venue} --round-seconds 10"
    model, signed = cli.json(f"{line} --no-chain"), cli.json(f"{line} --signed --network {net.url}")
    assert signed["trades"] == model["trades"] != []
    changes = [{name: own["change"] for name, own in each["traders"].items()} for each in (model, signed)]
    assert changes[0] == changes[1]
    steps = [each["step"] for each in signed["transactions"]]
    assert (steps.count("relay"), {"submit", "resend", "cancel"} & set(steps)) == (3, set())


def test_compare_counts_the_bundles(offline, order_file):
    line = f"compare {order_file(*ROWS, header=HEADER)} --venues call,book --round-seconds 60 --signed"
    document = offline.json(line)
    call, book = document["rows"]
    assert ("relay" in call["gas_by_step"], "submit" in call["gas_by_step"]) == (True, False)
    assert "submit" in book["gas_by_step"]
    assert any("No relay sends the orders of book" in note for note in document["notes"])
