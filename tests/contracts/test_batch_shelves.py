"""A settled batch's order slots go to a later one, and `update`."""

import pytest

from clearbook.venues.batch.form import ChainSolution
from clearbook.venues.batch.reading import read_orders
from clearbook.venues.multi.order import CANCELLED
from support.exchange import BATCH, WINDOW, RawExchange, chain_order
from support.raw import ETHER, reverts

UNIT, FUNDS = 10**6, 10**9
ASK, BID, SMALL = chain_order(0, 1, 5 * UNIT, "0.9"), chain_order(1, 0, 5 * UNIT, "0.9"), chain_order(1, 0, UNIT, 2)


@pytest.fixture
def exchange(net, alice, bob):
    exchange = RawExchange.create(net, 2)
    for trader in (alice, bob):
        exchange.fund(trader, FUNDS)
    return exchange


def void(exchange, *batches):
    exchange.net.skip(BATCH + WINDOW)
    for batch in batches:
        exchange.finalize(batch, sender=exchange.net.accounts[0])


def refund(exchange, batch, *spans):
    sent = exchange.settle(ChainSolution(batch, ETHER, 0, (), ()).as_argument(), spans, sender=exchange.net.accounts[0])
    return len(exchange.events(sent, "OrderSettled"))


def test_no_id_reaches_an_order_of_another_batch_on_its_shelf(net, exchange, alice, bob):
    old = exchange.place_all(alice, [ASK, BID, ASK])
    exchange.cancel(old[2], sender=alice)
    net.skip(BATCH)
    solution = exchange.solve(bob)
    exchange.verify_all(solution)
    exchange.settle_all(solution)
    assert exchange.read_orders(1) == [ASK, BID, CANCELLED]

    (new,) = exchange.place_all(alice, [SMALL])
    before = exchange.free(alice)
    with reverts("BatchForgotten", 1):
        exchange.orders(1, 0, 3)
    with reverts("WrongPhase"):
        exchange.cancel(old[0], sender=alice)
    with reverts("OrderNotOpen", new + 1):
        exchange.cancel(new + 1, sender=alice)
    again = exchange.settle_all(solution), exchange.settleOrder(old[0], (0, (0, 0, 0), (0, 0, 0), []), sender=bob)
    assert [exchange.events(each, "OrderSettled") for each in again] == [[], []]
    assert (exchange.free(alice), exchange.settledIn(1, 0), exchange.settledIn(1, 1)) == (before, 0b111, 0)
    assert (exchange.read_orders(2), len(exchange.orders(2, 0, 9)), exchange.settledIn(2, 0)) == ([SMALL], 1, 0)
    assert read_orders(exchange.contract, 1) == [ASK, BID, CANCELLED]


def test_a_shelf_is_kept_until_every_chunk_is_settled(exchange, alice, bob):
    exchange.place_all(alice, [SMALL] * 257)
    void(exchange, 1)
    assert refund(exchange, 1, (256, 1), (256, 1), (1, 255)) + refund(exchange, 1, (256, 1)) == 256
    exchange.place_all(bob, [ASK])
    assert exchange.orders(1, 0, 1)[0][2] == UNIT
    assert refund(exchange, 1, (0, 257), (0, 257)) == 1
    assert (exchange.free(alice), exchange.settledIn(1, 0), exchange.settledIn(1, 1)) == ([FUNDS] * 2, 2**256 - 1, 1)


def test_each_spare_shelf_goes_to_one_batch(net, exchange, alice):
    def open_with(order):
        net.skip(BATCH)
        return exchange.place(*exchange.arguments(order), sender=alice).gas_used

    open_with(ASK), open_with(ASK)
    void(exchange, 1, 2)
    assert [refund(exchange, batch, (0, 1)) for batch in (2, 1, 1)] == [1, 1, 0]
    first, second, third = map(open_with, (ASK, BID, SMALL))
    assert [exchange.read_orders(batch) for batch in (3, 4, 5)] == [[ASK], [BID], [SMALL]]
    assert max(first, second) < third - 10_000


def test_an_update_pays_with_what_it_cancels_and_is_all_or_nothing(exchange, alice, bob):
    everything = ASK._replace(max_sell=FUNDS)
    (own,), (other,) = exchange.place_all(alice, [everything]), exchange.place_all(bob, [BID])
    requests = [exchange.arguments(order)[:-1] for order in (everything._replace(mantissa=95_000), SMALL)]
    for name, cancels, expiry in [
        ("InsufficientBalance", [], 0),
        ("NotOrderOwner", [own, other], 0),
        ("OrderNotOpen", [own, own], 0),
        ("OrderExpired", [own], 1),
    ]:
        with reverts(name):
            exchange.update(cancels, requests, expiry, sender=alice)
    assert exchange.contract.read_all([("update", [[own], requests, 0])], callers=[alice.address]) == [other + 1]
    exchange.update([own], requests, 0, sender=alice)
    assert exchange.read_orders() == [CANCELLED, BID, everything._replace(mantissa=95_000), SMALL]
    void(exchange, 1)
    assert (refund(exchange, 1, (0, 4)), exchange.free(alice)) == (3, [FUNDS] * 2)
