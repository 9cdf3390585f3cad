"""Signed plans, and a relay that sends only when the test says."""

from decimal import Decimal

import pytest

import clearbook
from clearbook.services.relay.policy import Policy
from clearbook.services.relay.service import Relay
from clearbook.venues.screen.protocol import ScreenOptions
from support.release import deploying_version_1
from support.site import Trader, by_label


@pytest.fixture
def relayed(serve, net, alice, tmp_path, request):
    """Starts a site with a relay, and returns Alice at it and the relay."""

    def start(**fees):
        relay = Relay(net, net.accounts[9], tmp_path / "relay", Policy(hold_seconds=0, fees=fees))
        request.addfinalizer(relay.close)
        return Trader(serve(options=lambda _: ScreenOptions(relay=relay)), net, alice), relay

    return start


def test_plans_count_the_fees_and_what_the_relay_still_holds(relayed, net, base_token, quote_token, alice):
    market = clearbook.CallMarket.deploy(net, base=base_token, quote=quote_token, round_seconds=3600, name="m")
    trader, relay = relayed(USDC="0.5")
    bid = {"signed": True, "side": "bid", "amount": "1", "price": "100"}
    assert "takes no fees in WETH" in trader.refusal("order", **bid | {"side": "ask"})

    plan, _ = trader.do("order", **bid)  # This token has no permits.
    assert [step["label"] for step in plan["steps"]] == ["Approve exactly 101 USDC", "Sign the deposit and order"]
    assert by_label(plan["facts"])["The relay's fee"] == "1"
    assert trader.order("waiting")["terms"] == "Buy 1 WETH for at most 100 USDC each"
    assert "still with the relay" in trader.refusal("order", **bid)
    relay.once()
    trader.do("cancel", signed=True, **trader.order("open")["buttons"][0]["fields"])
    relay.once()
    assert trader.do("withdraw", signed=True, token="USDC")[0]["summary"] == "Withdraw 99 USDC"
    relay.once()
    assert (quote_token.balance_of(alice), market.balance(alice).quote.free) == (Decimal(999_998), 0)


def test_a_message_that_lapses_says_so_and_a_false_ticket_is_refused(relayed, net, base_token, quote_token, alice, bob):
    market = clearbook.CallMarket.deploy(net, base=base_token, quote=quote_token, name="m")
    market.deposit("WETH", 1, sender=alice)
    trader, relay = relayed()
    step = trader.plan("order", signed=True, side="ask", amount="1", price="100")["steps"][0]
    for ticket in ({}, {"messages": [1]}, {"messages": [{}]}, step["signature"]["ticket"]):
        signed = {"owner": bob.address, "ticket": ticket, "signatures": ["0x" + "11" * 65]}
        assert trader.visit.post("/api/markets/m/signed", json=signed).status_code == 400
    trader.take(step)
    net.skip(3600)
    relay.once()
    net.skip(1)
    assert "expired and moved no funds" in trader.order("not filled")["why"]


def test_a_batch_exchange_takes_signed_orders(relayed, net, quote_token, alice):
    weth = net.token("WETH", permit=True)
    exchange = clearbook.BatchExchange.deploy(net, tokens=[weth, quote_token], batch_seconds=3600, name="m")
    trader, relay = relayed()
    plan, _ = trader.do("order", signed=True, sell="WETH", buy="USDC", amount="1,5", price="1900")
    assert trader.order("waiting")["terms"] == plan["summary"] == "Sell 1.5 WETH for at least 1900 USDC each"
    relay.once()
    (order,) = exchange.orders(owner=alice)
    assert (order.max_sell, order.min_price) == (Decimal("1.5"), 1900)
    trader.do("cancel", signed=True, order=order.label)
    relay.once()
    assert exchange.balance(alice)["WETH"].free == Decimal("1.5")


def test_an_old_market_offers_no_signing(relayed, net, base_token, quote_token):
    with deploying_version_1():
        clearbook.CallMarket.deploy(net, base=base_token, quote=quote_token, name="m")
    trader, _ = relayed()
    assert trader.view()["signed_actions"] == []
    trader.do("order", side="ask", amount="1", price="100")
    trader.order("open")
