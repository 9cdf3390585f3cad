"""The order book's `update`, the slots that it and `replace` use again, and `PostOrSkip`."""

import pytest

from support.book import LIMIT, POST, POST_OR_SKIP, RawBook
from support.raw import ASK, BID, fixed, reverts

FUNDS = (1000, 100_000)
ENDED = (0, 0, 0, 0, 0)
PLAIN = 2**224


@pytest.fixture
def book(net):
    book = RawBook.create(net, *(net.token(name, decimals=0) for name in "BQ"))
    for trader in net.accounts[1:3]:
        book.fund(trader, *FUNDS)
    return book


def request(side, amount, price, kind=LIMIT):
    return side, kind, amount, fixed(price), 0


def update(book, trader, cancels, *orders, expiry=0):
    """Returns the ids of those that rest."""
    sent = book.update(cancels, [request(*each) for each in orders], False, expiry, sender=trader)
    return [event["id"] for event in book.events(sent, "OrderPlaced")]


def change(book, trader):
    return tuple(now - before for now, before in zip(book.free(trader), FUNDS, strict=True))


def test_no_other_id_acts_on_the_order_that_has_taken_a_slot(book, alice, bob):
    ids = [book.place(alice, ASK, 10, 20)]
    for side, price in [(ASK, 20), (ASK, "20.5"), (BID, "19.5"), (ASK, 20), (ASK, 20)]:
        ids += update(book, alice, ids[-1:], (side, 10, price))
    *old, live = ids
    assert len(set(ids)) == 6
    assert all(each >= PLAIN for each in ids[1:])

    others = [*old, live % PLAIN, *(each - each % PLAIN + live % PLAIN for each in old[1:]), live + 1, live + 2**32]
    book.take(bob, BID, 4, 20)
    assert {book.order(each) for each in others} == {ENDED}
    book.claim(others, False, 0, sender=bob)
    book.cancel(others, False, 0, sender=alice)
    for each in others:
        book.reduce(each, 1, False, 0, sender=alice)
    with reverts("OrderNotOpen", old[0]):
        book.replace(old[0], request(ASK, 10, 20), False, 0, sender=alice)
    assert (book.order(live), change(book, alice)) == ((10, fixed(20), ASK, 4, 0), (-10, 0))


def test_an_order_in_a_used_slot_is_claimed_reduced_and_cancelled_as_any_other(book, alice, bob):
    sent = book.replace(book.place(alice, BID, 5, 19), request(ASK, 10, 20), False, 0, sender=alice)
    (order,) = (event["id"] for event in book.events(sent, "OrderPlaced"))
    assert (order >= PLAIN, order >> 64 & 2**160 - 1) == (True, int(alice.address, 16))
    book.take(bob, BID, 4, 20)
    book.claim([order], False, 0, sender=bob)
    book.reduce(order, 2, False, 0, sender=alice)
    assert book.order(order) == (8, fixed(20), ASK, 4, 4)
    with reverts("NotOrderOwner"):
        book.cancel([order], False, 0, sender=bob)
    book.cancel([order, order], False, 0, sender=alice)
    assert (book.order(order), change(book, alice)) == (ENDED, (-4, 80))


@pytest.mark.parametrize(("price", "is_in_reach"), [("22.048", 1), ("22.049", 0), ("17.953", 1), ("17.952", 0)])
def test_an_order_too_many_ticks_from_the_slot_gets_its_own(book, alice, price, is_in_reach):
    (order,) = update(book, alice, [book.place(alice, ASK, 10, 20)], (ASK, 7, price))
    assert (order >= PLAIN, book.order(order)[:2]) == (is_in_reach, (7, fixed(price)))


def test_each_freed_slot_goes_to_one_order_that_rests(book, alice, bob):
    first, filled, claimed = book.place_many(alice, [(ASK, 5, 21), (ASK, 5, 20), (ASK, 5, "19.9")])
    book.take(bob, BID, 10, 20)
    book.claim([claimed], False, 0, sender=bob)
    book.place(bob, BID, 1, 19)
    wanted = [(ASK, 1, 19), (ASK, 2, 21), (ASK, 3, 21), (ASK, 4, 21)]
    ids = update(book, alice, [claimed, first, first, filled], *wanted)
    assert [(each >= PLAIN, book.order(each)[0]) for each in ids] == [(True, 2), (True, 3), (False, 4)]
    assert change(book, alice) == (-20, 99 + 100 + 19)


def test_several_takes_are_all_paid_for(book, alice, bob):
    book.place_many(bob, [(ASK, 10, 21), (BID, 10, 19)])
    update(book, alice, [], (BID, 2, 21), (BID, 1, 18), (BID, 3, 21), (ASK, 4, 19), (ASK, 1, 22), (ASK, 2, 19))
    assert change(book, alice) == (5 - 7, 6 * 19 - 5 * 21 - 18)


def test_a_refused_update_changes_nothing(book, alice, bob):
    own, other = book.place(alice, BID, 5, 19), book.place(bob, ASK, 5, 20)
    for name, cancels, order, expiry in [
        ("WouldCross", [own], (BID, 5, 20, POST), 0),
        ("NotOrderOwner", [own, other], (BID, 5, 18), 0),
        ("InsufficientBalance", [own], (ASK, 1001, 30), 0),
        ("OrderExpired", [own], (BID, 5, 18), 1),
    ]:
        with reverts(name):
            update(book, alice, cancels, order, expiry=expiry)
    assert book.order(own)[0] == 5


def test_a_quote_that_would_cross_is_skipped_and_the_rest_goes_on(book, alice, bob):
    old, _ = book.place(alice, BID, 5, 19), book.place(bob, ASK, 5, 20)
    quotes = [request(BID, 5, price, POST_OR_SKIP) for price in (20, "19.999")]
    assert book.quoted(BID, 5, 20, POST_OR_SKIP) == (0, 0)
    skipped, rested = book.contract.read_all([("update", [[old], quotes, False, 0])], callers=[alice.address])[0]
    sent = book.update([old], quotes, False, 0, sender=alice)
    assert [(each["id"], each["filled"]) for each in book.events(sent, "OrderTaken")] == [(skipped, 0)] == [(0, 0)]
    assert (book.order(old), book.order(rested)[:2]) == (ENDED, (5, fixed("19.999")))
    assert (book.depth(ASK, 0, 9), change(book, alice)) == (((fixed(20), 5),), (0, -100))
