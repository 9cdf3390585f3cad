"""The order book: who trades what, and each rule broken alone."""

import pytest

from support.book import FOK, IOC, LIMIT, MARKET, POST, RawBook
from support.raw import ASK, BID, Raw, fixed, next_block_at, reverts

FUNDS = (1000, 100_000)


def open_book(net, min_order=1):
    """Both tokens are indivisible, and the first six accounts have deposited."""
    book = RawBook.create(net, *(net.token(name, decimals=0) for name in "BQ"), min_order=min_order)
    for trader in net.accounts[:6]:
        book.fund(trader, *FUNDS)
    return book


@pytest.fixture
def book(net):
    return open_book(net)


@pytest.fixture
def asks(book, alice):
    """5 each at 10, 11 and 20."""
    return book.place_many(alice, [(ASK, 5, 20), (ASK, 5, 10), (ASK, 5, 11)])


def change(book, trader):
    return tuple(now - before for now, before in zip(book.free(trader), FUNDS, strict=True))


def test_the_papers_example(any_net):
    book, (alice, bob, carol, dave) = open_book(any_net), any_net.accounts[:4]
    ids = [book.place(trader, BID, 10, 7) for trader in (alice, bob, carol)]
    assert book.take(dave, ASK, 15, 7) == (15, 105)
    assert [book.filled(each) for each in ids] == [10, 5, 0]

    book.claim([ids[1]], False, 0, sender=bob)
    book.cancel([ids[1]], False, 0, sender=bob)
    assert (change(book, bob), book.filled(ids[2])) == ((5, -35), 0)
    book.take(dave, ASK, 3, 7)
    assert (book.filled(ids[2]), book.depth(BID, 0, 9)) == (3, ((fixed(7), 7),))


@pytest.mark.parametrize(
    ("kind", "amount", "price", "levels", "taken", "rests"),
    [
        (LIMIT, 12, 11, 0, (10, 105), 2),
        (LIMIT, 7, 30, 0, (7, 72), 0),
        (LIMIT, 12, 11, 1, (5, 50), 0),
        (LIMIT, 12, 11, 2, (10, 105), 2),
        (LIMIT, 5, 10, 0, (5, 50), 0),
        (IOC, 12, 11, 0, (10, 105), 0),
        (IOC, 12, 9, 0, (0, 0), 0),
        (MARKET, 900, 10**6, 0, (15, 205), 0),
        (MARKET, 900, 19, 0, (10, 105), 0),
        (FOK, 11, 20, 0, (11, 125), 0),
    ],
)
def test_a_taker_trades_at_the_makers_prices_as_the_quote_said(
    book, asks, bob, kind, amount, price, levels, taken, rests
):
    assert book.quoted(BID, amount, price, kind, levels=levels) == taken
    assert book.take(bob, BID, amount, price, kind, levels=levels) == taken
    assert book.depth(BID, 0, 9) == (((fixed(price), rests),) if rests else ())
    assert change(book, bob) == (taken[0], -taken[1] - rests * price)


def test_a_seller_meets_the_highest_bid_first(book, alice, bob):
    book.place_many(alice, [(BID, 5, 9), (BID, 5, 12), (BID, 5, 10)])
    sent = book.send(bob, ASK, 12, 10)
    assert [(trade["price"], trade["amount"]) for trade in book.events(sent, "Trade")] == [
        (fixed(12), 5),
        (fixed(10), 5),
    ]
    assert (book.bestPrices(), change(book, bob)) == ((fixed(9), fixed(10)), (-12, 110))


def test_a_post_only_order_never_takes(book, asks, bob):
    with reverts("WouldCross", fixed(10), fixed(10)):
        book.place(bob, BID, 1, 10, POST)
    book.place(bob, BID, 10, "9.9999", POST)
    assert book.bestPrices() == (fixed("9.9999"), fixed(10))


@pytest.mark.parametrize(("price", "levels", "available"), [(11, 0, 10), (20, 2, 10), (9, 0, 0)])
def test_a_fill_or_kill_order_takes_all_or_nothing(book, asks, bob, price, levels, available):
    with reverts("CannotFill", 11, available):
        book.place(bob, BID, 11, price, FOK, levels=levels)
    with reverts("CannotFill", 11, available):
        book.quoted(BID, 11, price, FOK, levels=levels)


