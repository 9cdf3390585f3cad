import pytest

from clearbook.chain.network import node_of
from clearbook.chain.wire import to_hex, to_int
from support.call import ONE, RawCall
from support.raw import ASK, BID, fixed, reverts


@pytest.fixture
def market(net, base_token, quote_token, alice):
    market = RawCall.create(net, base_token, quote_token)
    market.fund(alice, 10**30, 10**30)
    return market


def trade_at(market, trader, price):
    market.place(trader, BID, ONE, price)
    market.place(trader, ASK, ONE, price)
    market.finish()


def test_depth_rises_from_any_price(market, alice):
    for side, price in [(BID, "0.00001"), (BID, 7), (ASK, 7), (ASK, 7), (ASK, 10**6)]:
        market.place(alice, side, ONE, price)
    levels = ((fixed("0.00001"), ONE, 0), (fixed(7), ONE, 2 * ONE), (fixed(10**6), 0, ONE))
    assert market.depth(0, 2**256 - 1) == levels
    assert market.depth(0, 2) == levels[:2]
    assert market.depth(fixed(7), 5) == levels[1:]
    assert market.depth(fixed(7) + 1, 5) == levels[2:]
    assert market.depth(fixed(10**6) + 1, 5) == market.depth(2**256 - 1, 5) == ()
    market.finish()
    assert market.depth(0, 5) == ()


def test_a_large_book_is_read_in_pages_of_equal_cost(net, market, alice):
    prices = [fixed(1000) + n * fixed("0.1") for n in range(1500)]
    for start in range(0, len(prices), 150):
        calls = [market.encode("submit", ASK, ONE, price, 0) for price in prices[start : start + 150]]
        market.multicall(calls, sender=alice, gas=2**24)

    def gas(function, *args):
        call = {"to": market.address, "data": to_hex(market.encode(function, *args))}
        return to_int(node_of(net).rpc.request("eth_estimateGas", call))

    assert [price for price, *_ in market.depth(prices[700], 10**6)] == prices[700:1200]
    assert [view[4] for view in market.ordersOf(alice.address, 700, 10**6)] == prices[700:1200]
    assert market.ordersOf(alice.address, 1500, 10) == market.ordersOf(alice.address, 2**256 - 1, 10) == ()
    assert gas("depth", prices[1400], 100) == pytest.approx(gas("depth", prices[0], 100), rel=0.1)
    assert gas("ordersOf", alice.address, 1400, 100) == pytest.approx(gas("ordersOf", alice.address, 0, 100), rel=0.01)


def test_the_result_names_the_shared_level(market, alice):
    for side, amount in [(BID, 100), (BID, 20), (ASK, 60)]:
        market.place(alice, side, amount * ONE, 7)
    market.finish()
    market.place(alice, BID, ONE, 7)
    market.finish()
    assert market.result(1) == (fixed(7), fixed(7), BID, 60 * ONE, 120 * ONE)
    assert market.result(2) == (0, 0, 0, 0, 0)


def test_the_median_covers_the_last_rounds_that_traded(market, alice):
    assert market.medianPrice(7) == 0
    trade_at(market, alice, "0.00001")
    assert market.medianPrice(7) == fixed("0.00001")
    for price in (10**6, 10**6, 50, 10, 40, 20, 30):
        trade_at(market, alice, price)
    market.place(alice, BID, ONE, 5)
    market.finish()
    assert [market.medianPrice(n) for n in range(1, 8)] == [fixed(price) for price in (30, 20, 30, 20, 30, 30, 40)]
    for rounds in (0, 8):
        with reverts("InvalidParameter", "rounds"):
            market.medianPrice(rounds)
