"""What each of Lissy's extensions (§5) and clean-ups (§4.3) promises."""

import pytest

from clearbook.chain.network import node_of
from clearbook.toolchain.compiler import compile_sources, source_name, with_imports
from support.lissy import ROUND, VARIANTS, RawLissy
from support.raw import ASK, BID, ETHER, EVERYTHING, Raw, fixed, next_block_at, reverts
from support.tokens import Habit, awkward_token

ETH = 10**18
FEE = 1000


def funded(net, variant, **options):
    """Alice has 100 ETH in the market, and Bob 100 tokens."""
    market = RawLissy.create(net, variant=variant, **options)
    market.fund(net.accounts[1], quote=100 * ETH)
    market.fund(net.accounts[2], base=100)
    return market


def cross(market, pairs):
    """Pairs of Alice's bid at 2 and Bob's ask at 1, of one token each."""
    _, alice, bob, *_ = market.net.accounts
    market.multicall([market.encode("submitBid", 1, fixed(2), 0)] * pairs, sender=alice)
    market.multicall([market.encode("submitAsk", 1, fixed(1), 0)] * pairs, sender=bob)


def rounds(market):
    """The newest round, and the last that has ended."""
    return tuple(market.state()[:2])


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_variant_settles_a_partial_fill_and_pays_out(net, alice, bob, variant):
    market = funded(net, variant)
    bid, ask = market.place(alice, BID, 5, 12), market.place(bob, ASK, 8, 10)
    market.place(alice, BID, 1, 9)
    closed = market.finish()

    assert market.variant() == variant
    assert len(node_of(net).rpc.request("eth_getCode", market.address, "latest")) // 2 - 1 <= 24_576
    assert market.trades(closed) == [(bid, ask, 5)]
    assert [each["value"] for each in market.events(closed, "SurplusCredited")] == [10 * ETH]
    assert market.free(alice) == (5, 40 * ETH)
    assert market.free(bob) == (95, 50 * ETH)
    for trader in (alice, bob):
        market.multicall([market.encode(claim, EVERYTHING) for claim in ("claimTokens", "claimEther")], sender=trader)
    assert market.token.balanceOf(market.address) == 0
    assert int(node_of(net).rpc.request("eth_getBalance", market.address, "latest"), 16) == 10 * ETH


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_variant_frees_everything_at_a_void(net, alice, bob, variant):
    market = funded(net, variant)
    cross(market, 2)
    assert market.locked(alice) == (0, 4 * ETH)
    market.void()
    assert (market.free(alice), market.free(bob)) == ((0, 100 * ETH), (100, 0))
    with reverts("MarketNotOpen"):
        market.close()


class TestReopening:
    def test_a_close_opens_a_clean_book(self, net, alice, bob):
        market = funded(net, "reopening")
        market.place(alice, BID, 5, 12)
        assert market.events(market.finish(), "MarketOpened")[0]["round"] == 2
        assert market.place(bob, ASK, 5, 10) == 2 << 32 | 1
        assert (market.locked(alice), market.locked(bob)) == ((0, 0), (5, 0))
        assert market.trades(market.finish()) == []

    def test_the_new_round_runs_its_full_time(self, net, alice):
        market = funded(net, "reopening")
        market.finish()
        with reverts("RoundStillOpen"):
            market.close()
        with reverts("CannotOpen", 2):
            market.openMarket(sender=alice)

    def test_after_a_void_anyone_opens(self, net, alice):
        market = funded(net, "reopening")
        market.void()
        with reverts("MarketNotOpen"):
            market.place(alice, BID, 1, 1)
        market.openMarket(sender=alice)
        assert market.place(alice, BID, 1, 1) == 2 << 32 | 1


