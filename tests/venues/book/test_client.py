"""The Python verbs on the order book."""

import random
from collections import Counter
from decimal import Decimal
from types import SimpleNamespace

import pytest

import clearbook
from clearbook import OrderBook
from clearbook.chain.network import node_of
from support.release import deploying_version_1


@pytest.fixture
def book(net, base_token, quote_token):
    return OrderBook.deploy(net, base=base_token, quote=quote_token)


def assert_history_adds_up(book, owner):
    rows, funds = book.history(owner), book.balance(owner)
    for column, held in (("base", funds.base), ("quote", funds.quote)):
        assert sum(getattr(row, column) for row in rows) == held.free + held.locked + held.claimable
    return [row.kind for row in rows]


def test_from_deployment_to_withdrawal(any_net):
    alice, bob = any_net.accounts[:2]
    token = any_net.token("T", balance=100)
    OrderBook.deploy(any_net, base=token, quote="ETH", name="spot")
    book = OrderBook.at(any_net, "spot")
    ask = book.ask(8, 10, sender=alice)
    assert book.would_take("bid", 5, 12) == clearbook.Quote(5, 50)
    bid = book.bid(5, 12, sender=bob)

    assert (bid.id, bid.status, bid.filled, bid.state().value) == (0, "claimed", 5, 50)
    assert (ask.label, ask.status, ask.filled, book.orders(owner=alice)) == ("a10-1", "open", 5, [ask])
    assert (book.best_prices(), book.status().levels) == ((None, 10), [clearbook.Level(10, 0, 3)])
    funds = book.balance(alice)
    assert (funds.base.locked, funds.quote.claimable) == (3, 50)
    assert assert_history_adds_up(book, alice) == ["approve", "deposit", "order", "unclaimed"]
    assert assert_history_adds_up(book, bob) == ["deposit", "take"]

    assert [book.claim(sender=alice).claimed for _ in range(2)] == [1, 0]
    book.cancel("a10-1", sender=alice)
    assert (ask.status, ask.filled, book.order(ask.id).state().value) == ("cancelled", 5, 50)
    for trader in (alice, bob):
        book.withdraw(sender=trader)
    assert (token.balance_of(alice), token.balance_of(bob), any_net.ether.balance_of(book)) == (95, 105, 0)


def test_the_orders_of_one_update_each_know_their_own_outcome(book, alice, bob):
    book.update(place=[("ask", 2, 10), ("ask", 2, 11)], sender=alice)
    wanted = [("bid", 1, 9, "ioc"), ("bid", 1, 9), ("bid", 3, 10), ("bid", 1, 8, "post"), ("bid", 5, 11, "market")]
    orders = book.update(place=wanted, sender=bob)
    assert [(order.label, order.status, order.filled) for order in orders] == [
        ("none", "cancelled", 0),
        ("b9-1", "open", 0),
        ("b10-1", "open", 2),
        ("b8-1", "open", 0),
        ("none", "cancelled", 2),
    ]
    assert (len(set(orders)), orders[2].state().amount, book.order(orders[2].id).amount) == (5, 3, 1)
    book.update(cancel=orders, sender=bob)
    assert book.best_prices() == (None, None)


def test_each_refusal_has_its_own_error_and_moves_no_funds(net, book, alice, bob):
    ask = book.ask(2, 10, sender=alice)
    book.deposit("quote", 100, sender=bob)
    head = node_of(net).head()
    for error, words, action in [
        (
            clearbook.WouldCross,
            "at 11 would trade with one at 10",
            lambda: book.place("bid", 1, 11, type="post", sender=bob),
        ),
        (clearbook.CannotFill, "would get only 2 WETH", lambda: book.place("bid", 3, 10, type="fok", sender=bob)),
        (clearbook.OrderExpired, "expired", lambda: book.bid(1, 10, sender=bob, expiry=net.now() - 5)),
        (clearbook.NotOrderOwner, alice.address, lambda: book.cancel(ask, sender=bob)),
        (clearbook.NotOrderOwner, alice.address, lambda: book.cancel(ask.id, sender=bob)),
        (clearbook.OrderNotOpen, "no such order", lambda: book.cancel("a10-1", sender=bob)),
        (clearbook.InputError, "'stop' is not known", lambda: book.place("bid", 1, 9, type="stop", sender=bob)),
        (clearbook.InputError, "cannot stop after 0", lambda: book.place("bid", 1, 9, max_levels=0, sender=bob)),
    ]:
        with pytest.raises(error, match=words):
            action()
    assert node_of(net).head() == head


def test_only_a_book_takes_other_types(call_market, alice):
    with pytest.raises(clearbook.InputError, match="type ioc needs an order book"):
        call_market.update(place=[("bid", 1, 1, "ioc")], sender=alice)


def test_a_replace_reuses_the_old_funds_and_is_refused_once_the_order_has_filled(book, alice, bob):
    old = book.ask(5, 10, sender=alice)
    new = book.place("ask", 5, 11, replace=old, sender=alice)
    assert (old.status, book.balance(alice).base.free, book.balance(alice).base.locked) == ("cancelled", 0, 5)
    assert book.place("bid", 9, 12, max_levels=1, type="ioc", sender=bob).filled == 5
    with pytest.raises(clearbook.OrderNotOpen):
        book.place("ask", 5, 12, replace=new, sender=alice)


