"""Each venue's life through the API: what is shown, what is planned, and what is said afterwards."""

import csv
from decimal import Decimal

import pytest
from eth_account import Account

import clearbook
from clearbook.venues.client import backend_of
from clearbook.venues.screen.protocol import ScreenOptions
from clearbook_bench.web.viewers import counted
from clearbook_rollup import Rollup
from clearbook_rollup.node import store
from support.release import deploying_version_1
from support.rollup_trading import served
from support.site import Trader, by_label, eventually


@pytest.fixture
def pair(base_token, quote_token):
    return {"base": base_token, "quote": quote_token, "name": "m"}


def labels(plan):
    return [step["label"] for step in plan["steps"]]


def test_call_market(serve, net, pair, alice, bob):
    market = clearbook.CallMarket.deploy(net, **pair, round_seconds=3600)
    market.update(place=[("ask", 1, 1990), ("ask", 2, 2000)], sender=bob)
    trader = Trader(visit := serve(), net, alice)

    plan, progress = trader.do("order", side="bid", amount="1,5", price="2 010")
    assert labels(plan) == ["Approve exactly 3015 USDC", "Deposit and place the order"]
    facts = by_label(plan["facts"])
    assert (facts["Locks"], facts["Would fill if it closed now"], facts["At a price of"]) == ("3015", "1.5", "2000")
    assert plan["steps"][1]["gas"] == pytest.approx(progress["gas_used"], rel=0.02)
    assert pair["quote"]._contract.read("allowance", alice.address, market.address) == 0
    trader.do("order", side="bid", amount="1", price="1900")
    trader.do("order", side="bid", amount="1", price="1800")
    trader.do("cancel", **eventually(lambda: (o := trader.standing()["orders"])[2:] and o[0])["buttons"][0]["fields"])
    trader.order("cancelled")

    curves = trader.view(lambda view: view["panels"]["curves"]["rows"][0][0] == "1900")["panels"]["curves"]
    assert curves["rows"] == [["1900", "2.5", "0"], ["1990", "1.5", "1"], ["2000", "1.5", "3"], ["2010", "1.5", "3"]]
    assert curves["crossing"] == ["2000", "1.5"]
    assert "Only 2000 USDC" in curves["note"]

    net.skip(3600)
    closed = market.close(sender=bob)
    assert "cleared at 2000 USDC, above your limit" in trader.order("not filled", 1)["why"]
    assert "within your limit: 1.5 WETH traded for 3000 USDC" in trader.order("filled", 2)["why"]
    assert "shared it pro rata: 0.5 WETH" in Trader(visit, net, bob).order("part filled")["why"]
    assert trader.view(lambda view: view["figures"]["Last price"])["panels"]["gas"]["rows"] == [[4, closed.gas_used]]
    (row,) = visit.ask("/api/markets/m/rounds?after=0&limit=5")["rounds"]
    assert [row[key] for key in ("round", "price", "volume", "orders", "close_gas")] == [
        1,
        "2000",
        "1.5",
        4,
        closed.gas_used,
    ]
    assert visit.ask("/api/markets/m/rounds?after=1") == {"rounds": []}
    assert visit.get("/api/markets/m/rounds?limit=0").status_code == 400

    assert "you have 1.5 WETH free" in trader.refusal("withdraw", token="WETH", amount="2")
    assert labels(trader.do("withdraw", token="WETH")[0]) == ["Claim and withdraw"]
    assert pair["base"].balance_of(alice) == Decimal("1000001.5")
    assert "nothing to claim" in trader.refusal("claim")
    assert "your wallet, which holds 1000001.5 WETH" in trader.refusal("order", side="ask", amount="2000000", price="1")
    assert "too little ETH" in Trader(visit, net, poor(pair["base"])).refusal("deposit", token="WETH", amount="1")


@pytest.mark.parametrize("version", [1, 2])
def test_a_close_that_carried_late_orders_is_shown_apart(serve, net, pair, alice, bob, version):
    def deploy():
        return clearbook.CallMarket.deploy(net, **pair, round_seconds=3600)

    market = (deploy if version > 1 else deploying_version_1()(deploy))()
    market.ask(1, 2000, sender=bob)
    net.skip(3600)
    alone = market.close(sender=bob)
    market.ask(1, 2000, sender=bob)
    net.skip(3600)
    if version > 1:
        unfunded = market.signed.sign(market.signed.order("bid", 1, 2000, owner=alice), alice)
        market.signed.relay([unfunded], sender=bob)
    else:
        market.bid(1, 2000, sender=alice)
    late = market.last_round().close_gas
    view = Trader(serve(), net, alice).view()
    assert view["panels"]["gas"]["rows"] == [[1, alone.gas_used, None], [1, None, late]]
    assert view["figures"]["Gas for close + orders"] == late


def poor(token):
    token.mint(account := Account.from_key(b"\x07" * 32), 1)
    return account


