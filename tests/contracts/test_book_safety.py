"""Ways in which an order book could lose, trap or invent funds, or be blocked."""

import random
from decimal import Decimal

import pytest
from eth_utils import keccak

from clearbook.chain.limits import GAS_CAP
from clearbook.chain.network import node_of
from support.book import IOC, LIMIT, MARKET, POST, RawBook
from support.raw import ASK, BID, ETHER, Raw, fixed, reverts
from support.tokens import Habit, awkward_token

MAX_LOTS = 2**64 - 1
LOWEST, HIGHEST = "0.00001", 10**6
LEVELS_SLOT = 1 + 2 * (1 + 16 + 4096)
PLENTY = 2**100


def token(net):
    return Raw.deploy(net, "TestToken", "T", 0, [], 0)


def open_book(net, *, base=None, funded=2, min_order=1):
    """A book with a lot of one atom, whose first `funded` accounts have plenty. `base` may be `ETHER`."""
    base, quote = base or token(net), token(net)
    tokens = getattr(base, "address", base), quote.address
    book = RawBook.deploy(net, "OrderBook", (*tokens, 18 if base == ETHER else 0, 0, 1, min_order, fixed(LOWEST)))
    book.base, book.quote = tokens
    for trader in net.accounts[:funded]:
        book.fund(trader, PLENTY, PLENTY)
    return book


def request(side, amount, price, kind=LIMIT):
    return side, kind, amount, fixed(price), 0


def age_lowest_ask(book, *, filled=0, length=0):
    """Gives the empty level a past of `length` orders, with `filled` lots taken."""
    slot = keccak((1 << 20).to_bytes(32, "big") + LEVELS_SLOT.to_bytes(32, "big"))
    word = length << 224 | filled
    node_of(book.net).rpc.request("anvil_setStorageAt", book.address, f"0x{slot.hex()}", f"0x{word:064x}")


# ---- Claim ranges ----


@pytest.mark.parametrize(("side", "unit", "seed"), [(ASK, 1, 1), (BID, 1, 2), (ASK, 2**58, 3), (BID, 2**58, 4)])
def test_fills_follow_a_plain_queue_and_everyone_is_paid(net, side, unit, seed):
    book, (maker, taker), rng = open_book(net), net.accounts[:2], random.Random(seed)
    orders, taken = {}, 0
    for _ in range(45):
        for _ in range(rng.randint(0, 3)):
            lots = rng.randint(1, 12) * unit + rng.randrange(3)
            if lots + sum(size - filled for size, filled in orders.values()) <= MAX_LOTS:
                orders[book.place(maker, side, lots, 3, gas=GAS_CAP)] = [lots, 0]
        left = rng.randint(1, 6) * unit
        got = book.take(taker, 1 - side, left, 3, MARKET, gas=GAS_CAP)[0]
        taken += got
        for order in orders.values():
            share = min(got, order[0] - order[1])
            order[1], got = order[1] + share, got - share
        assert got == 0
        cancelled = [each for each in orders if rng.random() < 0.2]
        claimed = [each for each in orders if rng.random() < 0.2]
        calls = [book.encode("cancel", cancelled, False, 0), book.encode("claim", claimed * 2, False, 0)]
        book.multicall(calls, sender=maker, gas=GAS_CAP)
        ended = {*cancelled, *(each for each in claimed if orders[each][0] == orders[each][1])}
        orders = {each: order for each, order in orders.items() if each not in ended}
        seen = book.contract.read("multicall", [book.encode("order", each) for each in orders])
        assert [int.from_bytes(view[96:128], "big") for view in seen] == [filled for _, filled in orders.values()]
    book.cancel(list(orders), False, 0, sender=maker)
    bought = taken if side == BID else -taken
    assert book.free(maker) == (PLENTY + bought, PLENTY - 3 * bought)
    assert book.free(taker) == (PLENTY - bought, PLENTY + 3 * bought)


def test_an_order_moves_up_when_the_cancelled_total_wraps_back_to_its_mark(net):
    book, (maker, taker) = open_book(net), net.accounts[:2]
    half = 2**63
    ahead, watched = book.place_many(maker, [(ASK, half, 1), (ASK, 10, 1)])
    book.cancel([ahead], False, 0, sender=maker)
    behind, last = book.place_many(maker, [(ASK, half, 1), (ASK, 10, 1)])
    book.cancel([behind], False, 0, sender=maker)
    book.take(taker, BID, 14, 1)
    assert (book.filled(watched), book.filled(last)) == (10, 4)


def test_cancels_that_skip_the_tree_leave_later_orders_in_place(net):
    book, (maker, taker) = open_book(net), net.accounts[:2]
    done, emptier, tail = book.place_many(maker, [(ASK, 10, 1)] * 3)
    book.take(taker, BID, 13, 1)
    book.cancel([tail, emptier], False, 0, sender=maker)
    first, second, third = book.place_many(maker, [(ASK, 10, 1)] * 3)
    book.cancel([first], False, 0, sender=maker)
    book.take(taker, BID, 11, 1)
    assert [book.filled(each) for each in (done, second, third)] == [10, 10, 1]


