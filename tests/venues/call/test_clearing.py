from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

import clearbook
from support.books import EXAMPLES


def play(orders, names=None):
    names = names or range(len(orders))
    rows = [{"trader": f"t{n}", "side": s, "amount": a, "price": p} for n, (s, a, p) in zip(names, orders, strict=True)]
    return clearbook.preview(rows, base_decimals=0, quote_decimals=4)


books = st.lists(st.tuples(st.sampled_from(["bid", "ask"]), st.integers(1, 30), st.integers(1, 8)), min_size=1)


@pytest.mark.parametrize("example", EXAMPLES.values(), ids=EXAMPLES)
def test_worked_example(example):
    result = play(example.orders)
    assert result.price == (example.price and Decimal(example.price))
    assert [order.filled for order in result.orders] == example.fills


@given(books)
def test_no_single_price_trades_more(orders):
    def volume_at(price):
        demand = sum(amount for side, amount, limit in orders if side == "bid" and limit >= price)
        supply = sum(amount for side, amount, limit in orders if side == "ask" and limit <= price)
        return min(demand, supply)

    assert play(orders).volume == max(map(volume_at, range(1, 9)))


@given(books)
def test_an_order_trades_within_its_limit_and_whole_if_it_beats_the_price(orders):
    result = play(orders)
    for (side, amount, limit), outcome in zip(orders, result.orders, strict=True):
        gain = -1 if result.price is None else (limit - result.price) * (1 if side == "bid" else -1)
        assert outcome.filled in ([amount] if gain > 0 else [0] if gain < 0 else range(amount + 1))


@given(books)
def test_both_tokens_are_conserved(orders):
    changes = play(orders).changes.values()
    assert sum(change.base for change in changes) == sum(change.quote for change in changes) == 0


@given(books, st.randoms())
def test_a_shuffle_changes_no_price_and_no_fill_by_more_than_a_lot(orders, random):
    order = random.sample(range(len(orders)), len(orders))
    before, after = play(orders), play([orders[n] for n in order], order)
    assert (after.price, after.volume) == (before.price, before.volume)
    assert all(abs(after.changes[name].base - change.base) <= 1 for name, change in before.changes.items())
