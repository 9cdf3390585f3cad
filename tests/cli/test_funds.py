import csv
from decimal import Decimal
from pathlib import Path

import pytest


def held(cli, symbol, options=""):
    funds = cli.json(f"balance {options}")["tokens"][symbol]
    return sum(Decimal(funds[part]) for part in ("free", "locked", "claimable"))


def test_the_balance_follows_an_order(cli, market):
    assert cli("deposit 5000 USDC").startswith("Deposited 5000 USDC, for ")
    cli("bid 2 2000")
    assert cli("balance").splitlines()[-1].split() == ["USDC", "995000", "1000", "4000", "0"]
    cli("ask 1 2000 --account bob")
    cli("skip 3600")
    cli("close")
    assert cli.json("balance")["tokens"] == {
        "WETH": {"wallet": "1000000", "free": "0", "locked": "0", "claimable": "1"},
        "USDC": {"wallet": "995000", "free": "1000", "locked": "0", "claimable": "2000"},
    }
    assert cli("withdraw").startswith("Withdrew 1 WETH and 3000 USDC, for ")


@pytest.mark.parametrize(
    ("words", "weth", "usdc"),
    [
        ("all", "3", "40"),
        ("usdc", "0", "40"),
        ("base all", "3", "0"),
        ("1.5 WETH", "1.5", "0"),
        ("quote 1e1", "0", "10"),
    ],
)
def test_ways_to_say_what_to_withdraw(cli, market, words, weth, usdc):
    cli("deposit 3 base")
    cli("deposit USDC 40")
    assert cli.json(f"withdraw {words}")["amounts"] == {"WETH": weth, "USDC": usdc}


def test_withdraw_to_another_address(cli, market, net, quote_token):
    cli("deposit 40 USDC")
    cli(f"withdraw --to {net.accounts[5].address}")
    assert quote_token.balance_of(net.accounts[5]) == 1_000_040


def test_withdrawing_everything_says_when_orders_hold_more(cli, market):
    cli("deposit 1 WETH")
    assert "still hold" not in cli.result("withdraw").err
    cli("deposit 1 WETH")
    cli("bid 1 2000")
    assert "Open orders still hold funds." in cli.result("withdraw").err


def test_withdrawing_nothing_sends_nothing(cli, market, head):
    cli("bid 1 2000")
    before = head()
    assert cli("withdraw") == "There is nothing to withdraw. A cancel or the close frees what is locked.\n"
    assert cli.json("withdraw") == {"amounts": {"WETH": "0", "USDC": "0"}, "hash": None, "gas": 0}
    assert head() == before


def test_the_history_sums_to_the_balance_after_every_step(cli, base_token, quote_token):
    cli(f"deploy call --base {base_token.address} --quote {quote_token.address} --fee 0.5 --round-seconds 3600")
    steps = ("deposit 100 USDC", "bid 2 2010", "bid 1 1900", "bid 3 2010 --replace f39f-1-1", "ask 1 1990 --account 1")
    for step in (*steps, "skip 3600", "close", "claim", "withdraw 0.25 WETH"):
        cli(step)
        total = cli.json("history --csv history.csv")["total"]
        rows = list(csv.DictReader(Path("history.csv").read_text().splitlines()))
        for column, symbol in (("base", "WETH"), ("quote", "USDC")):
            assert sum(Decimal(row[column]) for row in rows) == Decimal(total[column]) == held(cli, symbol), step
    assert {row["kind"] for row in rows} == {
        "approve",
        "deposit",
        "order",
        "cancel",
        "close",
        "fill",
        "expire",
        "withdraw",
    }
    assert cli("history").splitlines()[-1].split() == ["total", "0.75", total["quote"], f"{total['gas_used']:,}"]


@pytest.mark.parametrize(
    ("tokens", "bought", "earned"), [("--base ETH --quote {}", "ETH", "USDC"), ("--base {} --quote eth", "USDC", "ETH")]
)
def test_ether_on_either_side(cli, net, quote_token, tokens, bought, earned):
    address = cli.json(f"deploy call {tokens.format(quote_token.address)}")["address"]
    cli("bid 2 3")
    cli("ask 2 3 --account bob")
    cli("skip 60")
    cli("close")
    assert cli.json("withdraw")["amounts"] == {bought: "2", earned: "0"}
    assert cli.json("withdraw --account bob")["amounts"] == {bought: "0", earned: "6"}
    assert net.ether.balance_of(address) == quote_token.balance_of(address) == 0
