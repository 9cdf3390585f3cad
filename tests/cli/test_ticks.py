"""Markets with a tick size, through the commands."""

import json
from decimal import Decimal
from pathlib import Path

import pytest

VENUES = {"call": "TickCallMarket", "book": "TickOrderBook", "lissy": "TickLissyMarket"}


@pytest.fixture
def deploy(base_token, quote_token):
    def command(venue, flags):
        quote = "ETH" if venue == "lissy" else quote_token.address
        return f"deploy {venue} --base {base_token.address} --quote {quote} {flags}"

    return command


@pytest.mark.parametrize("venue", VENUES)
def test_a_market_reports_its_range_and_takes_cents(cli, deploy, venue):
    assert "from 95000 to 104900, in ticks of 0.01." in cli(deploy(venue, "--tick 0.01 --min-price 95000"))
    assert cli.json("bid 0.001 100000.01")["price"] == "100000.01"
    assert cli.json("ask 0.001 100000.015 --round-prices")["price"] == "100000.02"
    assert "use 100000.01 or 100000.02" in cli.refused("bid 0.001 100000.015")
    assert "use 95000 to 104900" in cli.refused("bid 0.001 2000")
    status = cli.json("status")
    assert [order["price"] for order in status["orders"]] == ["100000.01", "100000.02"]
    assert [status[key] for key in ("tick", "min_price", "max_price")] == ["0.01", "95000", "104900"]
    assert "from 95000 to 104900, in ticks of 0.01." in cli("status")


def test_export_has_the_siblings_abi_and_its_range(cli, deploy):
    cli(deploy("call", "--tick 0.25"))
    assert {"out/abi/TickCallMarket.json", "out/contracts/common/IFixedTick.sol"} <= set(
        cli.json("export out")["files"]
    )
    market = json.loads(Path("out/addresses.json").read_text())["markets"]["call"]
    assert [market[key] for key in ("contract", "tick", "min_price", "max_price")] == [
        "TickCallMarket",
        "0.25",
        "0.25",
        "247500.25",
    ]


@pytest.mark.parametrize(
    ("venue", "flags", "complaint"),
    [
        ("call", "--tick 0", "tick 0 must be greater than zero"),
        ("call", "--tick cent", "tick 'cent' is not a number"),
        ("call", "--tick 1e-19", "too many decimals"),
        ("call", "--tick 1e12", "past 1e17"),
        ("book", "--tick 0.25 --min-price 100.1", "use 100 or 100.25"),
        ("book", "--min-price 95000", "unless a tick is given"),
        ("lissy", "--tick 0.01 --variant stepped", "the stepped variant takes no tick size"),
        ("lissy", "--tick 1e-10", "raise the lot or the tick"),
    ],
)
def test_a_bad_grid_is_refused_before_anything_is_sent(cli, deploy, head, venue, flags, complaint):
    command, before = deploy(venue, flags), head()
    assert complaint in cli.refused(command)
    assert head() == before


@pytest.mark.parametrize("venue", VENUES)
def test_run_trades_cents_on_chain_as_on_the_model(cli, net, order_file, venue):
    file = order_file("stub,bid,1,0.01", "ann,bid,1,100000.07", "ben,ask,1,100000.02", "cat,ask,1,100000.08")
    on_chain, on_model = (
        cli.json(f"run {file} --venue {venue} {how}") for how in (f"--network {net.url}", "--no-chain")
    )
    changes = [{name: each["change"] for name, each in run["traders"].items()} for run in (on_chain, on_model)]
    assert changes[0] == changes[1]
    assert Decimal(changes[0]["ben"]["QUOTE"]) == Decimal(
        {"call": "100000.04", "book": "100000.07", "lissy": "100000.02"}[venue]
    )


@pytest.mark.parametrize("venue", VENUES)
def test_six_digits_trade_between_their_limits(offline, order_file, venue):
    file = order_file("buyer,bid,1,70321.8", "seller,ask,1,70321.3")
    played = offline.json(f"run {file} --venue {venue} --no-chain")
    assert played["volume"] == "1"
    paid, got = (abs(Decimal(played["traders"][name]["change"]["QUOTE"])) for name in ("buyer", "seller"))
    assert Decimal("70321.3") <= got <= paid <= Decimal("70321.8")

    rounded = offline.json(f"run {file} --venue {venue} --no-chain --round-prices")
    assert rounded["volume"] == "0"
    assert any("Rounding put 1 bid below an ask" in note for note in rounded["notes"])


@pytest.mark.parametrize(("venue", "price"), [("call", "18"), ("book", None), ("lissy", None)])
def test_an_ask_at_zero_takes_any_price(cli, net, order_file, venue, price):
    file = order_file("buyer,bid,7,25", "eager,ask,4,0", "patient,ask,6,18")
    played = cli.json(f"run {file} --venue {venue} --network {net.url}")
    assert (played["price"], [order["filled"] for order in played["orders"]]) == (price, ["7", "4", "3"])
    assert any("1 ask priced 0" in note for note in played["notes"])
