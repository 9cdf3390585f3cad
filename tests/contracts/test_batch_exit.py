"""`settleOrder`: one order leaves with a short proof, whatever else the solution holds."""

from dataclasses import replace
from itertools import permutations

import pytest

from clearbook import BatchExchange
from clearbook.prover.check import Rules
from clearbook.venues.batch.form import ChainSolution, derive_fills
from clearbook.venues.batch.margin_tree import MarginTree
from clearbook.venues.batch.settlement import Settlement
from clearbook.venues.client import backend_of
from support.exchange import BATCH, PROVING, RawExchange, chain_order, everyone, margin_at, valuations_of
from support.raw import reverts

LOT = 10**9
FUNDS = 10**15
FIRST = 1 << 32
CROSSING = [chain_order(0, 1, LOT, 0.5), chain_order(1, 0, LOT, 0.5)]


def closed_batch(net, trader, orders, tokens):
    exchange = RawExchange.create(net, tokens)
    exchange.fund(trader, FUNDS)
    exchange.place_all(trader, orders)
    net.skip(BATCH)
    return exchange


def fills_of(exchange, transaction):
    return [(each["sold"], each["bought"]) for each in exchange.events(transaction, "OrderSettled")]


@pytest.mark.parametrize("tokens", [2, 3, 5])
def test_each_order_gets_its_fill_and_only_once(net, alice, bob, tokens):
    """The last token is only bought, so its pair has no margin. One order is cancelled."""
    ring = [chain_order(n, (n + 1) % tokens, (n + 1) * LOT, 0.1, max_buy=n % 2 * 2 * LOT) for n in range(tokens)]
    exchange = RawExchange.create(net, tokens + 1)
    exchange.fund(alice, FUNDS)
    *_, cancelled = exchange.place_all(alice, [*ring, chain_order(0, tokens, LOT, 1), ring[0]])
    exchange.cancel(cancelled, sender=alice)
    net.skip(BATCH)
    solution = exchange.solve(bob)
    with reverts("WrongPhase", 1, PROVING):
        exchange.settle_one(solution, 0)
    exchange.verify_all(solution)
    *fills, _ = derive_fills(exchange.read_orders(), Rules(), solution)
    assert [bool(bought) for _, bought in fills] == [True] * tokens + [False]

    snapshot = net.snapshot()
    exchange.settle_all(solution)
    in_bulk = exchange.free(alice)
    net.revert(snapshot)
    assert [each for n in range(tokens + 2) for each in fills_of(exchange, exchange.settle_one(solution, n))] == fills
    assert (
        fills_of(exchange, exchange.settle_one(solution, 0)) == fills_of(exchange, exchange.settle_all(solution)) == []
    )
    assert exchange.free(alice) == in_bulk
    with reverts("OutOfRange", tokens + 2, tokens + 2):
        exchange.settleOrder(cancelled + 1, MarginTree(solution).proof(0, 1), sender=alice)


def test_only_the_proof_of_its_own_pair_in_the_winning_solution_settles_an_order(net, alice, bob):
    orders = [chain_order(*pair, LOT, 0.5) for pair in permutations(range(3), 2)]
    exchange = closed_batch(net, alice, orders, 3)
    solution = ChainSolution(1, bob.address, 0, valuations_of(1, 1, 1), tuple(everyone(*each[:2]) for each in orders))
    exchange.verify_all(solution)
    tree = MarginTree(solution)
    margin, sell, buy, path = tree.proof(0, 1)
    for false in [
        tree.proof(0, 2),
        tree.proof(2, 1),
        MarginTree(replace(solution, margins=())).proof(0, 1),
        (margin + 1, sell, buy, path),
        (margin, (2 * sell[0], *sell[1:]), buy, path),
        (margin, sell, (buy[0], buy[1] - 1, buy[2]), path),
        (margin, sell, buy, path[:-1]),
    ]:
        with reverts("NotTheMargin", FIRST):
            exchange.settleOrder(FIRST, false, sender=bob)
    assert exchange.settledIn(1, 0) == 0


def test_a_margin_for_a_pair_with_no_order_is_refused(net, alice, bob):
    exchange = RawExchange.create(net, 3)
    exchange.fund(alice, FUNDS)
    *_, cancelled = exchange.place_all(alice, [*CROSSING, chain_order(0, 2, LOT, 5)])
    exchange.cancel(cancelled, sender=alice)
    net.skip(BATCH)
    margins = everyone(0, 1), everyone(0, 2), everyone(1, 0)
    with reverts("MalformedSolution", "margins", 1):
        exchange.verify_all(ChainSolution(1, bob.address, 0, valuations_of(1, 1, 1), margins))


@pytest.mark.parametrize("tokens", [20, pytest.param(64, marks=pytest.mark.slow)])
def test_a_margin_on_every_pair_leaves_an_exit_cheap(net, alice, bob, tokens):
    """An order that is far out of the money on each pair lets a prover make the solution as long as can be."""
    idle = [chain_order(*pair, LOT, 5) for pair in permutations(range(tokens), 2) if set(pair) != {0, 1}]
    orders = [*CROSSING, *idle]
    exchange = closed_batch(net, alice, orders, tokens)
    plain = ChainSolution(1, bob.address, 0, valuations_of(*[1] * tokens), (everyone(0, 1), everyone(1, 0)))
    padded = replace(plain, margins=(*plain.margins, *(margin_at(orders, n, 0) for n in range(2, len(orders)))))
    gas = []
    for solution in plain, padded:
        snapshot = net.snapshot()
        for chunk in range(-(-len(orders) // 256)):
            exchange.verify(solution.as_argument(), chunk, 1, sender=bob)
        gas.append(exchange.settle_one(solution, 0).gas_used)
        net.revert(snapshot)
    assert gas[0] < gas[1] < gas[0] + 12_000
    assert len(exchange.encode("settleOrder", FIRST, MarginTree(padded).proof(0, 1))) < 800


def test_prices_as_far_apart_as_a_solution_can_put_them_do_not_stop_the_client(net, alice, bob):
    exchange = BatchExchange.deploy(net, tokens=[net.token(name) for name in ("A", "B", "IDLE")], sender=alice)
    for sell, buy in "AB", "BA":
        exchange.place(sell, buy, max_sell=2**15, min_price="0.5", sender=alice)
    exchange.place("IDLE", "B", max_sell=1, max_buy="0.5", min_price="0.5", sender=bob)
    net.skip(exchange.batch_seconds)
    cheapest, dearest = (10**12, -(2**15), 0), (10**13 - 1, 2**15 - 1, 0)
    margins = everyone(0, 1), everyone(1, 0), everyone(2, 1)
    solution = ChainSolution(1, bob.address, 0, (cheapest, cheapest, dearest), margins)
    Settlement(backend_of(exchange).contract, [bob]).verify(solution)

    assert exchange.last_round().volumes["A"] == 2**15
    before = [exchange.tokens[name].balance_of(alice) for name in "AB"]
    exchange.withdraw(sender=alice)
    assert [exchange.tokens[name].balance_of(alice) for name in "AB"] == [held + 2**15 - 1 for held in before]