def test_lissy(serve, net, base_token, alice, bob):
    market = clearbook.LissyMarket.deploy(net, base=base_token, round_seconds=3600, name="m")
    trader = Trader(serve(), net, alice)
    assert trader.view()["clock"]["deadline"] is None
    trader.do("order", side="bid", amount="3", price="0,5")  # It opens the round, and deposits ETH.
    assert trader.order("open")["buttons"] == []
    market.ask(1, "0.4", sender=bob)
    facts = by_label(trader.plan("order", side="ask", amount="5", price="0.45")["facts"])
    assert (facts["Would fill if it closed now"], facts["Against a bid of"]) == ("2", "0.5")
    assert by_label(trader.plan("order", side="bid", amount="1", price="900")["facts"])["Against an ask of"] == "0.4"
    assert trader.view(lambda view: view["panels"]["curves"]["crossing"])["panels"]["curves"]["crossing"] == [
        "0.45",
        "1",
    ]
    net.skip(3600)
    assert "past its deadline" in trader.refusal("order", side="bid", amount="1", price="1")
    trader.do("close")
    assert "1 WETH traded for 0.5 ETH. Then no ask" in trader.order("part filled")["why"]
    assert trader.do("withdraw", token="ETH")[0]["summary"] == "Withdraw 1 ETH"
    trader.view(lambda view: "has ended" in view["clock"]["text"])


def test_book(serve, net, pair, alice, bob):
    book = clearbook.OrderBook.deploy(net, **pair)
    book.update(place=[("ask", 1, 2001), ("ask", 2, 2002), ("bid", 4, 1999)], sender=bob)
    trader = Trader(visit := serve(), net, alice)
    ladder = [["2002", None, "2", "3"], ["2001", None, "1", "1"], ["1999", "4", None, "4"]]
    assert trader.view()["panels"]["ladder"]["rows"] == ladder
    assert "would trade" in trader.refusal("order", side="bid", amount="1", price="2001", type="post")

    plan, progress = trader.do("order", side="bid", amount="5", price="2002")
    facts = by_label(plan["facts"])
    assert (facts["Would fill now"], facts["For"], facts["Would wait in the book"]) == ("3", "6005", "2")
    assert "6005 USDC in all" in trader.order("filled", 1)["why"]
    panels = trader.view(lambda view: view["figures"]["Last price"])["panels"]
    assert [row[1:] for row in panels["trades"]["rows"]] == [["buy", "2002", "2"], ["buy", "2001", "1"]]
    assert panels["gas"]["rows"] == [[2, progress["gas_used"]]]

    book.ask("0.5", 2002, sender=bob)
    cancel = trader.order("part filled")["buttons"][0]
    trader.do("claim")
    trader.do("cancel", **cancel["fields"])
    assert "after 0.5 WETH traded for 1001 USDC" in trader.order("cancelled")["why"]
    assert visit.ask("/api/markets/m/rounds") == {"rounds": []}


@pytest.mark.parametrize("version", [1, 2])
def test_batch_exchange(serve, net, base_token, quote_token, alice, bob, version):
    def deploy():
        return clearbook.BatchExchange.deploy(net, tokens=[base_token, quote_token], batch_seconds=3600, name="m")

    (deploy if version > 1 else deploying_version_1()(deploy))()
    exchange = clearbook.BatchExchange.at(net)
    exchange.place("USDC", "WETH", max_sell=2000, min_price="0.0004", sender=bob)
    trader, sale = Trader(serve(), net, alice), {"sell": "WETH", "buy": "USDC", "amount": "1"}
    assert "give the lowest price" in trader.refusal("order", **sale)
    facts = by_label(trader.do("order", **sale, price="1900")[0]["facts"])
    assert (facts["Would fill if it closed now"], float(facts["For"])) == ("1", pytest.approx(2000, rel=1e-3))
    trader.do("order", **sale, price="3000")
    trader.do("order", **sale, price="4000")
    trader.do("cancel", order="1-4")

    net.skip(3600)
    trader.view(lambda view: view["panels"]["phases"]["rows"][0][1] == "waits for a solution")
    exchange.close(sender=bob)
    assert "under your limit" in trader.order("not filled", 1)["why"]
    assert "within your limit: 1 WETH traded" in trader.order("filled", 2)["why"]
    flows = trader.view(lambda view: view["panels"]["flows"]["rows"])["panels"]["flows"]["rows"]
    assert [row[:3] for row in flows] == [["WETH", "USDC", "1"], ["USDC", "WETH", "2000"]]
    assert float(trader.plan("order", **sale)["fields"]["price"]) == pytest.approx(1980, rel=1e-3)
    trader.do("claim")
    trader.do("withdraw", token="USDC", amount="1999")
    assert quote_token.balance_of(alice) == 1_001_999


