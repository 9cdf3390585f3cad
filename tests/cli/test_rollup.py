import json
from decimal import Decimal
from pathlib import Path

import pytest

from clearbook import Network
from clearbook_cli import accounts
from support.raw import Raw
from support.release import released
from support.rollup_trading import served


@pytest.fixture
def rollup(cli, base_token, quote_token):
    """What `deploy` says of it. In its second epoch, alice has 5 WETH free and bob 5,000 USDC."""
    tokens = f"{base_token.address},{quote_token.address}"
    deployed = cli.json(f"deploy rollup --tokens {tokens} --epoch-seconds 3600 --window-seconds 7200")
    assert "free from the next epoch, in 3," in cli("deposit 5 WETH")
    assert cli.json("deposit USDC 5000 --account bob")["amounts"] == {"USDC": "5000"}
    assert "`clearbook skip 3" in cli.refused("order WETH USDC --max-sell 2 --min-price 1990")
    cli("skip 3600")
    return deployed


def funds(cli, token, account="alice"):
    held = cli.json(f"balance --account {account}")["tokens"][token]
    return {column: Decimal(amount) for column, amount in held.items() if amount != "0"}


@pytest.mark.parametrize("version", [1, 2])
def test_deploy_and_status_warn_of_the_released_judges_weaker_rules(cli, net, base_token, version):
    judge = Raw.deploy(net, released("OneStep") if version == 1 else "OneStep").address
    for line in f"deploy rollup --tokens {base_token.address},ETH --judge {judge}", "status", "rollup status":
        said = cli.result(line)
        assert (said.code, "has version 1's rules" in said.err) == (0, version == 1)
    assert cli.json("status")["version"] == cli.json("rollup status")["version"] == version


def test_every_parameter_is_a_flag_and_is_recorded_and_exported(cli, base_token, quote_token, records):
    line = (
        f"deploy rollup --tokens {base_token.address},{quote_token.address},ETH --name fast --units WETH=1e-6,ETH=1 "
        "--minimums USDC=10 --commission 2^-10 --tolerance 0.01 --epoch-seconds 12 --window-seconds 100 "
        "--clock-seconds 50 --move-seconds 5 --stake 2 --bond 0.2"
    )
    said = cli.json(line)
    assert [(each["unit"], each["minimum"]) for each in said["tokens"]] == [
        ("0.000001", "0.004096"),
        ("0.000001", "10"),
        ("1", "4096"),
    ]
    seconds = [said[f"{name}_seconds"] for name in ("epoch", "window", "clock", "move")]
    assert (seconds, said["stake"], said["bond"]) == ([12, 100, 50, 5], "2", "0.2")
    assert (said["commission"], said["tolerance"]) == ("0.0009765625", "0.01")
    (chain,) = json.loads(records.read_text())["chains"].values()
    assert (chain["markets"]["fast"]["venue"], chain["markets"]["fast"]["address"]) == ("rollup", said["address"])

    other = cli.json(f"deploy rollup --tokens {base_token.address},ETH --stake 1 --judge {said['judge']}")
    assert (other["name"], other["judge_gas"], other["bond"], said["judge_gas"] > 10**6) == ("rollup", 0, "0.01", True)
    cli("export out")
    assert json.loads(Path("out/addresses.json").read_text())["markets"]["fast"].items() <= said.items()
    assert "postBlobs" in {each.get("name") for each in json.loads(Path("out/abi/Rollup.json").read_text())}
    assert Path("out/contracts/rollup/IRollup.sol").is_file()


@pytest.mark.parametrize(
    ("flags", "words", "code"),
    [
        ("rollup --tokens ETH", "2 to 64 tokens", 1),
        ("rollup --tokens {pair} --units WETH=0.3", "power of ten", 1),
        ("rollup --tokens {pair} --units DAI=1", "does not list 'DAI'", 1),
        ("rollup --tokens {pair} --units WETH", "not a token and its unit", 2),
        ("rollup --tokens {pair} --stake 1 --bond 0.5", "a tenth of the stake", 1),
        ("rollup --tokens {pair} --epoch-seconds 0", "an epoch cannot last 0", 1),
        ("rollup --tokens {pair} --judge {token}", "is not this Clearbook's OneStep", 1),
        ("rollup --tokens {pair} --fee 1", "--fee is for the", 2),
        ("batch --tokens {pair} --stake 1", "--stake is for the rollup venue", 2),
    ],
)
def test_a_bad_deployment_sends_nothing(cli, base_token, head, flags, words, code):
    before, line = head(), flags.format(pair=f"{base_token.address},ETH", token=base_token.address)
    assert words in cli.refused(f"deploy {line}", code=code)
    assert head() == before


@pytest.mark.parametrize(
    ("flags", "is_warned"), [("", False), ("--window-seconds 86399", True), ("--clock-seconds 86399", True)]
)
def test_off_a_devnet_a_short_window_or_clock_is_warned_of(cli, base_token, alice, monkeypatch, flags, is_warned):
    with monkeypatch.context() as patch:
        patch.setattr(Network, "is_devnet", False)
        patch.setattr(accounts, "signer", lambda *_: alice)
        result = cli.result(f"deploy rollup --tokens {base_token.address},ETH {flags}")
    assert (result.code, "under a day" in result.err) == (0, is_warned)


