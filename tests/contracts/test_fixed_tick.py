"""The siblings with a tick size: what they add to the rules that they share with the five-digit markets."""

import random

import pytest

from clearbook.chain.network import node_of
from support.book import IOC, RawBook
from support.call import ONE, RawCall
from support.lissy import RawLissy
from support.raw import ASK, BID, EVERYTHING, fixed, reverts

CENTS = {"tick": "0.01", "min_price": 95_000}
LOWEST, HIGHEST = 95_000, 104_900
PLENTY = 10**30
LISSY_VARIANTS = ("paper", "cancellable", "reopening")


@pytest.fixture
def create(net, alice, bob):
    """Deploys a market by its venue or Lissy variant. The base has no decimals and the quote 18."""

    def deploy(kind, **grid):
        if kind in LISSY_VARIANTS:
            market = RawLissy.create(net, variant=kind, **grid)
        else:
            tokens = net.token("B", decimals=0, balance=0), net.token("Q", decimals=18, balance=0)
            market = (RawCall if kind == "call" else RawBook).create(net, *tokens, **grid)
        for trader in (alice, bob):
            node_of(net).rpc.request("hardhat_setBalance", trader.address, hex(2 * PLENTY))
            market.fund(trader, 10**6, PLENTY)
        return market

    return deploy


@pytest.mark.parametrize("kind", ["call", "book", *LISSY_VARIANTS])
def test_a_market_takes_the_multiples_of_its_tick_within_its_range(create, net, alice, kind):
    market = create(kind, **CENTS)
    assert (market.tickSize(), market.priceRange()) == (fixed("0.01"), (fixed(LOWEST), fixed(HIGHEST)))
    assert len(node_of(net).rpc.request("eth_getCode", market.address, "latest")) // 2 - 1 <= 24_576
    for price in (LOWEST, "100000.01", HIGHEST):
        assert market.place(alice, BID, 1, price)
    for price in ("94999.99", "104900.01"):
        with reverts("PriceOutOfRange", fixed(price), fixed(LOWEST), fixed(HIGHEST)):
            market.place(alice, BID, 1, price)
    with reverts("PriceOffGrid", fixed("100000.015"), fixed("100000.01"), fixed("100000.02")):
        market.place(alice, BID, 1, "100000.015")


@pytest.mark.parametrize(
    ("tick", "min_price", "name"),
    [
        (0, 1, "tickSize"),
        (2 * 10**11, 2 * 10**11, "tickSize"),
        ("0.25", 0, "minPrice"),
        ("0.25", "100.1", "minPrice"),
        (1, 10**17 - 990_000 + 1, "minPrice"),
    ],
    ids=["no tick", "a tick too large", "no lowest price", "a lowest price off the tick", "a range past 1e17"],
)
def test_a_bad_grid_is_refused(create, tick, min_price, name):
    with reverts("InvalidParameter", name):
        create("call", tick=tick, min_price=min_price)


def test_the_largest_amount_at_the_highest_price_does_not_overflow(net):
    tokens = net.token("B", decimals=36, balance=0), net.token("Q", decimals=0, balance=0)
    market, amount = RawCall.create(net, *tokens, tick=1, min_price=10**17 - 990_000), 2**112 - 1
    assert market.costRoundedUp(amount, 10**35) == amount * 10**35 // 10**54 + 1


def test_a_range_whose_values_would_overflow_is_refused(net):
    tokens = net.token("B", decimals=0, balance=0), net.token("Q", decimals=36, balance=0)
    assert RawCall.create(net, *tokens, tick=10, min_price=10).priceRange()[1] == fixed(9_900_010)
    with reverts("InvalidParameter", "minPrice"):
        RawCall.create(net, *tokens, tick=100, min_price=100)


def test_on_lissys_market_a_lot_is_worth_whole_wei_at_every_tick(net):
    def create(lot):
        return RawLissy.create(net, token, lot=lot, tick="0.25", min_price=100)

    token = RawLissy.deploy(net, "TestToken", "T", 18, [], 0)
    assert create(lot=4).tickSize() == fixed("0.25")
    with reverts("InvalidParameter", "lot"):
        create(lot=2)  # Whole at 100, but not at 100.25.


@pytest.mark.parametrize(
    ("bid", "ask", "price"),
    [
        ("100000.03", "99999.99", "100000.01"),
        ("100000.02", "100000.01", "100000.01"),
        ("100000.07", "100000.07", "100000.07"),
        (HIGHEST, LOWEST, 99_950),
        (HIGHEST, HIGHEST, HIGHEST),
        (LOWEST, LOWEST, LOWEST),
    ],
)
def test_the_call_market_clears_at_the_midpoint_rounded_down_to_a_tick(create, alice, bob, bid, ask, price):
    market = create("call", **CENTS)
    ids = [market.place(alice, BID, 3, bid), market.place(bob, ASK, 3, ask)]
    assert market.finish()["price"] == market.medianPrice(1) == fixed(price)
    market.claim(ids, sender=alice)
    assert (market.free(alice)[1], market.free(bob)[1]) == (PLENTY - 3 * fixed(price), PLENTY + 3 * fixed(price))


