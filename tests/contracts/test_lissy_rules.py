"""The paper's market: who trades what, and each rule broken alone."""

import pytest

from clearbook.chain.network import node_of
from clearbook.toolchain.compiler import artifact, compile_sources
from clearbook.venues.lissy.queues import QUEUES
from support.lissy import GRACE, ROUND, RawLissy
from support.raw import ASK, BID, ETHER, EVERYTHING, Raw, fixed, next_block_at, reverts

ETH = 10**18

# Each is a fault of the authors' code, or a tie: the orders, and the trades between their positions.
BOOKS = {
    "payment follows the volume": ([(ASK, 5, 10), (BID, 5, 12)], [(1, 0, 5)]),
    "a partial fill is kept": ([(BID, 8, 12), (ASK, 5, 10), (ASK, 5, 11)], [(0, 1, 5), (0, 2, 3)]),
    "no trade past a limit": ([(BID, 8, 12), (ASK, 5, 10), (ASK, 5, 20)], [(0, 1, 5)]),
    "the queue sorts": ([(ASK, 1, 10), (ASK, 1, 20), (ASK, 1, 30), (BID, 1, 26), (BID, 1, 25)], [(3, 0, 1), (4, 1, 1)]),
    "only bids": ([(BID, 1, 5), (BID, 1, 6)], []),
    "only asks": ([(ASK, 1, 5)], []),
    "no orders": ([], []),
    "ties go first in, first out": ([(BID, 2, 7), (BID, 2, 7), (BID, 2, 7), (ASK, 3, 7)], [(0, 3, 2), (1, 3, 1)]),
}


@pytest.mark.parametrize("queue", QUEUES.values())
@pytest.mark.parametrize(("orders", "trades"), BOOKS.values(), ids=BOOKS)
def test_book(net, queue, orders, trades):
    check_book(net, queue, orders, trades)


def test_a_book_on_eth_tester(tester):
    check_book(tester, "MappingList", *BOOKS["a partial fill is kept"])


def check_book(net, queue, orders, trades):
    market = RawLissy.create(net, queue=queue)
    traders, ids, expected = net.accounts[1 : len(orders) + 1], [], []
    for trader, (side, amount, price) in zip(traders, orders, strict=True):
        expected.append([0, amount * price * ETH] if side == BID else [amount, 0])
        market.fund(trader, *expected[-1])
        ids.append(market.place(trader, side, amount, price))
        assert (market.free(trader), market.locked(trader)) == ((0, 0), tuple(expected[-1]))

    closed = market.finish()
    assert market.trades(closed) == [(ids[bid], ids[ask], amount) for bid, ask, amount in trades]
    surplus = 0
    for bid, ask, amount in trades:
        for position, bought in ((bid, amount), (ask, -amount)):
            expected[position][0] += bought
            expected[position][1] -= bought * orders[position][2] * ETH
            surplus += bought * orders[position][2] * ETH
    assert [list(market.free(trader)) for trader in traders] == expected
    recipient = node_of(net).block(closed.block).get("miner", ETHER)  # eth-tester's is the zero address too.
    assert market.freeBalance(recipient, ETHER) == surplus


@pytest.fixture
def market(net, alice, bob):
    market = RawLissy.create(net, max_orders=3)
    for trader in (alice, bob):
        market.fund(trader, 100, 100 * ETH)
    return market


def test_the_two_claims_pay_out_all_that_is_not_locked(net, market, alice):
    market.place(alice, ASK, 60, 2)
    market.place(alice, BID, 70, 1)
    with reverts("InsufficientBalance", market.base, 40, 41):
        market.claimTokens(41, sender=alice)
    with reverts("InsufficientBalance", ETHER, 30 * ETH, 30 * ETH + 1):
        market.claimEther(30 * ETH + 1, sender=alice)
    market.claimTokens(EVERYTHING, sender=alice)
    market.claimEther(EVERYTHING, sender=alice)
    assert (market.token.balanceOf(alice.address), net.ether.balance_of(market)) == (40, 170)


def test_locked_funds_back_no_second_order(market, alice):
    market.place(alice, ASK, 60, 2)
    with reverts("InsufficientBalance", market.base, 40, 41):
        market.place(alice, ASK, 41, 2)


def test_the_cap_counts_both_sides(market, alice):
    for side in (BID, ASK, BID):
        market.place(alice, side, 1, 1)
    with reverts("MarketFull", 3):
        market.place(alice, ASK, 1, 1)


