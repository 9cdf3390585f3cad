"""Ways in which a Lissy market could lose, trap or invent funds, or be blocked."""

from functools import cache

import pytest
from eth_utils.crypto import keccak

from clearbook import Refused
from clearbook.chain.limits import GAS_CAP
from clearbook.chain.network import node_of
from clearbook.toolchain.compiler import compile_sources, with_imports
from support.lissy import GRACE, ROUND, RawLissy
from support.raw import ASK, BID, ETHER, EVERYTHING, Raw, fixed, next_block_at, reverts
from support.tokens import Habit, awkward_token

ETH = 10**18
MAX_HOLDINGS = 2**112 - 1
MAX_LOTS = 2**72 - 1
MAX_TICK = 990_000
TICK_OF_ONE = 450_000
REENTRANT = keccak(text="ReentrancyGuardReentrantCall()")[:4]

MOCKS = """
// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {TestToken} from "contracts/testing/TestToken.sol";

/// First in, first out, and anyone may add to it or jam it.
contract FaultyQueue {
    uint64[] private _priorities;
    uint256[] private _orders;
    uint256 private _next;
    bool private _jammed;

    function jam() external {
        _jammed = true;
    }

    function enqueue(uint64 priority, uint256 order) external {
        _priorities.push(priority);
        _orders.push(order);
    }

    function dequeue() external returns (uint64, uint256) {
        uint256 index = _next++;
        return (_priorities[index], _orders[index]);
    }

    function isEmpty() external view returns (bool) {
        require(!_jammed, "jammed");
        return _next == _orders.length;
    }
}

/// A refused transfer burns all its gas, as a failed `assert` did before Solidity 0.8.
contract AssertingToken is TestToken("OLD", 0, new address[](0), 0) {
    function transferFrom(address from, address to, uint256 amount) public override returns (bool) {
        if (allowance(from, msg.sender) < amount) {
            assembly { invalid() }
        }
        return super.transferFrom(from, to, amount);
    }
}
"""


@cache
def mock(name):
    return compile_sources({**with_imports("contracts/testing/TestToken.sol"), "Mocks.sol": MOCKS}, "Mocks.sol", name)


def faulty(net, variant="paper"):
    """A market, and its two queues."""
    market = RawLissy.create(net, variant=variant, queue=mock("FaultyQueue"), opened=False)
    (opened,) = market.events(market.openMarket(sender=net.accounts[0]), "MarketOpened")
    return market, *(Raw(net, mock("FaultyQueue"), opened[side]) for side in ("bids", "asks"))


def word(owner, lots):
    return int(owner.address, 16) << 96 | 99 << 72 | lots


def cross(market, buyer, seller, pairs):
    """Pairs of a bid at 2 and an ask at 1, of one token each, with exactly the funds that they need."""
    market.fund(seller, base=pairs)
    market.multicall([market.encode("submitBid", 1, fixed(2), 0)] * pairs, sender=buyer, value=2 * pairs * ETH)
    market.multicall([market.encode("submitAsk", 1, fixed(1), 0)] * pairs, sender=seller)


@pytest.fixture
def pay_fees_to(net):
    rpc = node_of(net).rpc
    before = rpc.request("eth_coinbase")
    yield lambda account: rpc.request("anvil_setCoinbase", account.address)
    rpc.request("anvil_setCoinbase", before)


# ---- Rounds that are half closed, or live together ----


def test_a_void_half_way_keeps_the_trades_and_frees_the_order_in_hand(net, alice, bob, pay_fees_to):
    market, miner = RawLissy.create(net, variant="stepped"), net.accounts[5]
    pay_fees_to(miner)
    market.fund(bob, base=9)
    market.place(alice, BID, 9, 2, value=18 * ETH)
    market.place(bob, ASK, 4, 1)
    market.place(bob, ASK, 5, 1)
    net.skip(ROUND)
    market.step(2)
    assert (market.free(alice), market.locked(alice)) == ((4, 0), (0, 10 * ETH))
    market.claimTokens(EVERYTHING, sender=alice)
    market.void()
    assert [market.free(each) for each in (alice, bob, miner)] == [(0, 10 * ETH), (5, 4 * ETH), (0, 4 * ETH)]
    with reverts("MarketNotOpen"):
        market.step(1)


