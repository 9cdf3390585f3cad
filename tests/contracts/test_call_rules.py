"""Each rule that `CallMarket` enforces, broken alone."""

import pytest

from support.call import CANCELLED, CLAIMABLE, CLAIMED, ONE, OPEN, ROUND, UNKNOWN, RawCall
from support.raw import ASK, BID, ETHER, Raw, fixed, next_block_at, reverts

LOT, FEE, USD = 10**9, 25_000, 10**6
FUNDS = (100 * ONE, 100_000 * USD)


@pytest.fixture
def market(net, base_token, quote_token, alice, bob):
    market = RawCall.create(net, base_token, quote_token, lot=LOT, min_order=10 * USD, fee=FEE)
    for trader in (alice, bob):
        market.fund(trader, *FUNDS)
    return market


def deadline(market):
    return market.currentRound()[1]


GOOD = {"base": "0x" + "11" * 20, "quote": ETHER, "baseDecimals": 18, "quoteDecimals": 18, "lot": 1, "minOrder": 1}
GOOD |= {"minPrice": 10**13, "roundSeconds": 1, "fee": 0}


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("quote", {"quote": GOOD["base"]}),
        ("baseDecimals", {"baseDecimals": 37}),
        ("quoteDecimals", {"quote": "0x" + "22" * 20, "quoteDecimals": 37}),
        ("quoteDecimals", {"quoteDecimals": 6}),
        *(("lot", {"lot": value}) for value in (0, 2**112)),
        *(("minOrder", {"minOrder": value}) for value in (0, 2**112)),
        *(("minPrice", {"minPrice": value}) for value in (0, 10**3, 2 * 10**13, 10**25)),
        ("minPrice", {"minPrice": 10**24, "baseDecimals": 0, "quote": "0x" + "22" * 20, "quoteDecimals": 36}),
        *(("roundSeconds", {"roundSeconds": value}) for value in (0, 365 * 86400 + 1)),
        ("fee", {"fee": 2**112}),
    ],
)
def test_a_bad_parameter_is_refused(net, name, changes):
    *terms, seconds, fee = (GOOD | changes).values()
    with reverts("InvalidParameter", name):
        Raw.deploy(net, "CallMarket", tuple(terms), seconds, fee)


def test_decimals_must_be_those_that_the_token_states(net, base_token, quote_token):
    for decimals, name in [((17, 6), "baseDecimals"), ((18, 0), "quoteDecimals")]:
        with reverts("InvalidParameter", name):
            Raw.deploy(net, "CallMarket", (base_token.address, quote_token.address, *decimals, 1, 1, 10**13), 1, 0)


def test_the_views_give_back_the_parameters(net):
    *terms, seconds, fee = GOOD.values()
    market = Raw.deploy(net, "CallMarket", tuple(terms), seconds, fee)
    assert (market.terms(), market.roundSeconds(), market.fee(), market.venue()) == (tuple(terms), 1, 0, "call")


@pytest.mark.parametrize(
    ("amount", "price", "error"),
    [
        (ONE, "2345.67", ("PriceOffGrid", fixed("2345.67"), fixed("2345.6"), fixed("2345.7"))),
        (ONE, "9999.95", ("PriceOffGrid", fixed("9999.95"), fixed("9999.9"), fixed(10_000))),
        (ONE, "0.000009", ("PriceOutOfRange", fixed("0.000009"), fixed("0.00001"), fixed(10**6))),
        (ONE, 1_000_100, ("PriceOutOfRange", fixed(1_000_100), fixed("0.00001"), fixed(10**6))),
        (ONE + 1, 2000, ("AmountOffLot", ONE + 1, LOT)),
        (2**112 * LOT, 2000, ("AmountTooLarge", 2**112 * LOT, 2**112 - 1)),
        (ONE, "9.9999", ("OrderTooSmall", 9_999_900, 10 * USD)),
        (0, 2000, ("OrderTooSmall", 0, 10 * USD)),
    ],
)
@pytest.mark.parametrize("side", [BID, ASK])
def test_an_order_off_the_terms_is_refused(market, alice, side, amount, price, error):
    with reverts(*error):
        market.place(alice, side, amount, price)