def test_an_order_keeps_to_the_terms_and_its_expiry(net, market, alice):
    with reverts("PriceOffGrid"):
        market.place(alice, BID, 1, "1.00001")
    with reverts("OrderExpired"):
        market.place(alice, BID, 1, 1, net.now() - 5)


def test_nothing_happens_before_the_opening_or_after_the_close(net, alice):
    market = RawLissy.create(net, opened=False)
    market.fund(alice, base=1)
    for _ in range(2):
        for action in (lambda: market.place(alice, ASK, 1, 1), market.close, market.void):
            with reverts("MarketNotOpen"):
                action()
        if market.state()[0] == 0:
            market.openMarket(sender=alice)
            market.finish()
    with reverts("CannotOpen", 1):
        market.openMarket(sender=alice)


def test_an_open_market_cannot_be_opened_again(market, alice):
    with reverts("CannotOpen", 1):
        market.openMarket(sender=alice)


def test_orders_end_and_the_close_begins_at_the_deadline(net, market, alice):
    deadline = market.state()[2]
    next_block_at(net, deadline - 1)
    with reverts("RoundStillOpen", 1, deadline, deadline - 1):
        market.close()
    market.place(alice, BID, 1, 1)
    next_block_at(net, deadline)
    with reverts("RoundEnded", 1):
        market.place(alice, BID, 1, 1)
    assert market.events(market.close(), "MarketClosed")


def test_a_void_waits_for_the_grace_period_and_frees_everything(net, market, alice, bob):
    market.place(alice, BID, 5, 12)
    market.place(bob, ASK, 5, 10)
    earliest = market.state()[2] + GRACE
    next_block_at(net, earliest - 1)
    with reverts("TooEarlyToVoid", 1, earliest, earliest - 1):
        market.voidMarket(sender=alice)
    next_block_at(net, earliest)
    market.voidMarket(sender=net.accounts[5])
    assert market.free(alice) == market.free(bob) == (100, 100 * ETH)


STUCK = """
pragma solidity ^0.8.28;
contract Stuck {
    function enqueue(uint64, uint256) external {}
    function isEmpty() external pure returns (bool) { revert("stuck"); }
}
"""


def test_a_void_costs_the_same_for_any_book_and_any_queue(net, alice):
    costs = set()
    for queue, orders in [("MappingList", 1), ("MappingList", 90), (compile_sources({"S": STUCK}, "S", "Stuck"), 9)]:
        market = RawLissy.create(net, queue=queue)
        market.fund(alice, base=100)
        market.multicall([market.encode("submitAsk", 1, fixed(1), 0)] * orders, sender=alice)
        if orders == 9:
            with reverts("Error", "stuck"):
                market.finish()
        costs.add(market.void().gas_used)
        assert market.free(alice) == (100, 0)
    assert len(costs) == 1


GOOD = {"base": "0x" + "11" * 20, "quote": ETHER, "baseDecimals": 18, "quoteDecimals": 18, "lot": 10**9, "minOrder": 1}
GOOD |= {"minPrice": 10**13, "roundSeconds": ROUND, "graceSeconds": GRACE, "maxOrders": 2**24 - 1}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("quote", "0x" + "22" * 20),
        ("lot", 10**8),
        *((name, value) for name in ("roundSeconds", "graceSeconds") for value in (0, 365 * 86400 + 1)),
        ("maxOrders", 0),
        ("maxOrders", 2**24),
        ("queueCode", b""),
    ],
)
def test_a_bad_parameter_is_refused(net, name, value):
    *given, code = (GOOD | {"queueCode": artifact("MappingList").bytecode} | {name: value}).values()
    with reverts("InvalidParameter", name):
        Raw.deploy(net, "LissyMarket", tuple(given[:7]), tuple(given[7:]), code)


def test_gas_snapshot(net, alice, bob, gas_snapshot):
    gas = {}
    for name, queue in QUEUES.items():
        market = RawLissy.create(net, queue=queue, opened=False)
        market.fund(alice, quote=1000 * ETH)
        market.fund(bob, base=100)
        gas[f"{name}: open"] = market.openMarket(sender=alice).gas_used
        submits = [market.submitAsk(1, fixed(1 + n * 7 % 10), 0, sender=bob) for n in range(10)]
        submits += [market.submitBid(1, fixed(11 + n * 7 % 10), 0, sender=alice) for n in range(10)]
        gas[f"{name}: submit 20"] = sum(each.gas_used for each in submits)
        gas[f"{name}: close 10 pairs"] = market.finish().gas_used
    gas_snapshot("lissy", gas)