def test_two_live_rounds_cannot_share_collateral(net, alice, bob):
    market = RawLissy.create(net, variant="amortised")
    cross(market, alice, bob, 12)
    net.skip(ROUND)
    with reverts("InsufficientBalance", ETHER, 0, ETH):
        market.place(alice, BID, 1, 1)
    market.place(alice, BID, 1, 1, value=ETH)
    assert market.locked(alice) == (0, 15 * ETH)
    with reverts("InsufficientBalance", ETHER, 0, 1):
        market.claimEther(1, sender=alice)


def test_a_void_of_the_older_round_leaves_the_newer_whole(net, alice, bob):
    market = RawLissy.create(net, variant="amortised")
    market.fund(bob, base=20)
    market.place(alice, BID, 20, 2, value=40 * ETH)
    market.multicall([market.encode("submitAsk", 1, fixed(1), 0)] * 20, sender=bob)
    deadline = market.state()[2]
    net.skip(ROUND)
    market.place(alice, ASK, 9, 1)  # The tokens come from this order's own step.
    next_block_at(net, deadline + GRACE)
    market.voidMarket(sender=bob)
    assert (market.free(alice), market.locked(alice)) == ((0, 22 * ETH), (9, 0))
    with reverts("TooEarlyToVoid"):
        market.voidMarket(sender=bob)
    assert market.trades(market.close()) == []  # The older round's bid in hand is gone.
    assert (market.free(alice), market.free(bob)) == ((9, 22 * ETH), (11, 9 * ETH))


# ---- ETH with a call ----


@pytest.mark.parametrize("batched", [False, True])
@pytest.mark.parametrize("variant", ["paper", "reopening", "stepped", "amortised"])
def test_ether_sent_with_any_call_is_credited_once(net, alice, variant, batched):
    market = RawLissy.create(net, variant=variant, opened=False)
    market.allow(alice, 2)
    calls = [("openMarket",), ("depositEther",), ("depositToken", 2), ("claimTokens", 1), ("claimEther", 0)]
    calls += [("submitAsk", 1, fixed(1), 0), ("closeMarket",)]
    for count, (name, *args) in enumerate(calls, 1):
        if name == "closeMarket":
            net.skip(ROUND)
        if batched:
            market.multicall([market.encode(name, *args), market.encode("depositEther")], sender=alice, value=7)
        else:
            getattr(market, name)(*args, sender=alice, value=7)
        assert market.freeBalance(alice.address, ETHER) == 7 * count


def test_one_payment_does_not_fund_two_bids(net, alice):
    market = RawLissy.create(net, variant="one-call")
    with reverts("InsufficientBalance", ETHER, 0, ETH):
        market.multicall([market.encode("payAndBid", 1, fixed(1), 0)] * 2, sender=alice, value=ETH)


# ---- Sellers who deliver at the close ----


@pytest.mark.parametrize("call", [("closeMarket",), ("voidMarket",), ("claimTokens", 1), ("depositToken", 1)])
def test_a_seller_who_is_called_back_cannot_reenter(net, alice, bob, call):
    market = RawLissy.create(net, awkward_token(net, Habit.CALLS_BACK, 0), variant="approval")
    wallet = Raw.deploy(net, "TestWallet")
    market.token.mint(wallet.address, 6, sender=bob)
    market.token.mark(wallet.address, True, sender=bob)
    wallet.execute(market.base, market.token.encode("approve", market.address, 6), sender=bob)
    wallet.execute(market.address, market.encode("submitAsk", 5, fixed(1), 0), sender=bob)
    wallet.prepareCallback(market.address, market.encode(*call), sender=bob)
    market.place(alice, BID, 5, 1, value=5 * ETH)
    net.skip(GRACE)
    market.finish()
    assert wallet.callbackResult() == REENTRANT
    assert (market.free(alice), market.free(wallet)) == ((5, 0), (0, 5 * ETH))