def test_an_order_of_exactly_the_minimum_stands(market, alice):
    assert market.status_of(market.place(alice, BID, ONE, 10)) == OPEN


def test_an_order_locks_its_funds_and_pays_the_fee(market, alice):
    market.place(alice, BID, 2 * ONE, 2000)
    market.place(alice, ASK, 3 * ONE, 2100)
    assert market.free(alice) == (97 * ONE, 96_000 * USD - 2 * FEE)


def test_an_order_must_be_funded_fee_included(market, alice):
    with reverts("InsufficientBalance", market.base, 100 * ONE, 100 * ONE + LOT):
        market.place(alice, ASK, 100 * ONE + LOT, 2000)
    with reverts("InsufficientBalance", market.quote, 100_000 * USD, 100_000 * USD + FEE):
        market.place(alice, BID, 50 * ONE, 2000)


def test_locked_funds_cannot_be_withdrawn(market, alice):
    market.place(alice, ASK, 100 * ONE, 2000)
    with reverts("InsufficientBalance", market.base, 0, 1):
        market.withdraw(market.base, 1, alice.address, sender=alice)


def test_a_full_level_refuses_more_and_blocks_no_other(market, alice):
    most = (2**71 - 1) * LOT
    market.fund(alice, base=most)
    market.place(alice, ASK, most, 2000)
    with reverts("LevelFull", fixed(2000), most):
        market.place(alice, ASK, ONE, 2000)
    assert market.status_of(market.place(alice, ASK, ONE, "2000.1")) == OPEN
    assert market.status_of(market.place(alice, BID, ONE, 2000)) == OPEN


def test_an_order_lands_up_to_its_expiry_and_no_later(net, market, alice):
    expiry = net.now() + 100
    next_block_at(net, expiry)
    market.place(alice, BID, ONE, 2000, expiry)
    next_block_at(net, expiry + 1)
    with reverts("OrderExpired", expiry, expiry + 1):
        market.place(alice, BID, ONE, 2000, expiry)


def test_the_clock_starts_with_the_first_order(net, market, alice):
    net.skip(10 * ROUND)
    assert market.currentRound() == (1, 0, 0)
    with reverts("NothingToClose", 1):
        market.close(sender=alice)
    next_block_at(net, start := net.now() + 5)
    market.place(alice, BID, ONE, 2000)
    net.skip(10)
    market.place(alice, BID, ONE, 2000)
    assert market.currentRound() == (1, start + ROUND, 2 * FEE)


def test_a_round_closes_from_its_deadline_and_once(net, market, alice, bob):
    market.place(alice, BID, ONE, 2000)
    next_block_at(net, (end := deadline(market)) - 1)
    with reverts("RoundStillOpen", 1, end, end - 1):
        market.close(sender=bob)
    next_block_at(net, end)
    market.close(sender=bob)
    assert market.currentRound() == (2, 0, 0)
    with reverts("NothingToClose", 2):
        market.close(sender=bob)


def test_the_closer_takes_every_fee_of_the_round(net, market, alice):
    market.cancel(market.place(alice, BID, ONE, 2000), sender=alice)
    market.place(alice, BID, ONE, 2000)
    closer = net.accounts[5]
    assert market.finish(closer)["bounty"] == 2 * FEE
    assert market.free(closer) == (0, 2 * FEE)


def test_an_order_at_the_deadline_closes_the_round_and_joins_the_next(net, market, alice, bob):
    bid = market.place(alice, BID, ONE, 2010)
    market.place(alice, ASK, ONE, 1990)
    next_block_at(net, end := deadline(market))
    late = market.submit(ASK, ONE, fixed(1000), 0, sender=bob)
    assert market.events(late, "RoundClosed") == [
        {"closer": bob.address, "round": 1, "price": fixed(2000), "volume": ONE, "bounty": 2 * FEE}
    ]
    assert market.currentRound() == (2, end + ROUND, FEE)
    assert market.status_of(bid) == CLAIMABLE
    assert market.depth(0, 10) == ((fixed(1000), 0, ONE),)


