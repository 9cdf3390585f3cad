"""Who trades what at which price, on the contract."""

import random
from decimal import Decimal

import pytest

from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit
from clearbook.venues.call.clearing import clear
from support.books import EXAMPLES
from support.call import ONE, RawCall
from support.raw import ASK, BID, EVERYTHING, fixed


def indivisible(net, **terms):
    return RawCall.create(net, net.token("B", decimals=0, balance=0), net.token("Q", decimals=4, balance=0), **terms)


@pytest.mark.parametrize("example", EXAMPLES.values(), ids=EXAMPLES)
def test_worked_example(any_net, example):
    market = indivisible(any_net)
    traders, ids, deposits = any_net.accounts[: len(example.orders)], [], []
    for trader, (side, amount, price) in zip(traders, example.orders, strict=True):
        deposits.append((0, int(amount * Decimal(price) * 10**4)) if side == "bid" else (amount, 0))
        market.fund(trader, *deposits[-1])
        ids.append(market.place(trader, BID if side == "bid" else ASK, amount, price))
    expected = fixed(example.price or 0), sum(example.fills) // 2

    assert market.indicative() == expected
    closed = market.finish()
    assert (closed["price"], closed["volume"]) == expected

    market.claim(ids, sender=traders[0])
    for trader, (side, *_), fill, (base, quote) in zip(traders, example.orders, example.fills, deposits, strict=True):
        bought = fill if side == "bid" else -fill
        assert market.free(trader) == (base + bought, quote - bought * Decimal(example.price or 0) * 10**4)


@pytest.mark.parametrize("seed", range(4))
def test_random_books_clear_as_the_model_does(net, seed):
    """One market plays many rounds, so each finds the nodes of those before it. Prices straddle the tree's branches."""
    rng, trader = random.Random(seed), net.accounts[0]
    market = RawCall.create(net, net.token("B", decimals=0, balance=0), net.token("Q", balance=0))
    market.fund(trader, 10**9, 10**33)
    for _ in range(15):
        centre, spread = rng.choice([1, 7, 8, 15]) * 16**4, rng.choice([2, 20, 5_000, 990_000])
        ticks = [min(max(centre + rng.randint(-spread, spread), 0), 990_000) for _ in range(rng.randint(1, 25))]
        prices = [(10_000 + tick % 90_000) * 10 ** (tick // 90_000 + 9) for tick in ticks]
        orders = [Limit(rng.choice(list(Side)), rng.randint(1, 4), price) for price in prices]
        calls = [market.encode("submit", int(side is Side.ASK), amount, price, 0) for side, amount, price, _ in orders]
        ids = [event["id"] for event in market.events(market.multicall(calls, sender=trader), "OrderPlaced")]

        expected, closed = clear(orders), market.finish()
        assert (closed["price"], closed["volume"]) == (expected.price or 0, expected.volume)
        filled = dict.fromkeys(expected.offered, 0)
        for order, claim in zip(orders, market.events(market.claim(ids, sender=trader), "OrderClaimed"), strict=True):
            filled[order.side, order.price] += claim["filled"]
        assert filled == {level: expected.filled[level] for level in filled}


@pytest.mark.parametrize("seed", range(3))
def test_the_last_of_many_who_share_a_fill_is_paid_in_full(net, seed):
    rng, market = random.Random(seed), indivisible(net)
    seller, *buyers = net.accounts[:9]
    sizes = [rng.randint(1, 9) for _ in buyers]
    supply = sum(sizes) // 3
    market.fund(seller, base=supply)
    ask = market.place(seller, ASK, supply, "0.3333")
    bids = []
    for buyer, size in zip(buyers, sizes, strict=True):
        market.fund(buyer, quote=size * 3333)
        bids.append((buyer, market.place(buyer, BID, size, "0.3333"), size))
    market.finish()

    total = 0
    for trader, order_id, size in [(seller, ask, None), *rng.sample(bids, len(bids))]:
        preview = market.filled(order_id)
        market.claim([order_id], sender=trader)
        if size:
            assert preview == size * supply // sum(sizes)
            assert market.filled(order_id) - preview in (0, 1)
            total += market.filled(order_id)
        for token in (market.base, market.quote):
            market.withdraw(token, EVERYTHING, trader.address, sender=trader)
    assert total == supply
    assert [net.token_at(token).balance_of(market) for token in (market.base, market.quote)] == [0, 0]


def test_a_share_that_rounds_to_nothing_pays_nothing(net):
    market = indivisible(net)
    small, large, seller = net.accounts[:3]
    market.fund(small, quote=50_000)
    market.fund(large, quote=50_000_000)
    market.fund(seller, base=10)
    tiny = market.place(small, BID, 1, 5)
    market.place(large, BID, 1000, 5)
    market.place(seller, ASK, 10, 5)
    market.finish()
    market.claim([tiny], sender=small)
    assert market.free(small) == (0, 50_000)


def test_rounding_favours_the_market_by_under_an_atom_an_order(net):
    market = RawCall.create(net, net.token("B", balance=0), net.token("Q", decimals=0, balance=0))
    buyer, seller = net.accounts[:2]
    market.fund(buyer, quote=4)
    market.fund(seller, base=ONE)
    ids = [market.place(buyer, BID, ONE, "3.5"), market.place(seller, ASK, ONE, "3.5")]
    assert (market.costRoundedUp(ONE, fixed("3.5")), market.proceedsRoundedDown(ONE, fixed("3.5"))) == (4, 3)
    market.finish()
    market.claim(ids, sender=buyer)
    assert (market.free(buyer), market.free(seller)) == ((ONE, 0), (0, 3))


@pytest.mark.parametrize(("side", "price"), [(BID, "0.00001"), (ASK, "0.00001"), (BID, 10**6), (ASK, 10**6)])
def test_the_largest_order_at_either_end_leaves_the_others_working(net, side, price):
    market = RawCall.create(net, net.token("B", decimals=0, balance=0), net.token("Q", decimals=5, balance=0))
    whale, buyer, seller = net.accounts[:3]
    largest = 2**71 - 1
    market.fund(whale, largest, largest * 10**11)
    market.fund(buyer, quote=60 * 10**5)
    market.fund(seller, base=5)
    ids = [market.place(whale, side, largest, price), market.place(buyer, BID, 5, 12), market.place(seller, ASK, 5, 10)]
    takes_the_book = (side == BID) == (price == 10**6)

    closed = market.finish()
    assert (closed["price"], closed["volume"]) == (fixed(price if takes_the_book else 11), 5)
    market.claim(ids, sender=whale)
    assert market.filled(ids[0]) == (5 if takes_the_book else 0)
    totals = [sum(amounts) for amounts in zip(*map(market.free, (whale, buyer, seller)), strict=True)]
    assert totals == [largest + 5, largest * 10**11 + 60 * 10**5]