def test_no_gas_limit_makes_an_honest_seller_default(net, alice, bob):
    market = RawLissy.create(net, variant="bond")
    market.fund(bob, base=1)
    market.allow(bob, 5)
    market.place(bob, ASK, 5, 1)
    market.place(alice, BID, 5, 1, value=5 * ETH)
    net.skip(ROUND)
    for gas in range(100_000, 600_000, 15_000):
        try:
            market.close(gas=gas)
            break
        except Refused:
            continue
    assert gas > 200_000
    assert market.free(bob) == (1, 5 * ETH)


@pytest.mark.parametrize("habit", [Habit.RETURNS_FALSE, Habit.BLOCKLISTS, Habit.RETURNS_NOTHING])
def test_only_tokens_that_arrive_are_paid_for(net, alice, bob, habit):
    market, carol = RawLissy.create(net, awkward_token(net, habit, 0), variant="approval"), net.accounts[3]
    for seller in (bob, carol):
        market.allow(seller, 5)
        market.place(seller, ASK, 5, 1)
    market.token.mark(bob.address, True, sender=bob)
    market.place(alice, BID, 10, 1, value=10 * ETH)
    market.finish()
    sold = 5 if habit == Habit.RETURNS_NOTHING else 0
    assert (market.free(bob), market.free(carol)) == ((0, sold * ETH), (0, 5 * ETH))
    assert market.free(alice)[0] == market.token.balanceOf(market.address) == 5 + sold


def close_with_a_transfer_fee(net, variant, buyer, seller):
    market = RawLissy.create(net, awkward_token(net, Habit.TAKES_ONE_PERCENT, 0), variant=variant)
    market.fund(seller, base=10)
    market.allow(seller, 2000)
    market.place(seller, ASK, 1000, "0.01")
    market.place(buyer, BID, 1000, "0.01", value=10 * ETH)
    return market, market.finish()


def test_a_short_delivery_is_all_credited(net, alice, bob):
    market, _ = close_with_a_transfer_fee(net, "approval", alice, bob)
    assert market.free(alice)[0] + market.free(bob)[0] == market.token.balanceOf(market.address) == 991


def test_a_transfer_fee_does_not_cost_an_honest_seller_the_bond(net, alice, bob):
    market, closed = close_with_a_transfer_fee(net, "bond", alice, bob)
    assert market.events(closed, "BondSlashed") == []


def test_a_delivery_past_the_limit_on_holdings_holds_up_nobody_else(net, alice, bob):
    market = RawLissy.create(net, variant="approval")
    market.fund(net.accounts[3], base=MAX_HOLDINGS - 5)
    market.allow(bob, 11)
    market.place(bob, ASK, 5, 1)
    market.place(bob, ASK, 6, 1)
    market.place(alice, BID, 11, 1, value=11 * ETH)
    market.finish()
    assert market.free(alice) == (5, 6 * ETH)


def test_empty_asks_that_burn_their_gas_can_force_a_void_but_no_loss(net, alice, bob):
    market = RawLissy.create(net, Raw.deploy(net, mock("AssertingToken")), variant="approval")
    market.multicall([market.encode("submitAsk", 1, fixed(1), 0)] * 80, sender=bob, gas=GAS_CAP)
    market.place(alice, BID, 1, 1, value=ETH)
    net.skip(ROUND)
    with pytest.raises(Refused, match="ran out of gas at its limit of 16,"):
        market.close(gas=GAS_CAP)
    market.void()
    assert market.free(alice) == (0, ETH)


# ---- A faulty queue ----


@pytest.mark.parametrize("variant", ["paper", "amortised", "cleared", "separate"])
def test_a_jammed_queue_holds_collateral_only_until_the_void(net, alice, bob, variant):
    market, bids, _ = faulty(net, variant)
    cross(market, alice, bob, 2)
    bids.jam(sender=bob)
    with reverts("Error", "jammed"):
        market.finish()
    market.void()
    assert (market.free(alice), market.free(bob)) == ((0, 4 * ETH), (2, 0))