@pytest.mark.parametrize("boundary", [32, 1024, 32_768, 32**6])
def test_cancels_move_orders_across_a_growth_of_the_tree(net, boundary):
    book, (maker, taker), size = open_book(net), net.accounts[:2], 10**6
    age_lowest_ask(book, length=boundary - 3)
    ids = book.place_many(maker, [(ASK, size, LOWEST)] * 3)
    book.cancel([ids[0]], False, 0, sender=maker)
    ids += book.place_many(maker, [(ASK, size, LOWEST)] * 3)
    assert ids[3] % 2**32 == boundary
    book.cancel([ids[2], ids[3]], False, 0, sender=maker)
    book.take(taker, BID, 2 * size + 7, LOWEST)
    assert [book.filled(each) for each in ids] == [0, size, 0, 0, size, 7]


@pytest.mark.parametrize("past", [{"filled": 2**88 - 1 - 10**6}, {"length": 2**32 - 2}], ids=["filled", "length"])
def test_the_last_order_of_a_worn_out_level_is_paid(net, past):
    book, (maker, taker) = open_book(net), net.accounts[:2]
    age_lowest_ask(book, **past)
    last = book.place(maker, ASK, 10**6, LOWEST)
    with reverts("NoRoom", fixed(LOWEST), 0):
        book.place(maker, ASK, 10**6, LOWEST)
    book.take(taker, BID, 10**6, LOWEST)
    book.claim([last], False, 0, sender=taker)
    assert book.free(maker) == (PLENTY - 10**6, PLENTY + 10)


# ---- Ids and the ends of the grid ----


def test_an_altered_id_is_no_order(net):
    book, (maker, other) = open_book(net), net.accounts[:2]
    real = book.place(maker, ASK, 10, 1)
    book.take(other, BID, 4, 1)
    altered = [real ^ 1 << bit for bit in (0, 31, 32, 51, 52, 53, 63, 224, 255)]
    renamed = int(other.address, 16) << 64 | real % 2**64
    book.cancel(altered, False, 0, sender=maker)
    book.cancel([renamed], False, 0, sender=other)
    book.claim([0, renamed, *altered], False, 0, sender=other)
    assert (book.free(maker), book.free(other)) == ((PLENTY - 10, PLENTY), (PLENTY + 4, PLENTY - 4))
    assert tuple(book.order(real)) == (10, fixed(1), ASK, 4, 0)


@pytest.mark.parametrize("side", [BID, ASK])
def test_one_take_spans_both_ends_of_the_grid(net, side):
    book, (maker, taker), size = open_book(net), net.accounts[:2], 10**5
    best, worst = (HIGHEST, LOWEST) if side == BID else (LOWEST, HIGHEST)
    book.place_many(maker, [(side, size, worst), (side, size, best)])
    assert [level[0] for level in book.depth(side, 0, 9)] == [fixed(best), fixed(worst)]
    assert not book.depth(side, fixed(worst), 9)
    order = (1 - side, 3 * size, worst, IOC)
    assert tuple(book.quoted(*order)) == book.take(taker, *order) == (2 * size, size * HIGHEST + 1)
    assert tuple(book.bestPrices()) == (0, 0)
    assert book.take(taker, *order) == (0, 0)


# ---- Rounding ----


@pytest.mark.parametrize(("side", "value", "takers_value"), [(BID, 3, 0), (ASK, 2, 7)])
def test_claims_in_parts_round_once(net, side, value, takers_value):
    book, (maker, taker) = open_book(net), net.accounts[:2]
    resting, paid = book.place(maker, side, 10, "1.37"), 0
    for _ in range(7):
        paid += book.take(taker, 1 - side, 1, "1.37", MARKET)[1]
        book.claim([resting], False, 0, sender=taker)
    book.cancel([resting], False, 0, sender=maker)
    assert paid == takers_value + 7
    assert book.free(maker) == ((PLENTY + 7, PLENTY - value - 7) if side == BID else (PLENTY - 7, PLENTY + value + 7))


def test_a_bid_that_takes_and_rests_needs_at_most_an_atom_more(net):
    book, (maker, bidder) = open_book(net, funded=1), net.accounts[:2]
    book.place(maker, ASK, 1, "1.1")
    book.fund(bidder, quote=book.costRoundedUp(10, fixed("1.1")))
    with reverts("InsufficientBalance", book.quote, 11, 12):
        book.take(bidder, BID, 10, "1.1")
    book.fund(bidder, quote=1)
    assert book.take(bidder, BID, 10, "1.1") == (1, 2)


def test_a_sale_too_small_to_fetch_anything_costs_nothing(net):
    book, (maker, seller) = open_book(net), net.accounts[:2]
    book.place(maker, BID, 1000, "0.01")
    with reverts("OrderTooSmall", 0, 1):
        book.send(seller, ASK, 99, "0.01", MARKET)
    assert book.free(seller) == (PLENTY, PLENTY)


# ---- Settlement ----