class TestStepped:
    @pytest.mark.parametrize("size", [1, 2, 3])
    def test_steps_of_any_size_make_the_same_trades(self, net, alice, bob, size):
        market = funded(net, "stepped")
        bids = [market.place(alice, BID, *order) for order in ((5, 4), (4, 3), (9, 1))]
        asks = [market.place(bob, ASK, *order) for order in ((2, 1), (6, 2), (7, 3))]
        net.skip(ROUND)
        steps = [market.step(size) for _ in range(6 // size)]
        assert [trade for step in steps for trade in market.trades(step)] == [
            (bids[0], asks[0], 2),
            (bids[0], asks[1], 3),
            (bids[1], asks[1], 3),
            (bids[1], asks[2], 1),
        ]
        assert rounds(market) == (1, 1)
        assert (market.free(alice), market.free(bob)) == ((9, 68 * ETH), (91, 17 * ETH))

    def test_a_step_takes_no_more_than_it_is_told_and_a_plain_close_does_the_rest(self, net):
        market = funded(net, "stepped")
        cross(market, 4)
        net.skip(ROUND)
        assert [len(market.trades(market.step(size))) for size in (0, 3)] == [0, 1]
        assert len(market.trades(market.close())) == 3
        with reverts("MarketNotOpen"):
            market.step(1)

    def test_no_step_before_the_deadline(self, net):
        with reverts("RoundStillOpen"):
            funded(net, "stepped").step(1)

    def test_no_order_between_steps(self, net, alice):
        market = funded(net, "stepped")
        cross(market, 2)
        net.skip(ROUND)
        market.step(1)
        with reverts("RoundEnded", 1):
            market.place(alice, BID, 1, 5)


class TestAmortised:
    def test_each_new_order_closes_ten_old_ones(self, net, bob):
        market = funded(net, "amortised")
        cross(market, 12)
        net.skip(ROUND)
        seen = []
        for _ in range(4):
            sent = market.submitAsk(1, fixed(1), 0, sender=bob)
            seen.append((len(market.trades(sent)), rounds(market)))
        assert seen == [(5, (2, 0)), (5, (2, 0)), (2, (2, 1)), (0, (2, 1))]
        assert (market.free(bob), market.locked(bob)) == ((84, 12 * ETH), (4, 0))

    def test_no_round_opens_before_the_deadline(self, net, alice):
        with reverts("CannotOpen", 1):
            funded(net, "amortised").openMarket(sender=alice)

    def test_at_most_one_round_waits(self, net, alice):
        market = funded(net, "amortised")
        cross(market, 12)
        net.skip(ROUND)
        market.openMarket(sender=alice)
        net.skip(ROUND)
        with reverts("CannotOpen", 2):
            market.openMarket(sender=alice)
        with reverts("RoundEnded", 2):
            market.place(alice, BID, 1, 1)
        market.close()
        assert market.place(alice, BID, 1, 1) == 3 << 32 | 1

    def test_an_order_after_two_quiet_rounds_ends_the_older_and_opens_a_third(self, net, alice):
        market = funded(net, "amortised")
        net.skip(ROUND)
        market.openMarket(sender=alice)
        net.skip(ROUND)
        assert market.place(alice, BID, 1, 1) == 3 << 32 | 1


class TestBounty:
    def test_a_void_earns_nothing_and_the_fees_go_back_once(self, net, alice):
        market, voider = funded(net, "bounty", fee=FEE), net.accounts[3]
        bids = [market.place(alice, BID, 1, 1) for _ in range(2)]
        market.refund(alice.address, sender=voider)
        assert market.free(alice) == (0, (100 - len(bids)) * ETH - 2 * FEE)
        market.void(voider)
        for _ in range(2):
            market.refund(alice.address, sender=voider)
        assert (market.free(alice), market.free(voider)) == ((0, 100 * ETH), (0, 0))

    def test_the_closer_gets_every_fee(self, net, alice, bob):
        market, closer = funded(net, "bounty", fee=FEE), net.accounts[3]
        market.place(alice, BID, 1, 1)
        market.place(bob, ASK, 1, 2, value=FEE)
        assert market.events(market.finish(closer), "BountyCredited")[0]["value"] == 2 * FEE
        market.refund(alice.address, sender=alice)
        assert [market.free(each) for each in (alice, bob, closer)] == [(0, 100 * ETH - FEE), (100, 0), (0, 2 * FEE)]

    def test_a_seller_needs_the_fee(self, net, bob):
        with reverts("InsufficientBalance", ETHER, FEE - 1, FEE):
            funded(net, "bounty", fee=FEE).place(bob, ASK, 1, 1, value=FEE - 1)

    def test_the_fee_and_the_collateral_are_not_the_same_wei(self, net, alice):
        market = funded(net, "bounty", fee=FEE)
        with reverts("InsufficientBalance", ETHER, 100 * ETH - FEE, 100 * ETH):
            market.place(alice, BID, 100, 1)
        market.place(alice, BID, 100, 1, value=FEE)
        market.fund(alice, base=1)
        with reverts("InsufficientBalance", ETHER, 0, FEE):
            market.place(alice, ASK, 1, 1)

    def test_the_fee_has_a_limit(self, net):
        with reverts("InvalidParameter", "fee"):
            RawLissy.create(net, variant="bounty", fee=2**112)


class TestCancellable:
    def test_a_cancelled_order_is_free_at_once_and_never_trades(self, net, alice, bob):
        market = funded(net, "cancellable")
        gone_bid, bid = market.place(alice, BID, 5, 12), market.place(alice, BID, 3, 11)
        gone_ask, ask = market.place(bob, ASK, 7, 9), market.place(bob, ASK, 4, 10)
        market.cancel(gone_bid, sender=alice)
        assert market.events(market.cancel(gone_ask, sender=bob), "OrderCancelled")[0]["id"] == gone_ask
        assert (market.locked(alice), market.locked(bob)) == ((0, 33 * ETH), (4, 0))
        market.claimEther(EVERYTHING, sender=alice)
        assert market.trades(market.finish()) == [(bid, ask, 3)]
        assert market.free(alice) == (3, 0)

    def test_only_the_owner_and_only_once(self, net, alice, bob):
        market = funded(net, "cancellable")
        bid, _ = market.place(alice, BID, 1, 1), market.place(alice, BID, 1, 1)
        with reverts("NotOrderOwner", bid, alice.address):
            market.cancel(bid, sender=bob)
        market.cancel(bid, sender=alice)
        for unknown in (bid, bid + 2, 0):
            with reverts("OrderNotOpen", unknown):
                market.cancel(unknown, sender=alice)

    def test_only_before_the_deadline(self, net, alice):
        market = funded(net, "cancellable")
        first, second = market.place(alice, BID, 1, 1), market.place(alice, BID, 1, 1)
        deadline = market.state()[2]
        next_block_at(net, deadline - 1)
        market.cancel(first, sender=alice)
        next_block_at(net, deadline)
        with reverts("RoundEnded", 1):
            market.cancel(second, sender=alice)

    def test_a_cancelled_order_counts_towards_the_cap(self, net, alice):
        market = funded(net, "cancellable", max_orders=1)
        market.cancel(market.place(alice, BID, 1, 1), sender=alice)
        with reverts("MarketFull", 1):
            market.place(alice, BID, 1, 1)


class TestOneCall:
    def test_orders_bring_their_own_funds(self, net, alice, bob):
        market = RawLissy.create(net, variant="one-call")
        market.payAndBid(5, fixed(12), 0, sender=alice, value=60 * ETH)
        market.allow(bob, 5)
        market.depositAndAsk(5, fixed(10), 0, sender=bob)
        assert (market.locked(alice), market.locked(bob)) == ((0, 60 * ETH), (5, 0))
        market.finish()
        assert (market.free(alice), market.free(bob)) == ((5, 0), (0, 50 * ETH))

    @pytest.mark.parametrize("sent", [0, ETH - 1, ETH + 1])
    def test_a_bid_brings_exactly_its_cost(self, net, alice, sent):
        with reverts("WrongEtherAmount", sent, ETH):
            funded(net, "one-call").payAndBid(1, fixed(1), 0, sender=alice, value=sent)

    def test_an_ask_off_the_lot_is_refused(self, net, bob):
        market = RawLissy.create(net, variant="one-call", lot=10)
        market.allow(bob, 15)
        with reverts("AmountOffLot", 15, 10):
            market.depositAndAsk(15, fixed(1), 0, sender=bob)

    def test_an_ask_offers_the_whole_lots_that_arrive(self, net, bob):
        market = RawLissy.create(net, awkward_token(net, Habit.TAKES_ONE_PERCENT, 0), variant="one-call", lot=10)
        market.allow(bob, 200)
        market.depositAndAsk(200, fixed(1), 0, sender=bob)
        assert (market.locked(bob), market.free(bob)) == ((190, 0), (8, 0))


class TestApproval:
    def test_an_ask_locks_nothing_and_gives_only_what_trades(self, net, alice, bob):
        market = RawLissy.create(net, variant="approval")
        market.allow(bob, 8)
        market.place(bob, ASK, 8, 1)
        market.place(alice, BID, 5, 1, value=5 * ETH)
        assert market.locked(bob) == (0, 0)
        market.finish()
        assert (market.token.balanceOf(bob.address), market.free(bob)) == (3, (0, 5 * ETH))

    def test_a_bid_is_still_funded(self, net, alice):
        with reverts("InsufficientBalance", ETHER, 0, ETH):
            RawLissy.create(net, variant="approval").place(alice, BID, 1, 1)

    @pytest.mark.parametrize(("held", "approved"), [(4, 5), (5, 4)])
    def test_a_default_passes_the_bid_to_the_next_ask(self, net, alice, bob, held, approved):
        market, carol = RawLissy.create(net, variant="approval"), net.accounts[3]
        market.allow(bob, held)
        market.token.approve(market.address, approved, sender=bob)
        market.allow(carol, 5)
        empty, backed = market.place(bob, ASK, 5, 1), market.place(carol, ASK, 5, 2)
        bid = market.place(alice, BID, 5, 2, value=10 * ETH)
        closed = market.finish()
        assert market.events(closed, "AskDefaulted") == [{"seller": bob.address, "id": empty, "arrived": 0}]
        assert market.trades(closed) == [(bid, backed, 5)]
        assert (market.token.balanceOf(bob.address), market.free(bob)) == (held, (0, 0))


class TestBond:
    @pytest.mark.parametrize(("amount", "bond"), [(1, 1), (100, 1), (101, 2), (10_000, 100)])
    def test_an_ask_locks_a_hundredth_rounded_up(self, net, bob, amount, bond):
        market = funded(net, "bond")
        market.place(bob, ASK, amount, 1)
        assert market.locked(bob) == (bond, 0)

    def test_an_ask_needs_its_bond(self, net, bob):
        market = funded(net, "bond")
        with reverts("InsufficientBalance", market.base, 100, 101):
            market.place(bob, ASK, 10_001, 1)

    def test_a_default_costs_the_bond_on_what_is_undelivered(self, net, alice, bob):
        market = funded(net, "bond")
        market.allow(bob, 300)
        market.place(bob, ASK, 1000, "0.01")
        market.place(bob, ASK, 500, 5)
        for _ in range(2):
            market.place(alice, BID, 300, "0.01")
        (slash,) = market.events(market.finish(), "BondSlashed")
        assert slash["amount"] == market.freeBalance(slash["recipient"], market.base) == 7
        assert (market.free(alice), market.free(bob)) == ((300, 97 * ETH), (8, 3 * ETH))
        assert market.token.balanceOf(bob.address) == 85  # His free tokens went first.


def slots_cleared(net, market, transaction):
    """How many of the market's storage slots the transaction set to zero."""
    tracer = {"tracer": "prestateTracer", "tracerConfig": {"diffMode": True}}
    change = node_of(net).rpc.request("debug_traceTransaction", transaction.hash, tracer)
    before, after = (change[when][market.address.lower()].get("storage", {}) for when in ("pre", "post"))
    return sum(int(value, 16) != 0 and int(after.get(slot, "0"), 16) == 0 for slot, value in before.items())


@pytest.mark.parametrize(("variant", "slots"), [("paper", 0), ("cleared", 5)])
def test_cleared_zeroes_two_slots_a_trader_and_the_length(net, alice, bob, variant, slots):
    market = funded(net, variant)
    market.place(alice, BID, 1, 1)
    market.place(alice, BID, 1, 1)
    market.place(bob, ASK, 1, 2)
    assert slots_cleared(net, market, market.finish()) == slots


def test_separate_keeps_its_locks_in_a_ledger_that_only_the_market_changes(net, alice):
    market = funded(net, "separate")
    placed = market.submitBid(3, fixed(1), 0, sender=alice)
    calls = node_of(net).rpc.request("debug_traceTransaction", placed.hash, {"tracer": "callTracer"})["calls"]
    source = source_name("SeparateLissyMarket")
    ledger = Raw(net, compile_sources(with_imports(source), source, "Ledger"), calls[0]["to"])
    assert ledger.unavailable(alice.address) == 3 * ETH << 112
    with reverts("NotMarket", alice.address):
        ledger.set(alice.address, 0, sender=alice)
    with reverts("NotMarket", alice.address):
        ledger.destroy(sender=alice)