def test_rollup(serve, net, base_token, quote_token, alice, bob, monkeypatch):
    rollup = Rollup.deploy(net, tokens=[base_token, quote_token], epoch_seconds=3600, window_seconds=3600, name="m")
    rollup.deposit("USDC", 2000, sender=bob)
    with served(net, rollup.address) as node:

        def next_epoch():
            net.skip(3600)
            node.work()

        trader = Trader(serve(options=lambda _: ScreenOptions(node_url=node.url)), net, alice)
        sale = {"sell": "WETH", "buy": "USDC", "amount": "1"}
        assert labels(trader.do("deposit", token="WETH", amount="2")[0]) == ["Approve exactly 2 WETH", "Deposit"]
        assert "is free from the next" in trader.refusal("order", **sale, price="1900")
        next_epoch()
        step = trader.plan("order", signed=True, **sale, price="1900")["steps"][0]
        other = {"owner": alice.address, "ticket": step["signature"]["ticket"], "signatures": ["0x" + "11" * 64 + "1b"]}
        assert "not the signature of" in trader.visit.post("/api/markets/m/signed", json=other).json()["error"]
        trader.take(step)
        node.work()
        trader.do("order", **sale, price="3000")
        rollup.place("USDC", "WETH", max_sell=2000, min_price="0.0004", sender=bob)
        next_epoch()
        assert "1 WETH traded for 1999.9" in trader.order("filled", 1)["why"]
        trader.do("cancel", **trader.order("open")["buttons"][0]["fields"])
        trader.do("withdraw", signed=True, token="USDC", amount="1999")
        node.work()
        view = trader.view(lambda view: view["panels"]["flows"]["rows"])
        assert [row[:2] for row in view["panels"]["flows"]["rows"]] == [["WETH", "USDC"], ["USDC", "WETH"]]
        assert 20_000 < view["figures"]["L1 gas for an order"] < 70_000  # Each had a transaction to itself.
        eventually(lambda: next_epoch() or trader.standing()["buttons"])
        assert labels(trader.do("claim")[0]) == ["Claim 1999 USDC"]
        assert quote_token.balance_of(alice) == 1_001_999
        trader.view(lambda view: "confirmed" in [row[2] for row in view["panels"]["assertions"]["rows"]])
        history = trader.visit.ask(f"/api/markets/m/accounts/{alice.address}/history")["rows"]
        assert {row[1] for row in history} >= {"deposit", "order", "fill", "cancel", "claim"}

        monkeypatch.setattr(store, "KEPT_BLOCKS", 1)
        eventually(lambda: next_epoch() or node.api.status().pruned > 2)
        pruned = Trader(serve(options=lambda _: ScreenOptions(node_url=node.url)), net, alice)
        assert pruned.view()["panels"]["flows"]["rows"] == []
        assert pruned.standing()["balances"]["rows"][0][:4] == ["WETH", "999998", "0", "1"]


def test_a_rollup_with_no_node_shows_a_false_root_and_its_dispute(serve, net, base_token, quote_token, alice, bob):
    rollup = backend_of(Rollup.deploy(net, tokens=[base_token, quote_token], epoch_seconds=3600, name="m")).rollup
    net.skip(5 * 3600)
    lie = rollup.asserted(rollup.node.send(rollup.assert_root(2, b"\x01" * 32, sender=bob)))
    rollup.node.send(rollup.challenge(lie, sender=alice))
    trader = Trader(serve(), net, alice)
    view = trader.view()
    assert [row[2:4] for row in view["panels"]["assertions"]["rows"]] == [["disputed, root FALSE", bob.address]]
    assert [row[2] for row in view["panels"]["disputes"]["rows"]] == ["asserter to bisect, in blocks 0 to 2"]
    assert view["signed_actions"] == []
    assert "no node takes this signed" in trader.refusal("withdraw", signed=True, token="WETH")


def test_a_token_cannot_write_a_formula_into_a_csv(serve, net, quote_token, alice):
    market = clearbook.CallMarket.deploy(net, base=net.token("=1+1"), quote=quote_token, name="m")
    market.ask(1, 5, sender=alice)
    visit = serve()

    def rows(panel):
        return list(csv.reader(visit.get(f"/api/markets/m/accounts/{alice.address}/csv/{panel}").text.splitlines()))

    assert rows("balances")[1] == ["'=1+1", "999999", "0", "1", "0"]
    assert "'=1+1 change" in rows("history")[0]
    assert visit.get("/api/markets/m/csv/curves").text.splitlines()[1] == "5,0,1"


def test_more_viewers_cost_the_node_nothing(serve, net, pair, alice):
    clearbook.CallMarket.deploy(net, **pair).bid(1, 2000, sender=alice)
    network, provider = counted(net.url)
    visit = serve(network, poll_seconds=3600)

    def view():
        next(visit.pulses())
        return [visit.ask(f"/api/{path}") for path in ("markets/m", "markets/m/rounds", "markets", "network")]

    first, cost = view(), provider.requests
    assert all(view() == first for _ in range(20))
    assert provider.requests == cost