def test_a_bid_that_rounds_twice_is_funded_to_the_atom(net, alice, bob):
    tokens = [net.token(name, decimals=0) for name in "BQ"]
    book = OrderBook.deploy(net, base=tokens[0], quote=tokens[1])
    book.ask(1, "1.1", sender=alice)
    assert book.bid(10, "1.1", sender=bob).filled == 1
    assert (tokens[1].balance_of(bob), book.balance(bob).quote.free) == (10**6 - 12, 0)


def test_a_file_fills_as_the_model_does_and_the_fills_resume_from_any_cursor(net, book):
    rng, rows = random.Random(4), []
    traders = dict(zip("abc", net.accounts, strict=False))
    for n in range(40):
        order = {"side": rng.choice(["bid", "ask"]), "amount": rng.randint(1, 999) / 7 // 0.001 / 1000, "id": n}
        rows.append({"trader": rng.choice("abc"), "price": rng.choice(["9.9999", "10.003", "10.007"]), **order})
        rows += [{"type": "cancel", "id": n - 2}] * (n % 5 == 4)
    orders = book.submit(rows, sender=traders)
    expected = clearbook.preview(rows, venue="book", quote_decimals=6)
    assert [order.filled for order in orders] == [each.filled for each in expected.orders]

    fills, totals = list(book.fills()), Counter()
    for fill in fills:
        totals[fill.owner] += fill.amount if fill.side == "bid" else -fill.amount
    assert totals == {traders[name].address: change.base for name, change in expected.changes.items()}
    for position in (0, 1, 7, len(fills) - 1):
        assert list(book.fills(after=fills[position].cursor)) == fills[position + 1 :]

    for name, account in traders.items():
        assert_history_adds_up(book, account)
        book.cancel_all(sender=account)
        book.withdraw(sender=account)
        assert book.quote.balance_of(account) - 10**6 == expected.changes[name].quote


def test_following_fills_survives_a_reorg(net, book, alice, bob, monkeypatch):
    first = book.ask(1, 10, sender=alice)
    forks = [net.snapshot()]
    book.cancel(first, sender=alice)
    book.ask(1, 9, sender=alice)

    def reorg_between_polls(_seconds):
        net.revert(forks.pop())  # A second pause means that the fill was missed.
        book.bid(Decimal("0.5"), 10, sender=bob)

    monkeypatch.setattr("clearbook.chain.logs.stream.time", SimpleNamespace(sleep=reorg_between_polls))
    fill = next(book.fills(owner=alice, follow=True))
    assert (fill.order_id, fill.amount, fill.price) == (first.id, Decimal("0.5"), 10)


def test_a_reduced_order_keeps_its_place_in_fills_history_and_state(book, alice, bob):
    first, second = (book.ask(5, 10, sender=alice) for _ in range(2))
    book.reduce(first, 3, sender=alice)
    assert (book.version, first.state().amount, book.balance(alice).base.locked) == (2, 2, 7)
    book.bid(3, 10, sender=bob)
    assert [(fill.order_id, fill.amount) for fill in book.fills(owner=alice)] == [(first.id, 2), (second.id, 1)]
    book.claim(sender=alice)
    assert (first.status, first.filled, book.orders(owner=alice)) == ("claimed", 2, [second])
    assert "reduce" in assert_history_adds_up(book, alice)
    with pytest.raises(clearbook.OffGrid, match="not a multiple of the lot"):
        book.reduce(second, "1e-10", sender=alice)


def test_a_version_1_book_says_that_it_has_no_reduce(net, base_token, quote_token, alice):
    with deploying_version_1():
        book = OrderBook.deploy(net, base=base_token, quote=quote_token)
    with pytest.raises(clearbook.Refused, match="version 1, which has no reduce"):
        book.reduce(book.ask(5, 10, sender=alice), 1, sender=alice)


def test_replaced_quotes_keep_their_labels_and_one_that_would_cross_is_skipped(book, alice, bob):
    old = book.update(place=[("bid", 1, 9), ("bid", 1, "9.1")], sender=alice)
    book.ask(1, "9.2", sender=bob)
    quotes = [("bid", 2, price, "post-or-skip") for price in ("9.2", 9, "9.1")]
    skipped, low, high = book.update(cancel=old, place=quotes, sender=alice)
    assert [each.status for each in (*old, skipped)] == ["cancelled"] * 3
    assert [(each.label, each.id >= 2**224) for each in book.orders(owner=alice)] == [("b9-2", True), ("b9.1-2", True)]

    book.ask(1, 9, sender=bob)
    assert [(fill.order_id, fill.amount) for fill in book.fills(owner=alice)] == [(high.id, 1)]
    with pytest.raises(clearbook.OrderNotOpen):
        book.cancel("b9-1", sender=alice)
    book.cancel("b9-2", sender=alice)
    assert (book.order(low.id).status, high.status, high.filled) == ("cancelled", "open", 1)
    assert_history_adds_up(book, alice)


def test_version_1_updates_and_says_that_it_lacks_post_or_skip(net, base_token, quote_token, alice):
    with deploying_version_1():
        book = OrderBook.deploy(net, base=base_token, quote=quote_token)
    row = {"side": "bid", "amount": 1, "price": 9}
    with pytest.raises(clearbook.OrderFileError, match="version 1, which has no post-or-skip"):
        book.submit([row, row | {"type": "post-or-skip"}], sender=alice)
    with pytest.raises(clearbook.Refused, match="version 1, which has no post-or-skip"):
        book.place("bid", 1, 9, type="post-or-skip", sender=alice)
    (new,) = book.update(cancel=[book.bid(1, 9, sender=alice).label], place=[("bid", 2, 9)], sender=alice)
    assert (new.label, book.orders(owner=alice)) == ("b9-2", [new])
