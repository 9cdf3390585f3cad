"""Replacing quotes, sending without waiting, and recovering after a crash."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

import clearbook
from clearbook import CallMarket
from clearbook.chain.network import node_of
from support.proxy import Proxy, result


def test_cancelled_funds_pay_for_the_new_orders_in_one_transaction(net, call_market, alice):
    old = call_market.update(place=[("buy", 1, 100), ("sell", 2, 200)], sender=alice)
    with node_of(net).journal() as sent:
        new = call_market.update(cancel=old, place=[("bid", 2, 50), ("ask", 2, 199)], sender=alice)
    assert sent == [new[0].transaction]
    assert [order.status for order in old + new] == ["cancelled", "cancelled", "open", "open"]
    assert call_market.balance(alice).quote.wallet == 10**6 - 100


def test_an_update_is_all_or_nothing(call_market, alice, bob):
    mine, his = call_market.bid(1, 10, sender=alice), call_market.bid(1, 10, sender=bob)
    with pytest.raises(clearbook.NotOrderOwner):
        call_market.update(cancel=[mine, his], place=[("bid", 1, 9)], sender=alice)
    assert call_market.orders(owner=alice) == [mine]


def test_fifty_quotes_are_replaced_at_once(call_market, alice):
    old = call_market.update(place=[("bid", 1, 100 + n) for n in range(50)], sender=alice)
    new = call_market.update(cancel=old, place=(("bid", 1, 200 + n) for n in range(50)), sender=alice)
    assert call_market.orders(owner=alice) == new
    assert [order.price for order in new] == list(range(200, 250))


def test_an_update_past_the_gas_cap(call_market, alice):
    with pytest.raises(clearbook.Refused, match="split it into several"):
        call_market.update(place=[("ask", 1, 10 + n) for n in range(400)], sender=alice)


def test_prices_are_rounded_in_the_traders_favour_on_request(call_market, alice):
    place = [("bid", 1, "2345.67"), ("ask", 1, "2345.61")]
    assert [str(o.price) for o in call_market.update(place=place, sender=alice, round_prices=True)] == [
        "2345.6",
        "2345.7",
    ]


def test_orders_in_a_row_without_waiting(any_net):
    alice = any_net.accounts[0]
    market = CallMarket.deploy(any_net, base="ETH", quote=any_net.token("USD"), round_seconds=3600)
    orders = [market.bid(1, 20 - n, sender=alice, wait=False) for n in range(8)]
    assert [order.state().price for order in orders] == list(range(20, 12, -1))
    assert market.balance(alice).quote.free == 0


def test_an_order_that_was_undone_is_not_waited_for(any_net):
    alice = any_net.accounts[0]
    market = CallMarket.deploy(any_net, base="ETH", quote=any_net.token("USD"))
    snapshot = any_net.snapshot()
    market.ask(1, 10, sender=alice, wait=False)
    any_net.revert(snapshot)
    assert market.ask(2, 10, sender=alice).status == "open"


def test_nothing_waits_for_a_block(call_market, alice, mine):
    orders = [call_market.bid(1, price, sender=alice, wait=False) for price in (10, 30, 20)]
    assert not any(order.transaction.mined for order in orders)
    with pytest.raises(clearbook.NodeError, match="may still be mined"):
        orders[0].transaction.wait(timeout=0)
    mine()
    assert call_market.orders(owner=alice) == orders
    assert len({order.transaction.block for order in orders}) == 1


def test_threads_share_an_account(call_market, alice):
    call_market.deposit("quote", 1000, sender=alice)
    with ThreadPoolExecutor(4) as pool:
        orders = set(pool.map(lambda price: call_market.bid(1, price, sender=alice), range(10, 22)))
    assert orders == set(call_market.orders(owner=alice))
    assert len(orders) == 12


def test_recovery_after_a_crash(net, call_market, alice, bob):
    kept = call_market.bid(1, 10, sender=bob)
    placed = call_market.update(place=[("bid", 1, 10)] * 3, sender=alice)
    market = CallMarket.at(clearbook.connect(net.url), call_market.address)
    assert market.orders(owner=alice.address) == placed == [market.order(order.id) for order in placed]
    market.cancel(placed[0].label, sender=alice)
    assert len(market.cancel_all(sender=alice)) == 1
    assert market.cancel_all(sender=alice) == market.orders(owner=alice) == []
    assert (market.balance(alice).quote.free, kept.status) == (30, "open")


def test_an_order_that_lands_after_the_deadline_closes_the_round(net, call_market, alice, bob):
    first = call_market.update(place=[("bid", 1, 10**n) for n in range(5)], sender=alice)
    call_market.update(place=[("ask", 1, 10**n) for n in range(5)], sender=bob)
    call_market.deposit("quote", 10, sender=alice)
    rpc = node_of(net).rpc
    rpc.request("evm_setAutomine", False)
    try:
        late = call_market.bid(1, 10, sender=alice, wait=False)
        net.skip(3600)
    finally:
        rpc.request("evm_setAutomine", True)
    assert (late.status, first[-1].filled, call_market.status().round) == ("open", 1, 2)


def test_an_order_that_expires_while_it_waits(net, call_market, alice, mine):
    order = call_market.bid(1, 10, sender=alice, expiry=net.now() + 600, wait=False)
    net.skip(3600)
    with pytest.raises(clearbook.OrderExpired):
        order.transaction.wait()
    assert call_market.balance(alice).quote.wallet == 10**6


def test_a_handle_outlives_its_orders_storage(any_net):
    alice, bob = any_net.accounts[:2]
    market = CallMarket.deploy(any_net, base="ETH", quote=any_net.token("USD"), round_seconds=3600)
    filled, cancelled = market.update(place=[("bid", 2, 10), ("bid", 1, 5)], sender=alice)
    market.cancel(cancelled, sender=alice)
    market.ask(1, 10, sender=bob)
    any_net.skip(3600)
    successors = market.update(place=[("ask", 3, 70)] * 2, sender=alice)

    for handle in (filled, market.order(filled.id)):
        state = handle.state()
        assert (state.status, state.side, state.amount, state.filled, state.value) == ("claimed", "bid", 2, 1, 10)
    assert (cancelled.status, cancelled.filled) == ("cancelled", 0)
    with pytest.raises(clearbook.OrderNotOpen):
        market.cancel(filled, sender=alice)
    assert market.claim([filled], sender=alice).claimed == 0
    assert market.orders(owner=alice) == successors


def test_batch_orders_wait_for_no_block(batch_exchange, alice, mine):
    orders = [batch_exchange.place("WETH", "USDC", max_sell=n, min_price=10, sender=alice, wait=False) for n in (1, 2)]
    assert repr(orders[1]) == "<PlacedOrder: 2 WETH for USDC at 10>"
    assert not any(order.transaction.mined for order in orders)
    mine()
    assert [order.label for order in orders] == ["1-1", "1-2"]
    assert batch_exchange.orders(owner=alice) == orders
    assert not batch_exchange.cancel(orders[0], sender=alice, wait=False).mined
    mine()
    assert [order.status for order in orders] == ["cancelled", "open"]


def test_a_batch_order_does_not_count_on_the_funds_of_one_in_flight(net, batch_exchange, alice, mine):
    """The node is not anvil, and its pending state leaves out what waits. It mines when it is asked for receipts."""
    proxy, asked = Proxy(net.url), Counter()

    def on_request(request):
        method, params = request["method"], request["params"]
        if method == "web3_clientVersion":
            return result(request, "Geth")
        if method in ("eth_call", "eth_estimateGas"):
            return proxy.forward({**request, "params": [params[0], "latest"]})
        if method == "eth_getTransactionReceipt":
            asked[params[0]] += 1
            if asked[params[0]] == 3:
                mine()
        return None

    proxy.on_request = on_request
    try:
        exchange = clearbook.BatchExchange.at(clearbook.connect(proxy.url), batch_exchange.address)
        exchange.deposit("WETH", 3, sender=alice)
        orders = [exchange.place("WETH", "USDC", max_sell=2, min_price=10, sender=alice, wait=False) for _ in range(2)]
        assert [order.status for order in orders] == ["open", "open"]
        assert exchange.balance(alice)["WETH"].wallet == 10**6 - 4
    finally:
        proxy.stop()


@pytest.mark.parametrize("slippage", ["2%", " 2 % ", "0.02", 0.02])
def test_a_slippage_is_a_share_or_a_percentage(batch_exchange, alice, slippage):
    assert batch_exchange.place("WETH", "USDC", max_sell=1, price=100, slippage=slippage, sender=alice).min_price == 98