def test_from_wallet_to_wallet_with_no_node(cli, rollup, order_file):
    file = order_file("alice,ask,2,1990", "bob,bid,2,2010", "alice,ask,1,2500")
    submitted = cli.result(f"submit {file} --base WETH --quote USDC --json")
    assert "no max_buy" in submitted.err
    document = json.loads(submitted.out)
    assert [each["label"] for each in document["orders"]] == ["f39f-1", "7099-1", "f39f-3"]
    assert len(document["transactions"]) == 2
    assert cli.json("pay 80 USDC --to carol --account bob")["amounts"] == {"USDC": "80"}
    assert "`clearbook close --wait`" in cli.refused("close")
    cli("skip 3600")
    assert 2009 < Decimal(cli.json("close --account judy")["prices"]["WETH"]) <= 2010
    first, second = cli.json("status")["orders"]
    assert (first["status"], first["sold"], second["status"]) == ("filled", "2", "open")
    assert "Cancelled f39f-3" in cli("cancel f39f-3")
    assert "cancelling" in cli("status")
    assert "There are no open orders" in cli("cancel --all")
    cli("skip 3600")

    assert cli.json("withdraw")["amounts"] == {"WETH": "3", "USDC": first["bought"]}
    assert cli.json("withdraw 30 USDC --account carol")["amounts"] == {"USDC": "30"}
    assert "nothing free" in cli("withdraw")
    assert "run `clearbook rollup node`" in cli("claim")
    cli("skip 7200")
    cli("rollup node --once --account judy")
    assert "The last open window ends in 7," in cli("claim")
    assert funds(cli, "WETH") == {"wallet": 999_995, "leaving": 3}
    cli("skip 7200")
    assert cli.json("claim")["amounts"] == {"WETH": "3", "USDC": first["bought"]}
    assert cli("claim --account judy").endswith("Took back 10 ETH of stakes and winnings.\n")
    assert funds(cli, "USDC", "carol") == {"wallet": 10**6, "free": 50, "claimable": 30}
    assert "Claimed 30 USDC" in cli("claim USDC --owner carol")
    assert (funds(cli, "WETH"), funds(cli, "USDC", "carol")["wallet"]) == ({"wallet": 999_998}, 1_000_030)


def test_through_a_node_nothing_is_sent_to_l1(cli, rollup, net, head, monkeypatch):
    with served(net, rollup["address"]) as node:
        before = head()
        placed = cli.json(f"order WETH USDC --max-sell 2 --min-price 1990 --node {node.url}")
        monkeypatch.setenv("CLEARBOOK_NODE", node.url)
        assert "through the node" in cli("pay 1 WETH --to bob")
        assert cli.json("withdraw WETH") == {"amounts": {"WETH": "2"}, "hash": None, "gas": 0}
        assert "has 0 WETH free" in cli.refused("pay 1 WETH --to bob")
        assert (placed["hash"], placed["gas"], head()) == (None, 0, before)
        node.work()
        assert cli.json(f"cancel {placed['id']}") == {"gas": 0, "transactions": []}
        node.work()
        cli("skip 3600")
        assert funds(cli, "WETH") == {"wallet": 999_995, "free": 2, "leaving": 2}
    assert "leave the node out" in cli.refused("balance")


def test_history_and_a_snapshot(cli, rollup):
    cli("pay 1 WETH --to bob")
    cli("skip 3600")
    assert cli.json("history")["total"]["changes"] == {"WETH": "4"}
    assert cli.json("rollup snapshot state.bin") == {"file": "state.bin", "assertion": 0, "epoch": 0, "bytes": 82}
    assert "cannot write" in cli.refused("rollup snapshot /dev/null/state.bin")


def test_a_verb_that_makes_no_sense_says_what_to_use(cli, rollup, request, monkeypatch):
    market = request.getfixturevalue("market")
    for line, words in {
        "bid 1 2000": "use `clearbook order SELL BUY --max-sell",
        "order WETH USDC --max-buy 1 --min-price 1": "no max_buy",
        "void": "`clearbook cancel`",
        "keep --once": "`clearbook rollup node`",
        "claim f39f-1": "fills need no claim",
        "claim --everyone": "fills need no claim",
        f"withdraw --to {market['address']}": "`clearbook claim --to`",
        "withdraw 1": "say which token",
        "withdraw USDC": "no USDC free",
        "cancel 1-2": "not an order's id",
    }.items():
        assert words in cli.refused(f"{line} --market rollup")

    assert "`clearbook withdraw --to ADDRESS`" in cli.refused("pay 1 WETH --to bob --market call")
    for line in "balance --node unset://", "claim --owner bob", "deposit 1 WETH --wait":
        assert "is for the rollup venue, not for call" in cli.refused(f"{line} --market call", code=2)
    monkeypatch.setenv("CLEARBOOK_NODE", "unset://")
    assert "wallet" in cli("balance --market call")


def test_a_deposit_can_wait_until_it_is_free(cli, base_token):
    cli(f"deploy rollup --tokens {base_token.address},ETH --epoch-seconds 1")
    cli("deposit 1 ETH --wait")
    assert funds(cli, "ETH")["free"] == 1
