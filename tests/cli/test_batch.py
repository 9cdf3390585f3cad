"""The commands on a batch exchange."""

import csv
import json
from decimal import Decimal
from pathlib import Path

import pytest

from support.release import deploying_version_1

HEADER = "trader,sell,buy,max_sell,max_buy,min_price"


@pytest.fixture
def tokens(base_token, quote_token):
    return f"--tokens {base_token.address},{quote_token.address}"


@pytest.fixture
def exchange(cli, tokens):
    return cli.json(f"deploy batch {tokens} --batch-seconds 3600 --fee 0.001 --minimums usdc=10 --commission 2^-12")


def test_from_deployment_to_withdrawal(cli, exchange, order_file):
    assert (exchange["commission"], exchange["tokens"][1]["minimum"]) == ("0.000244140625", "10")
    assert cli.json("deposit 1 WETH")["amounts"] == {"WETH": "1"}
    assert cli("order WETH USDC --max-sell 2 --min-price 1990").startswith("Placed 1-1: up to 2 WETH for USDC, at 1990")
    path = order_file("bob,USDC,WETH,4000,,0.00049", "carol,WETH,USDC,,3000,3000", header=HEADER)
    assert [(each["label"], each["max_sell"]) for each in cli.json(f"submit {path}")["orders"]] == [
        ("1-2", "4000"),
        ("1-3", "1"),
    ]
    assert "Cancelled 1-3" in cli("cancel 1-3 --account carol")
    assert "Batch 1 has taken 3 orders" in cli("status")
    assert "clearbook skip" in cli.refused("close")
    assert "once its batch is closed" in cli("claim")
    cli("skip 3600")
    assert cli.json("status")["waiting"] == {"1": "proving"}

    closed = cli.json("close --account judy")
    assert (closed["phase"], round(Decimal(closed["prices"]["WETH"]), -1)) == ("cleared", 2000)
    (order,) = cli.json("status")["orders"]
    assert cli.json("balance")["tokens"]["USDC"]["claimable"] == order["bought"]
    assert cli.json(f"claim {order['id']}")["claimed"] == 1
    assert cli.json("history --csv rows.csv")["total"]["changes"]["USDC"] == order["bought"]
    assert list(csv.DictReader(Path("rows.csv").read_text().splitlines()))[-1]["USDC"] == order["bought"]
    assert cli.json("withdraw")["amounts"]["USDC"] == order["bought"]
    assert cli("withdraw") == "There is nothing to withdraw.\n"
    assert cli.json("withdraw ETH --account judy")["amounts"] == {"ETH": "0.003"}


def test_export(cli, exchange):
    names = {Path(path).name for path in cli.json("export out")["files"]}
    assert {"BatchExchange.json", "IBatchExchange.sol"} <= names
    assert json.loads(Path("out/addresses.json").read_text())["markets"]["batch"]["tokens"] == exchange["tokens"]


def test_mistakes_get_the_cure_and_send_nothing(cli, exchange, tokens, base_token, order_file, head):
    before = head()
    for line, code, words in [
        ("deploy batch", 2, "--tokens WETH,USDC"),
        (f"deploy batch {tokens} --lot 1", 2, "--lot is for the call"),
        (f"deploy call {tokens}", 2, "--tokens is for the batch or rollup venue"),
        (f"deploy batch --tokens {base_token.address}", 1, "2 to 64 tokens"),
        (f"deploy batch {tokens},{base_token.address}", 1, "WETH is listed twice"),
        (f"deploy batch {tokens} --commission 0", 1, "above 0"),
        (f"deploy batch {tokens} --minimums USDC=0.01", 1, "0.131072 USDC or more"),
        (f"deploy batch {tokens} --minimums USDC", 2, "USDC=10"),
        ("order WETH USDC --min-price 1", 2, "--max-sell, --max-buy or both"),
        ("order WETH USDC --max-sell 1", 2, "--slippage"),
        ("order WETH USDC --max-sell 1 --slippage 0.01", 1, "the price that you expect"),
        ("order WETH DAI --max-sell 1 --min-price 1", 1, "use one of WETH, USDC"),
        ("order WETH USDC --max-sell 1 --min-price 9", 1, "minimum of 10 USDC"),
        ("bid 1 2000", 1, "clearbook order"),
        ("void", 1, "clearbook close"),
        ("close", 1, "nothing to close"),
        ("cancel 7", 1, "such as 1-2"),
        ("claim 4-4", 1, "no order 4-4"),
        ("withdraw 5", 1, "5 WETH, or 5 USDC"),
        ("withdraw 5 USDC", 1, "free balance in the market is 0 USDC"),
        (f"submit {order_file('alice,bid,5,12')}", 1, "give the base and the quote"),
    ]:
        assert words in cli.refused(line, code=code), line
    assert head() == before


def test_order_on_another_venue_names_its_commands(cli, market):
    assert "clearbook bid" in cli.refused("order WETH USDC --max-sell 1 --min-price 1")


def test_status_warns_of_version_1_only(cli, tokens):
    with deploying_version_1():
        cli(f"deploy batch {tokens} --name old")
    cli(f"deploy batch {tokens} --name new")
    old, new = (cli.result(f"status --market {name} --json") for name in ("old", "new"))
    assert (json.loads(old.out)["version"], json.loads(new.out)["version"], new.err) == (1, 2, "")
    assert "version 1, on which a dishonest prover" in old.err


def test_an_order_replaces_another(cli, exchange):
    cli("order WETH USDC --max-sell 2 --min-price 1990")
    assert "in place of 1-1" in cli("order WETH USDC --max-sell 1 --min-price 2000 --replace 1-1 --expires-in 60")
    assert "no open order 1-1" in cli.refused("order WETH USDC --max-sell 1 --min-price 2000 --replace 1-1")
    assert [(each["label"], each["max_sell"]) for each in cli.json("status")["orders"]] == [("1-2", "1")]