def test_a_faulty_queue_cannot_spend_a_free_balance(net, alice, bob):
    market, bids, _ = faulty(net)
    market.fund(alice, quote=9 * ETH)
    market.fund(bob, base=5)
    market.place(bob, ASK, 5, 1)
    bids.enqueue(TICK_OF_ONE, word(alice, 5), sender=bob)
    with reverts("InsufficientBalance", ETHER, 0, 5 * ETH):
        market.finish()


def test_a_faulty_queue_cannot_trade_an_order_at_a_tick_past_the_grid(net, alice, bob):
    market, bids, _ = faulty(net)
    bids.enqueue(MAX_TICK + 1, word(alice, 1), sender=bob)
    cross(market, alice, bob, 1)
    with reverts("Panic", 1):
        market.finish()


@pytest.mark.parametrize("variant", ["approval", "bond"])
def test_a_faulty_queue_cannot_spend_an_approval(net, alice, bob, variant):
    market, _, asks = faulty(net, variant)
    market.allow(bob, 5)
    market.place(alice, BID, 5, 1, value=5 * ETH)
    asks.enqueue(MAX_TICK, word(bob, 5), sender=alice)
    with reverts("Panic", 0x11):
        market.finish()
    market.void()
    assert market.token.balanceOf(bob.address) == 5


# ---- One address in several parts, and the largest numbers ----


@pytest.mark.parametrize(("part", "buyer_gets", "seller_gets"), [(1, 10, 50), (2, 0, 60)])
def test_the_fee_recipient_may_trade(net, alice, bob, pay_fees_to, part, buyer_gets, seller_gets):
    market = RawLissy.create(net)
    pay_fees_to(net.accounts[part])
    market.fund(bob, base=5)
    market.place(alice, BID, 5, 12, value=60 * ETH)
    market.place(bob, ASK, 5, 10)
    market.finish()
    assert (market.free(alice), market.free(bob)) == ((5, buyer_gets * ETH), (0, seller_gets * ETH))


def test_one_address_as_buyer_seller_closer_and_fee_recipient_ends_as_it_began(net, alice, pay_fees_to):
    market = RawLissy.create(net, variant="bounty", fee=1000)
    pay_fees_to(alice)
    market.fund(alice, quote=4000)
    cross(market, alice, alice, 2)
    assert len(market.trades(market.finish(alice))) == 2
    assert market.free(alice) == (2, 4 * ETH + 4000)


def test_a_trade_with_oneself_at_the_limit_on_holdings_does_not_block_the_close(net, alice):
    market = RawLissy.create(net)
    market.fund(alice, base=MAX_HOLDINGS - 1)
    cross(market, alice, alice, 1)
    market.finish()
    assert market.free(alice) == (MAX_HOLDINGS, ETH)


def test_the_most_lots_and_the_ends_of_the_grid_survive_the_queue(net, alice, bob):
    market = RawLissy.create(net, min_price="1e-14")
    market.fund(bob, base=MAX_LOTS + 1)
    with reverts("AmountTooLarge", MAX_LOTS + 1, MAX_LOTS):
        market.place(bob, ASK, MAX_LOTS + 1, "1e-14")
    ask = market.place(bob, ASK, MAX_LOTS, "1e-14")
    rich = 10**4 * MAX_LOTS
    node_of(net).rpc.request("anvil_setBalance", alice.address, hex(2 * rich))
    low = market.place(alice, BID, MAX_LOTS, "1e-14", value=rich)
    high = market.place(alice, BID, 1, "0.001", value=10**15)
    assert market.trades(market.finish()) == [(high, ask, 1), (low, ask, MAX_LOTS - 1)]
    assert (market.free(alice), market.free(bob)) == ((MAX_LOTS, 10**4), (1, rich))
