from decimal import Decimal

import pytest
from eth_account import Account

import clearbook
from clearbook.services.relay.queue import Terms
from clearbook.services.site.site import Site
from support.site import Visit


def test_a_wallet_with_no_ether_trades_through_a_relay(net, start, bob):
    base, quote = net.token("WETH", permit=True), net.token("USDC", decimals=6, permit=True)
    market = clearbook.CallMarket.deploy(net, base=base, quote=quote, round_seconds=3600, name="call")
    quote.mint(carol := Account.from_key(b"carol".rjust(32)), 100)
    with Site(net, parts=[start(fees={"USDC": 1, base.address: 0})]) as site, Visit(site.url) as visit:
        relay, terms = clearbook.RelayClient(market, site.url), {"sender": carol, "max_fee": 2}
        with pytest.raises(clearbook.Refused, match="asks a fee of 1 USDC"):
            relay.deposit("USDC", 100, sender=carol)
        relay.deposit("USDC", 100, **terms)
        relay.order("bid", 2, 10, **terms)
        unwanted = relay.wait(relay.order("bid", 3, 9, **terms))
        relay.wait(relay.cancel(unwanted.order_id, **terms))
        market.ask(2, 10, sender=bob)
        net.skip(3600)
        market.close(sender=bob)
        relay.withdraw("WETH", **terms)
        relay.wait(relay.withdraw("USDC", **terms))
        assert [token.balance_of(carol) for token in (base, quote, net.ether)] == [2, Decimal(75), 0]

        listed = visit.ask(f"/api/markets/call/accounts/{carol.address}/messages")["messages"]
        assert [each["status"] for each in listed] == ["done"] * 6
        assert 'clearbook_relay_sent_total{fate="done"} ' in visit.get("/metrics").text
        assert visit.ask("/health")["status"] == "ok"


def test_bad_requests_are_named(net, market, start, bid, alice, monkeypatch):
    relay, path = start(), "/api/markets/call/messages"
    with Site(net, parts=[relay]) as site, Visit(site.url) as visit:
        good = (message := bid(alice)).to_json()
        for change, status, words in [
            ({"format": 2}, 400, "upgrade"),
            ({"chain_id": 1}, 400, "on chain 1"),
            ({"more": 1}, 400, "more"),
            ({"message": {**good["message"], "amount": 1.5}}, 400, "amount"),
            ({"signature": "0x" + "00" * 5000}, 400, "at most 4,096 bytes"),
            ({"signature": "0x"}, 422, "signature is not its owner's"),
            ({"signature": "0" * 2**18}, 413, "at most 262,144 bytes"),
        ]:
            reply = visit.post(path, json={**good, **change})
            assert (reply.status_code, words in reply.json()["error"]) == (status, True), reply.text
        assert "SignedMessage" in visit.ask("/api/openapi.json")["components"]["schemas"]

        client = clearbook.RelayClient(market, site.url)
        with pytest.raises(clearbook.InputError, match="has no message"):
            client.fate(message)
        with pytest.raises(clearbook.InputError, match="relays nothing"):
            clearbook.RelayClient(market, site.url + "/elsewhere").send(message)
        terms = Terms(relay.address, {market.quote.address: 0}, 2**64 - 2)
        monkeypatch.setattr(relay.queue("call"), "terms", lambda _: terms)
        with pytest.raises(clearbook.NodeError, match="far above"):
            client.order("bid", 1, 10, sender=alice)