def test_an_order_keeps_to_the_terms_and_is_funded(net, bob):
    book = open_book(net, min_order=10)
    for order, error in [
        ((BID, 1, "10.0001"), ("PriceOffGrid",)),
        ((BID, 1, 10**7), ("PriceOutOfRange",)),
        ((BID, 3, 3), ("OrderTooSmall", 9, 10)),
        ((BID, 3, 3, IOC), ("OrderTooSmall", 9, 10)),
        ((BID, 0, 3, MARKET), ("OrderTooSmall", 0, 10)),
        ((ASK, 1001, 3), ("InsufficientBalance", book.base, 1000, 1001)),
        ((BID, 1, 100_010), ("InsufficientBalance", book.quote, 100_000, 100_010)),
    ]:
        with reverts(*error):
            book.place(bob, *order)


def test_a_rest_under_the_minimum_stays_out_of_the_book(net, alice, bob):
    book = open_book(net, min_order=10)
    book.place(alice, ASK, 10, 3)
    assert book.place(bob, BID, 13, 3) == 0
    assert (book.bestPrices(), change(book, bob)) == ((0, 0), (10, -30))


def test_every_call_has_a_deadline(net, book, asks, alice):
    request = (ASK, LIMIT, 1, fixed(30), 0)
    for function, *arguments in [
        ("submit", request),
        ("cancel", asks[:1]),
        ("replace", asks[1], request),
        ("claim", asks),
    ]:
        next_block_at(net, now := net.now() + 10)
        with reverts("OrderExpired", now - 1, now):
            getattr(book, function)(*arguments, False, now - 1, sender=alice)
        getattr(book, function)(*arguments, False, now, sender=alice)


def test_only_the_owner_cancels_replaces_or_claims_to_a_wallet(book, asks, alice, bob):
    request = (ASK, LIMIT, 1, fixed(30), 0)
    for function, *arguments in [("cancel", asks, False), ("replace", asks[0], request, False), ("claim", asks, True)]:
        with reverts("NotOrderOwner", asks[0], alice.address):
            getattr(book, function)(*arguments, 0, sender=bob)


def test_anyone_claims_for_the_owner_and_a_second_claim_or_cancel_moves_nothing(net, book, asks, alice, bob):
    book.take(bob, BID, 7, 11)
    stranger = net.accounts[5]
    for claims in (2, 0):
        assert len(book.events(book.claim(asks + asks, False, 0, sender=stranger), "OrderClaimed")) == claims
        assert (change(book, alice), change(book, stranger)) == ((-15, 72), (0, 0))
    assert (book.order(asks[1]), book.order(asks[2])) == ((0, 0, 0, 0, 0), (5, fixed(11), ASK, 2, 2))
    for cancels in (2, 0):
        assert len(book.events(book.cancel(asks + asks, False, 0, sender=alice), "OrderCancelled")) == cancels
        assert change(book, alice) == (-7, 72)


def test_a_replace_goes_to_the_back_and_needs_something_to_cancel(book, alice, bob):
    first, second = book.place_many(alice, [(ASK, 5, 10)] * 2)
    request = (ASK, LIMIT, 5, fixed(10), 0)
    (third,) = book.events(book.replace(first, request, False, 0, sender=alice), "OrderPlaced")
    book.take(bob, BID, 6, 10)
    assert (book.filled(second), book.filled(third["id"])) == (5, 1)
    for ended in (first, second):
        with reverts("OrderNotOpen", ended):
            book.replace(ended, request, False, 0, sender=alice)


def test_funds_can_go_straight_between_wallets(net, book):
    maker, taker = net.accounts[6:8]
    base, quote = (Raw(net, "TestToken", token) for token in (book.base, book.quote))
    base.approve(book.address, 8, sender=maker)
    quote.approve(book.address, 50, sender=taker)
    ask = book.place(maker, ASK, 8, 10, wallet=True)
    book.take(taker, BID, 5, 12, wallet=True)
    book.claim([ask], True, 0, sender=maker)
    book.cancel([ask], True, 0, sender=maker)
    held = [token.balanceOf(trader.address) - 10**6 for trader in (maker, taker) for token in (base, quote)]
    assert (held, book.free(maker), book.free(taker)) == ([-5, 50, 5, -50], (0, 0), (0, 0))


def test_depth_is_paged_from_the_best_price(book, asks, alice):
    book.place_many(alice, [(BID, 1, 8), (BID, 2, 9), (BID, 3, 9)])
    assert book.depth(ASK, 0, 2) == ((fixed(10), 5), (fixed(11), 5))
    assert book.depth(ASK, fixed(11), 2**256 - 1) == ((fixed(20), 5),)
    assert book.depth(BID, 0, 1) + book.depth(BID, fixed(9), 9) == ((fixed(9), 5), (fixed(8), 1))
    assert book.depth(ASK, fixed(10**6), 9) == book.depth(BID, fixed("0.00001"), 9) == ()