def test_the_call_markets_depth_starts_at_the_next_tick(create, alice):
    market = create("call", **CENTS)
    for price in (LOWEST, "100000.01", HIGHEST):
        market.place(alice, BID, 1, price)
    counts = [len(market.depth(fixed(start), 9)) for start in (0, LOWEST, "100000.01", "100000.011", HIGHEST, 200_000)]
    assert counts == [3, 3, 2, 1, 1, 0]


def test_a_value_between_two_atoms_rounds_in_the_markets_favour(net, alice, bob):
    tokens = net.token("B", decimals=1, balance=0), net.token("Q", decimals=2, balance=0)
    market = RawCall.create(net, *tokens, **CENTS)
    market.fund(alice, quote=1_000_001)
    market.fund(bob, base=1)
    ids = [market.place(alice, BID, 1, "100000.03"), market.place(bob, ASK, 1, "100000.03")]
    market.finish()
    market.claim(ids, sender=alice)
    assert (market.free(alice), market.free(bob)) == ((1, 0), (0, 1_000_000))


@pytest.mark.parametrize("side", [BID, ASK])
def test_a_take_walks_the_book_from_one_end_of_the_range_to_the_other(create, alice, bob, side):
    book, prices = create("book", **CENTS), [LOWEST, "100000.01", "100000.02", HIGHEST]
    for price in prices:
        book.place(alice, side, 1, price)
    best, worst = (HIGHEST, LOWEST) if side == BID else (LOWEST, HIGHEST)
    assert book.bestPrices()[side] == fixed(best)
    assert book.take(bob, 1 - side, 9, worst, IOC) == (4, sum(map(fixed, prices)))


@pytest.mark.parametrize("variant", LISSY_VARIANTS)
def test_lissys_market_pays_each_side_its_own_limit_to_the_cent(create, net, alice, bob, variant):
    market = create(variant, **CENTS)
    market.place(alice, BID, 2, "100000.03")
    market.place(alice, BID, 2, "100000.01")
    market.place(bob, ASK, 5, "100000.02")
    closed = market.finish()
    assert market.free(alice) == (10**6 + 2, PLENTY - fixed("200000.06"))
    assert market.free(bob) == (10**6 - 2, PLENTY + fixed("200000.04"))
    assert [each["value"] for each in market.events(closed, "SurplusCredited")] == [fixed("0.02")]
    market.claimEther(EVERYTHING, sender=bob)
    assert net.ether.balance_of(bob) * ONE > 2 * PLENTY


def close_gas(market, trader, orders):
    """Bids and asks at seeded cents from 99,990 to 100,010."""
    draw = random.Random(orders)
    calls = [
        market.encode("submit", n % 2, 1, fixed(99_990) + draw.randrange(2001) * fixed("0.01"), 0)
        for n in range(orders)
    ]
    for start in range(0, orders, 100):
        market.multicall(calls[start : start + 100], sender=trader, gas=2**24)
    market.net.skip(3600)
    return market.close(sender=trader).gas_used


@pytest.mark.slow
def test_the_close_stays_flat_at_ten_thousand_orders(create, alice, gas_snapshot):
    gas = close_gas(create("call", **CENTS), alice, 10_000)
    assert gas < 150_000
    gas_snapshot("call-ticks-large", {"close 10000 orders": gas})


def test_gas_snapshot(create, alice, bob, gas_snapshot):
    gas = {f"call: close {n} orders": close_gas(create("call", **CENTS), alice, n) for n in (10, 100, 1000)}
    assert max(gas.values()) < 150_000
    book = create("book", **CENTS)
    gas["book: make, the book's first"] = book.send(alice, ASK, 5, "100000.01").gas_used
    gas["book: make, a new price"] = book.send(alice, ASK, 5, "100000.02").gas_used
    gas["book: take two levels"] = book.send(bob, BID, 7, "100000.02").gas_used
    lissy = create("paper", **CENTS)
    gas["lissy: submit"] = lissy.submitBid(1, fixed("100000.02"), 0, sender=alice).gas_used
    lissy.place(bob, ASK, 1, "100000.01")
    gas["lissy: close a pair"] = lissy.finish().gas_used
    gas_snapshot("ticks", gas)