def test_a_cancel_frees_the_funds_and_leaves_the_book(market, alice):
    order_id = market.place(alice, BID, ONE, 2000)
    market.cancel(order_id, sender=alice)
    assert market.free(alice) == (FUNDS[0], FUNDS[1] - FEE)
    assert (market.status_of(order_id), market.depth(0, 10)) == (CANCELLED, ())


@pytest.mark.parametrize("verb", ["cancel", "replace"])
def test_only_the_owner_changes_an_open_order_before_the_deadline(net, market, alice, bob, verb):
    def change(order_id, sender):
        return getattr(market, verb)(order_id, *([ONE, fixed(1900), 0] if verb == "replace" else []), sender=sender)

    first, second = market.place(alice, BID, ONE, 2000), market.place(alice, BID, ONE, 2000)
    with reverts("NotOrderOwner", first, alice.address):
        change(first, bob)
    for unknown in (0, second + 9, first + (1 << 32), first + (1 << 224)):
        with reverts("OrderNotOpen", unknown):
            change(unknown, alice)

    next_block_at(net, (end := deadline(market)) - 1)
    change(first, alice)
    with reverts("OrderNotOpen", first):
        change(first, alice)
    next_block_at(net, end)
    with reverts("RoundEnded", 1):
        change(second, alice)
    market.place(bob, BID, ONE, 2000)
    with reverts("RoundEnded", 1):
        change(second, alice)


def test_a_replace_keeps_the_side_and_may_spend_the_old_collateral(market, alice):
    old = market.place(alice, ASK, 100 * ONE, 2000)
    (placed,) = market.events(market.replace(old, 99 * ONE, fixed(2001), 0, sender=alice), "OrderPlaced")
    assert (market.status_of(old), market.status_of(placed["id"])) == (CANCELLED, OPEN)
    assert market.depth(0, 10) == ((fixed(2001), 0, 99 * ONE),)


def test_a_replace_that_fails_leaves_the_old_order(market, alice):
    old = market.place(alice, ASK, ONE, 2000)
    with reverts("InsufficientBalance"):
        market.replace(old, 101 * ONE, fixed(2001), 0, sender=alice)
    assert market.status_of(old) == OPEN


def test_nothing_is_claimed_before_the_close(net, market, alice):
    order_id = market.place(alice, BID, ONE, 2000)
    net.skip(ROUND)
    with reverts("RoundNotClosed", 1):
        market.claim([order_id], sender=alice)
    with reverts("RoundNotClosed", 1):
        market.result(1)


def test_anyone_claims_for_the_owner_and_only_once(net, market, alice, bob):
    bid, ask = market.place(alice, BID, 2 * ONE, 2010), market.place(bob, ASK, ONE, 1990)
    cancelled = market.place(bob, ASK, ONE, 1990)
    market.cancel(cancelled, sender=bob)
    market.finish()
    stranger = net.accounts[5]
    first = market.claim([bid, bid, cancelled, 0, bid + (1 << 32), ask], sender=stranger)
    assert [event["id"] for event in market.events(first, "OrderClaimed")] == [bid, ask]
    assert market.events(market.claim([bid, ask], sender=alice), "OrderClaimed") == []

    assert market.free(stranger) == (0, 0)
    assert market.free(alice) == (101 * ONE, 97_990 * USD - FEE)
    assert market.free(bob) == (99 * ONE, 102_010 * USD - 2 * FEE)
    assert market.order(bid) == (bid, CLAIMED, BID, 2 * ONE, fixed(2010), ONE, 2010 * USD)


def test_a_new_order_settles_the_one_whose_place_it_takes(market, alice, bob):
    old = market.place(alice, BID, ONE, 2000)
    market.place(bob, ASK, ONE, 2000)
    market.finish()
    sent = market.submit(ASK, 101 * ONE, fixed(2100), 0, sender=alice)
    assert [event["id"] for event in market.events(sent, "OrderClaimed")] == [old]
    assert market.status_of(old) == UNKNOWN
    assert market.events(market.claim([old], sender=alice), "OrderClaimed") == []
    assert market.free(alice) == (0, 98_000 * USD - 2 * FEE)
