"""Ways in which a call market could lose, trap or invent funds, or be blocked."""

import random
from collections import Counter
from itertools import permutations

import pytest

from clearbook.chain.limits import GAS_CAP
from clearbook.chain.network import node_of
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit
from clearbook.toolchain.compiler import compile_sources
from clearbook.venues.call.clearing import clear
from support.call import CANCELLED, CLAIMABLE, OPEN, ROUND, UNKNOWN
from support.raw import ASK, BID, ETHER, EVERYTHING, Raw, fixed, reverts
from support.tokens import Habit

MAX_HOLDINGS = 2**112 - 1
MAX_LOTS = 2**71 - 1
MAX_TICK = 990_000
MIN_PRICE = fixed("0.00001")
ROUND_SLOT = 1

TWICE = """
// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

contract Twice {
    function run(address target, bytes calldata first, bytes calldata second) external payable returns (bool, bool) {
        (bool a,) = target.call{value: msg.value / 2}(first);
        (bool b,) = target.call{value: msg.value / 2}(second);
        return (a, b);
    }
}
"""


def price_at(tick, min_price=MIN_PRICE):
    return (10_000 + tick % 90_000) * 10 ** (tick // 90_000) * min_price // 10_000


def order_id(owner, round_number, place):
    return int(owner.address, 16) << 64 | round_number << 32 | place


def token(net, habit=None, decimals=0):
    holders = [account.address for account in net.accounts[:4]]
    if habit is None:
        return Raw.deploy(net, "TestToken", "T", decimals, holders, 2**120)
    return Raw.deploy(net, "AwkwardToken", int(habit), decimals, holders, 2**120)


class Venue:
    """A market in two tokens, with a lot of one atom. `base` may be `ETHER`."""

    def __init__(self, net, *, base=None, quote=None, decimals=(0, 0), min_price=MIN_PRICE, fee=0):
        self.net, self.base, self.quote = net, base or token(net), quote or token(net, decimals=decimals[1])
        decimals = (18, decimals[1]) if base == ETHER else decimals
        self.tokens = [getattr(each, "address", each) for each in (self.base, self.quote)]
        self.market = Raw.deploy(net, "CallMarket", (*self.tokens, *decimals, 1, 1, min_price), ROUND, fee)

    def fund(self, trader, base=0, quote=0):
        for asset, amount in (self.base, base), (self.quote, quote):
            if amount:
                asset.approve(self.market.address, amount, sender=trader)
                self.market.deposit(asset.address, amount, sender=trader)

    def batch(self, trader, calls, **options):
        return self.market.multicall([self.market.encode(*call) for call in calls], sender=trader, **options)

    def submit(self, trader, *orders):
        sent = self.batch(trader, [("submit", *order, 0) for order in orders], gas=GAS_CAP).wait()
        return [event["id"] for event in self.market.events(sent, "OrderPlaced")]

    def close(self):
        self.net.skip(ROUND)
        return self.market.close(sender=self.net.accounts[9])

    def claim(self, ids):
        sent = self.market.claim(ids, sender=self.net.accounts[9])
        return {event["id"]: event["filled"] for event in self.market.events(sent, "OrderClaimed")}

    def free(self, trader):
        return tuple(self.market.freeBalance(trader.address, each) for each in self.tokens)

    def status(self, id_):
        return self.market.order(id_)[1]

    def jump_to_round(self, number):
        """As if empty rounds had passed. The current round has no orders."""
        rpc, place = node_of(self.net).rpc, (self.market.address, hex(ROUND_SLOT))
        word = int(rpc.request("eth_getStorageAt", *place, "latest"), 16)
        rpc.request("anvil_setStorageAt", *place, f"0x{word >> 32 << 32 | number:064x}")
        assert self.market.currentRound() == (number, 0, 0)


@pytest.fixture
def venue(net):
    return Venue(net)


# ---- The tree ----


def test_nodes_left_by_cancels_and_earlier_rounds_never_count(net):
    """The ticks sit on both sides of a boundary at each level of the tree, and of a decade. No value rounds."""
    venue, trader, rng = Venue(net, decimals=(0, 9)), net.accounts[0], random.Random(1)
    ticks = [0, 1, 15, 16, 255, 256, 4095, 4096, 65_535, 65_536, 89_999, 90_000, MAX_TICK - 1, MAX_TICK]
    venue.fund(trader, 10**6, 10**18)
    traded = 0
    for _ in range(12):
        live, near = {}, rng.sample(ticks, 5)
        for _ in range(2):
            orders = [(rng.choice([BID, ASK]), rng.randint(1, 4), price_at(rng.choice(near))) for _ in range(6)]
            live |= zip(venue.submit(trader, *orders), orders, strict=True)
            gone = rng.sample(sorted(live), 3)
            venue.batch(trader, [("cancel", each) for each in gone])
            live = {id_: order for id_, order in live.items() if id_ not in gone}

        want = clear(Limit((Side.BID, Side.ASK)[side], amount, price) for side, amount, price in live.values())
        prices = sorted({price for _, _, price in live.values()})
        assert list(venue.market.depth(0, 500)) == [
            (price, want.offered[Side.BID, price], want.offered[Side.ASK, price]) for price in prices
        ]
        (closed,) = venue.market.events(venue.close(), "RoundClosed")
        assert (closed["price"], closed["volume"]) == (want.price or 0, want.volume)
        filled = Counter()
        for id_, amount in venue.claim(rng.sample(sorted(live), len(live))).items():
            filled[(Side.BID, Side.ASK)[live[id_][0]], live[id_][2]] += amount
        assert filled == want.filled
        traded += want.volume > 0
    assert traded >= 6
    assert venue.free(trader) == (10**6, 10**18)


def test_a_cancelled_bid_at_a_margin_that_has_no_bids_can_be_read_and_passed_over(net, venue):
    """The margin's total is zero here, and a share of it would divide by zero."""
    trader = net.accounts[0]
    venue.fund(trader, 5, 100)
    gone, *kept = venue.submit(trader, (BID, 3, fixed(10)), (ASK, 5, fixed(10)), (BID, 5, fixed(12)))
    venue.market.cancel(gone, sender=trader)
    venue.close()
    assert venue.market.result(1) == (fixed(11), fixed(10), BID, 0, 0)
    assert venue.market.order(gone) == (gone, CANCELLED, BID, 3, fixed(10), 0, 0)
    assert venue.claim([gone, *kept]) == dict.fromkeys(kept, 5)
    assert venue.free(trader) == (5, 100)


# ---- Packing ----


def test_full_levels_share_exactly_and_block_no_other_price(net, venue):
    buyer, seller = net.accounts[:2]
    venue.fund(buyer, quote=2**100)
    venue.fund(seller, base=2**100)
    bids = venue.submit(buyer, (BID, MAX_LOTS - 1, fixed(7)), (BID, 1, fixed(7)), (BID, MAX_LOTS, MIN_PRICE))
    asks = venue.submit(seller, (ASK, MAX_LOTS - 1, fixed(7)), (ASK, MAX_LOTS, price_at(MAX_TICK)))
    for amount in 1, MAX_HOLDINGS:
        with reverts("LevelFull", fixed(7), MAX_LOTS):
            venue.market.submit(BID, amount, fixed(7), 0, sender=buyer)
    bids += venue.submit(buyer, (BID, 1, fixed("6.9999")))
    venue.close()

    assert list(venue.claim(bids + asks).values()) == [MAX_LOTS - 2, 1, 0, 0, MAX_LOTS - 1, 0]
    assert venue.market.result(1) == (fixed(7), fixed(7), BID, MAX_LOTS - 1, MAX_LOTS)
    assert venue.free(buyer) == (MAX_LOTS - 1, 2**100 - 7 * (MAX_LOTS - 1))
    assert venue.free(seller) == (2**100 - (MAX_LOTS - 1), 7 * (MAX_LOTS - 1))


def test_a_vault_filled_past_its_limit_still_pays_out_everything(net, venue):
    trader, other = net.accounts[:2]
    venue.fund(trader, MAX_HOLDINGS, MAX_HOLDINGS)
    ids = venue.submit(trader, (BID, 5, fixed(12)), (ASK, 5, fixed(10)))
    venue.quote.transfer(venue.market.address, 1, sender=other)
    with reverts("HoldingsTooLarge", venue.quote.address, MAX_HOLDINGS + 2, MAX_HOLDINGS):
        venue.fund(other, quote=1)
    venue.close()
    venue.claim(ids)
    assert venue.free(trader) == (MAX_HOLDINGS, MAX_HOLDINGS)
    venue.batch(trader, [("withdraw", each, EVERYTHING, trader.address) for each in venue.tokens])
    assert [each.balanceOf(venue.market.address) for each in (venue.base, venue.quote)] == [0, 1]


def test_the_dearest_terms_value_the_largest_order_without_wrapping(net):
    venue = Venue(net, decimals=(0, 26), min_price=10**24)
    assert venue.market.costRoundedUp(MAX_HOLDINGS, 10**35) == MAX_HOLDINGS * 10**43
    with reverts("InsufficientBalance", venue.quote.address, 0, MAX_LOTS * 10**43):
        venue.market.submit(BID, MAX_LOTS, 10**35, 0, sender=net.accounts[0])
    with reverts("InvalidParameter", "minPrice"):
        Venue(net, decimals=(0, 27), min_price=10**24)


def test_the_last_round_closes_and_pays_out(net, venue):
    trader = net.accounts[0]
    venue.fund(trader, 5, 60)
    venue.jump_to_round(2**32 - 2)
    ids = venue.submit(trader, (BID, 5, fixed(12)), (ASK, 5, fixed(10)))
    venue.close()
    assert venue.claim(ids) == dict.fromkeys(ids, 5)
    with reverts("Panic", 1):
        venue.market.submit(ASK, 1, fixed(10), 0, sender=trader)
    assert venue.free(trader) == (5, 60)


# ---- Ids and places ----


def test_an_id_with_any_bit_changed_names_no_order(net, venue):
    trader = net.accounts[0]
    venue.fund(trader, base=5)
    (real,) = venue.submit(trader, (ASK, 5, fixed(10)))
    for bit in 20, 31, 32, 44, 63, 224, 255:
        with reverts("OrderNotOpen", real ^ 1 << bit):
            venue.market.cancel(real ^ 1 << bit, sender=trader)
    venue.close()
    assert venue.claim([0, EVERYTHING, *(real ^ 1 << bit for bit in range(256))]) == {}
    assert venue.claim([real, real]) == {real: 0}
    assert venue.free(trader) == (5, 0)


def test_an_order_that_its_successor_settled_is_paid_once(net):
    """One order closes the round, collects the bounty, and is funded by that and by the order in its place."""
    venue, (buyer, seller) = Venue(net, fee=2), net.accounts[:2]
    venue.fund(buyer, quote=62)
    venue.fund(seller, 5, 2)
    (old,) = venue.submit(buyer, (BID, 5, fixed(12)))
    venue.submit(seller, (ASK, 5, fixed(10)))
    net.skip(ROUND)
    (new,) = venue.submit(buyer, (ASK, 5, fixed(20)))

    assert new == order_id(buyer, 2, 0)
    assert venue.free(buyer) == (0, 5 + 4 - 2)
    assert venue.claim([old]) == {}
    with reverts("OrderNotOpen", old):
        venue.market.cancel(old, sender=buyer)
    assert (venue.status(old), venue.status(new)) == (UNKNOWN, OPEN)
    assert venue.free(buyer) == (0, 7)


@pytest.mark.parametrize("first", [1, 4096])
def test_rounds_that_share_a_tag_overwrite_no_order(net, venue, first):
    trader = net.accounts[0]
    venue.fund(trader, base=63)
    venue.jump_to_round(first)
    old = venue.submit(trader, (ASK, 1, fixed(10)), (ASK, 2, fixed(10)))
    venue.close()
    (middle,) = venue.submit(trader, (ASK, 4, fixed(10)))
    venue.close()
    venue.jump_to_round(first + 1 + 4096)
    late = venue.submit(trader, (ASK, 8, fixed(10)), (ASK, 16, fixed(10)))

    assert late == [order_id(trader, first + 4097, place) for place in (1, 2)]
    listed = [shown[:2] for shown in venue.market.ordersOf(trader.address, 0, 500)]
    assert listed == [(middle, CLAIMABLE), (late[0], OPEN), (late[1], OPEN)]
    with reverts("RoundEnded", first + 1):
        venue.market.cancel(middle, sender=trader)
    venue.close()
    assert list(venue.claim([*old, middle, *late])) == [middle, *late]
    assert venue.free(trader) == (63, 0)


# ---- Shares ----


def test_every_order_of_claims_is_solvent_at_a_price_that_rounds(net, venue):
    trader = net.accounts[0]
    venue.fund(trader, 100, 100)
    sizes, price = (2, 3, 5), fixed("0.7")
    *asks, bid = venue.submit(trader, *((ASK, size, price) for size in sizes), (BID, 7, price))
    venue.close()
    for ids in permutations(asks):
        snapshot = net.snapshot()
        fills = venue.claim([*ids, bid])
        assert sum(fills[each] for each in asks) == fills[bid] == 7
        assert all(fills[each] - size * 7 // 10 in (0, 1) for each, size in zip(asks, sizes, strict=True))
        assert venue.free(trader) == (100, 100 - 5 + sum(fills[each] * 7 // 10 for each in asks))
        net.revert(snapshot)


def test_whoever_claims_first_chooses_who_gets_the_odd_lots(net, venue):
    """Each order is within a lot of its share, but one trader's orders together need not be."""
    chooser, other, seller = net.accounts[:3]
    venue.fund(chooser, quote=25)
    venue.fund(other, quote=25)
    venue.fund(seller, base=5)
    own, others = (venue.submit(trader, *[(BID, 1, fixed(5))] * 5) for trader in (chooser, other))
    venue.submit(seller, (ASK, 5, fixed(5)))
    venue.close()
    for pairs, got in (zip(others, own, strict=True), 5), (zip(own, others, strict=True), 0):
        snapshot = net.snapshot()
        venue.claim([id_ for pair in pairs for id_ in pair])
        assert (venue.free(chooser)[0], venue.free(other)[0]) == (got, 5 - got)
        net.revert(snapshot)


# ---- ETH and callbacks ----


def test_ether_is_credited_once_however_multicalls_nest(net):
    venue, trader = Venue(net, base=ETHER), net.accounts[0]
    deposit = ("deposit", ETHER, 10)
    nested = ("multicall", [venue.market.encode(*deposit)])
    venue.batch(trader, [deposit, nested, deposit, ("claim", []), ("withdraw", ETHER, 3, trader.address)], value=10)
    assert venue.free(trader) == (7, 0)


@pytest.mark.parametrize(("first", "credited"), [("claim", 20), ("close", 10)])
def test_a_multicall_that_ended_or_failed_does_not_swallow_the_next_calls_ether(net, first, credited):
    venue = Venue(net, base=ETHER)
    twice = Raw.deploy(net, compile_sources({"Twice.sol": TWICE}, "Twice.sol", "Twice"))
    step = venue.market.encode("claim", []) if first == "claim" else venue.market.encode("close")
    calls = venue.market.encode("multicall", [step]), venue.market.encode("deposit", ETHER, 10)
    twice.run(venue.market.address, *calls, sender=net.accounts[0], value=20, gas=500_000)
    assert venue.free(twice) == (credited, 0)


@pytest.mark.parametrize("outer_value", [0, 4])
def test_ether_sent_from_a_callback_inside_a_multicall_is_refused(net, outer_value):
    venue, trader, wallet = Venue(net, base=ETHER), net.accounts[0], Raw.deploy(net, "TestWallet")
    venue.market.deposit(ETHER, 10, sender=trader, value=10)
    wallet.prepareCallback(venue.market.address, venue.market.encode("claim", []), sender=trader, value=6)
    venue.batch(trader, [("withdraw", ETHER, 1, wallet.address)], value=outer_value, gas=500_000)
    assert venue.market.contract.abi.decode_error(wallet.callbackResult()) == ("ReentrancyGuardReentrantCall", ())
    assert (venue.free(trader), venue.free(wallet)) == ((9 + outer_value, 0), (0, 0))


def test_a_multicall_in_a_callback_does_not_credit_the_outer_ether_again(net):
    venue, trader, wallet = Venue(net, base=ETHER), net.accounts[0], Raw.deploy(net, "TestWallet")
    wallet.prepareCallback(venue.market.address, venue.market.encode("multicall", []), sender=trader)
    venue.batch(trader, [("withdraw", ETHER, 1, wallet.address), ("claim", [])], value=10, gas=500_000)
    assert wallet.callbackSucceeded()
    assert venue.free(trader) == (9, 0)


def test_an_order_placed_from_a_deposits_callback_stays_paid_for(net):
    venue = Venue(net, base=token(net, Habit.CALLS_BACK))
    driver, wallet, market = net.accounts[0], Raw.deploy(net, "TestWallet"), venue.market
    venue.base.mint(wallet.address, 20, sender=driver)
    wallet.execute(venue.base.address, venue.base.encode("approve", market.address, 20), sender=driver)
    deposit = market.encode("deposit", venue.base.address, 10)
    wallet.execute(market.address, deposit, sender=driver)
    venue.base.mark(wallet.address, True, sender=driver)
    wallet.prepareCallback(market.address, market.encode("submit", ASK, 7, fixed(10), 0), sender=driver)
    wallet.execute(market.address, deposit, sender=driver, gas=1_000_000)
    assert venue.status(order_id(wallet, 1, 0)) == OPEN
    assert venue.free(wallet) == (13, 0)