def test_a_replace_moves_only_the_difference_even_across_sides(net):
    book, (other, trader) = open_book(net, funded=1), net.accounts[:2]
    book.fund(trader, quote=100)
    old = book.place(trader, BID, 10, 10)
    book.take(other, ASK, 4, 10)
    book.place(other, BID, 1, 9)
    # With no approval left, the four lots that were bought must fund the sale.
    book.replace(old, request(ASK, 4, 9), True, 0, sender=trader)
    assert Raw(net, "TestToken", book.quote).balanceOf(trader.address) == 69
    assert (book.free(trader), tuple(book.bestPrices())) == ((0, 0), (0, fixed(9)))


def test_a_transfer_fee_falls_on_the_sender(net):
    base, trader = awkward_token(net, Habit.TAKES_ONE_PERCENT, 0), net.accounts[0]
    book = open_book(net, base=base, funded=0)
    base.mint(trader.address, 1100, sender=trader)
    base.approve(book.address, 1100, sender=trader)
    with reverts("InsufficientBalance", base.address, 0, 10):
        book.place(trader, ASK, 1000, 1, wallet=True)
    book.deposit(base.address, 10, sender=trader)
    resting = book.place(trader, ASK, 1000, 1, wallet=True)
    assert (base.balanceOf(book.address), book.free(trader)) == (1000, (0, 0))
    book.cancel([resting], True, 0, sender=trader)
    assert (base.balanceOf(book.address), base.balanceOf(trader.address)) == (0, 1080)


@pytest.mark.parametrize("habit", [Habit.BLOCKLISTS, Habit.RETURNS_FALSE])
def test_a_blocked_maker_holds_up_nobody_and_keeps_their_funds(net, habit):
    base, (maker, taker) = awkward_token(net, habit, 0), net.accounts[:2]
    book = open_book(net, base=base)
    resting = book.place(maker, ASK, 10, 1)
    base.mark(maker.address, True, sender=taker)
    assert book.take(taker, BID, 4, 1) == (4, 4)
    book.cancel([resting], False, 0, sender=maker)
    assert book.free(maker) == (PLENTY - 4, PLENTY + 4)


def test_ether_in_a_multicall_funds_one_order_only(net):
    book, trader = open_book(net, base=ETHER, funded=0), net.accounts[0]
    ask = book.encode("submit", request(ASK, 10**18, 5), True, 0)
    with reverts("InsufficientBalance", ETHER, 7, 10**18):
        book.multicall([ask, book.encode("multicall", [ask])], sender=trader, value=10**18 + 7)
    book.multicall([ask], sender=trader, value=10**18 + 7)
    assert book.free(trader) == (7, 0)


@pytest.mark.parametrize("function", ["submit", "cancel", "claim", "replace"])
def test_a_token_cannot_call_back_into_an_order_that_is_not_yet_paid_for(net, function):
    base, wallet, driver = awkward_token(net, Habit.CALLS_BACK, 0), Raw.deploy(net, "TestWallet"), net.accounts[0]
    book, ask = open_book(net, base=base, funded=0), request(ASK, 10, 1)
    coming = int(wallet.address, 16) << 64 | 1 << 52 | 450_000 << 32
    arguments = {"submit": [ask], "cancel": [[coming]], "claim": [[coming]], "replace": [coming, ask]}[function]
    base.mint(wallet.address, 20, sender=driver)
    wallet.execute(base.address, base.encode("approve", book.address, 20), sender=driver)
    base.mark(wallet.address, True, sender=driver)
    wallet.prepareCallback(book.address, book.encode(function, *arguments, True, 0), sender=driver)
    wallet.execute(book.address, book.encode("submit", ask, True, 0), sender=driver, gas=1_000_000)
    assert book.contract.abi.decode_error(wallet.callbackResult()) == ("ReentrancyGuardReentrantCall", ())
    assert (book.order(coming)[0], base.balanceOf(book.address)) == (10, 10)


# ---- Blocking ----


def test_a_level_at_its_greatest_depth_blocks_no_other(net):
    book, (first, second) = open_book(net), net.accounts[:2]
    book.place(first, BID, MAX_LOTS, LOWEST)
    with reverts("NoRoom", fixed(LOWEST), 0):
        book.place(second, BID, 10**6, LOWEST)
    assert book.place(second, BID, 10**6, "0.000010001") != 0


def leave_dust(book, trader, count):
    """Asks of 1,000 lots at falling prices from 2, each bought back but for one lot."""
    prices = [2 - Decimal(step) / 10_000 for step in range(count)]
    orders = [order for price in prices for order in (request(ASK, 1000, price), request(BID, 999, price, MARKET))]
    calls = [book.encode("submit", order, False, 0) for order in orders]
    book.multicall(calls, sender=trader, gas=GAS_CAP)


def test_dust_can_be_swept_in_bounded_steps(net):
    book, (maker, taker) = open_book(net, min_order=1000), net.accounts[:2]
    leave_dust(book, maker, 20)
    for _ in range(2):
        assert book.take(taker, BID, 1000, 2, levels=10) == (10, 20)
    assert book.place(taker, BID, 1000, 2, POST) != 0
