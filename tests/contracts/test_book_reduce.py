"""The order book's `reduce`: each of its rules alone."""

import pytest

from support.book import RawBook
from support.raw import ASK, BID, fixed, reverts

FUNDS = (1000, 100_000)


@pytest.fixture
def book(net):
    """Both tokens are indivisible. A lot is 2, and an order is worth at least 30."""
    book = RawBook.create(net, *(net.token(name, decimals=0) for name in "BQ"), lot=2, min_order=30)
    for trader in net.accounts[:4]:
        book.fund(trader, *FUNDS)
    return book


def change(book, trader):
    return tuple(now - before for now, before in zip(book.free(trader), FUNDS, strict=True))


def test_the_order_keeps_its_place_and_those_behind_move_up(book, alice, bob):
    ids = book.place_many(alice, [(ASK, 10, 10)] * 3)
    sent = book.reduce(ids[0], 4, False, 0, sender=alice)
    assert [(each["id"], each["amount"]) for each in book.events(sent, "OrderReduced")] == [(ids[0], 4)]
    assert (change(book, alice), book.depth(ASK, 0, 9), book.version()) == ((-26, 0), ((fixed(10), 26),), 2)
    book.take(bob, BID, 18, 10)
    assert [book.filled(each) for each in ids] == [6, 10, 2]


@pytest.mark.parametrize("claimed", [False, True])
def test_what_has_filled_stays_filled(book, alice, bob, claimed):
    ids = book.place_many(alice, [(ASK, 20, 10), (ASK, 10, 10)])
    book.take(bob, BID, 8, 10)
    if claimed:
        book.claim(ids, False, 0, sender=alice)
    book.reduce(ids[0], 6, False, 0, sender=alice)
    assert book.order(ids[0]) == (14, fixed(10), ASK, 8, 8 * claimed)
    book.take(bob, BID, 10, 10)
    book.cancel(ids, False, 0, sender=alice)
    assert change(book, alice) == (-18, 180)


def test_a_bid_gets_back_no_more_than_it_locked(book, alice):
    order = book.place(alice, BID, 40, "7.3333")
    for _ in range(5):
        book.reduce(order, 2, False, 0, sender=alice)
    assert change(book, alice) == (0, -220)  # What 30 cost, rounded up.
    book.cancel([order], False, 0, sender=alice)
    assert change(book, alice) == (0, 0)


@pytest.mark.parametrize(("amount", "left"), [(10, 2), (12, 0), (14, 0), (2**255, 0)])
def test_what_is_left_is_worth_the_minimum_or_is_cancelled(book, alice, bob, amount, left):
    order = book.place(alice, ASK, 16, 15)
    book.take(bob, BID, 4, 15)
    sent = book.reduce(order, amount, False, 0, sender=alice)
    assert len(book.events(sent, "OrderCancelled")) == (not left)
    assert (book.bestPrices()[1], change(book, alice)) == ((fixed(15), (-6, 0)) if left else (0, (-4, 60)))


def test_dust_is_not_left_in_the_book(book, alice):
    order = book.place(alice, ASK, 4, 14)
    book.reduce(order, 2, False, 0, sender=alice)
    assert (book.depth(ASK, 0, 9), change(book, alice)) == ((), (0, 0))


def test_an_order_that_has_ended_is_passed_over(book, alice):
    order = book.place(alice, ASK, 10, 10)
    book.cancel([order], False, 0, sender=alice)
    book.reduce(order, 2, False, 0, sender=alice)
    assert change(book, alice) == (0, 0)


def test_the_funds_can_go_to_the_wallet(net, book, alice):
    order, token = book.place(alice, ASK, 10, 10), net.token_at(book.base)
    before = token.balance_of(alice)
    book.reduce(order, 4, True, 0, sender=alice)
    assert (token.balance_of(alice) - before, change(book, alice)) == (4, (-10, 0))


def test_the_refusals(book, alice, bob):
    order = book.place(alice, ASK, 10, 10)
    for error, amount, expiry, sender in [
        ("NotOrderOwner", 2, 0, bob),
        ("NothingToReduce", 0, 0, alice),
        ("AmountOffLot", 3, 0, alice),
        ("OrderExpired", 2, 1, alice),
    ]:
        with reverts(error):
            book.reduce(order, amount, False, expiry, sender=sender)
