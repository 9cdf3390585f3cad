"""The batch exchange: each rule about orders, chunks and phases, broken alone."""

from dataclasses import replace

import pytest

from clearbook.prover.check import Rules
from clearbook.venues.batch.form import VERSION, ChainSolution, derive_fills
from support.exchange import (
    BATCH,
    CLEARED,
    COLLECTING,
    MINIMUM,
    OVERDUE,
    PROVING,
    UNOPENED,
    VOID,
    WINDOW,
    RawExchange,
    chain_order,
)
from support.raw import ETHER, Raw, next_block_at, reverts

ONE = 10**18
FUNDS = 1000 * ONE
RING = [chain_order(0, 1, ONE, "1.9"), chain_order(1, 2, 2 * ONE, "2.9"), chain_order(2, 0, 6 * ONE, "0.16")]
FIRST = 1 << 32


@pytest.fixture
def exchange(net, alice):
    exchange = RawExchange.create(net)
    exchange.fund(alice, FUNDS)
    return exchange


def proved(exchange, trader, orders, prover):
    exchange.place_all(trader, orders)
    exchange.net.skip(BATCH)
    return exchange.solve(prover, exchange.newestBatch())


def test_a_ring_trades_and_the_prover_gets_the_commission(any_net):
    exchange, (*traders, prover) = RawExchange.create(any_net), any_net.accounts[1:5]
    for trader, order in zip(traders, RING, strict=True):
        exchange.fund(trader, FUNDS)
        exchange.place_all(trader, [order])
    any_net.skip(BATCH)
    solution = exchange.solve(prover)
    (verified,) = exchange.events(exchange.verify_all(solution), "SolutionVerified")
    assert exchange.phase() == CLEARED
    assert ChainSolution.from_argument(verified["solution"]) == replace(solution, prover=prover.address.lower())
    exchange.settle_all(solution)

    gains = [[atoms - FUNDS for atoms in exchange.free(trader)] for trader in traders]
    for gain, tokens in zip(gains, [(-1, 2, 0), (0, -2, 6), (1, 0, -6)], strict=True):
        assert gain == pytest.approx([n * ONE for n in tokens], rel=4e-5)
    surplus = [-sum(column) for column in zip(*gains, strict=True)]
    assert exchange.free(prover) == [min(left, order.max_sell >> 15) for left, order in zip(surplus, RING, strict=True)]


@pytest.mark.parametrize(
    ("name", "tokens", "minimum", "rules"),
    [
        ("tokens", [1], MINIMUM, {}),
        ("tokens", [1, 2, 1], MINIMUM, {}),
        ("tokens", range(65), MINIMUM, {}),
        ("minimum", [1, 2], MINIMUM - 1, {}),
        *(
            (name, [1, 2], MINIMUM, {name: share})
            for name in ("commission", "tolerance")
            for share in (0, 5 * 10**14 + 1)
        ),
        *((name, [1, 2], MINIMUM, {name: time}) for name in ("batchSeconds", "proofSeconds") for time in (0, 2**25)),
        ("fee", [1, 2], MINIMUM, {"fee": 2**112}),
    ],
)
def test_a_bad_parameter_is_refused(net, name, tokens, minimum, rules):
    good = {"commission": 10**15 // 2**15, "tolerance": 10**12, "batchSeconds": 1, "proofSeconds": 1, "fee": 0}
    with reverts("InvalidParameter", name):
        Raw.deploy(net, "BatchExchange", [(f"0x{n:040x}", minimum) for n in tokens], tuple((good | rules).values()))


def test_a_bad_order_is_refused_when_placed(net, exchange, alice):
    a, b, _ = exchange.tokens
    limit, small = (10_000, -4), MINIMUM - 1
    for arguments, error in [
        ((a, a, ONE, 0, limit, 0), ("SameToken", a)),
        ((ETHER, b, ONE, 0, limit, 0), ("UnsupportedToken", ETHER)),
        ((a, alice.address, ONE, 0, limit, 0), ("UnsupportedToken", alice.address)),
        ((a, b, small, 0, (10_000, 0), 0), ("OrderTooSmall", a, small, MINIMUM)),
        ((a, b, ONE, small, limit, 0), ("OrderTooSmall", b, small, MINIMUM)),
        ((a, b, 10 * small, 0, (10_000, -5), 0), ("OrderTooSmall", b, small, MINIMUM)),
        *(
            ((a, b, ONE, 0, bad, 0), ("InvalidLimit", *bad))
            for bad in [(9999, 0), (10**5, 0), (10**4, -45), (10**4, 36)]
        ),
        *(((a, b, bad, 0, limit, 0), ("InvalidAmount", bad)) for bad in (2**86 + 1, 10**34)),
        ((a, b, ONE, 10**9, (10_000, 5), 0), ("OrderTooSmall", b, 10**9, 10**9 + 1)),
        ((a, b, FUNDS + 1, 0, limit, 0), ("InsufficientBalance", a, FUNDS, FUNDS + 1)),
        ((a, b, ONE, 0, limit, net.now() - 5), ("OrderExpired",)),
    ]:
        with reverts(*error):
            exchange.place(*arguments, sender=alice)
    assert exchange.phase() == UNOPENED


def test_only_the_owner_cancels_and_only_before_the_deadline(net, exchange, alice, bob):
    first, second = exchange.place_all(alice, RING[:2])
    with reverts("NotOrderOwner", first):
        exchange.cancel(first, sender=bob)
    next_block_at(net, (deadline := exchange.batchOf(1)[1]) - 1)
    exchange.cancel(first, sender=alice)
    with reverts("OrderNotOpen", first):
        exchange.cancel(first, sender=alice)
    next_block_at(net, deadline)
    with reverts("WrongPhase", 1, PROVING):
        exchange.cancel(second, sender=alice)
    assert exchange.free(alice) == [FUNDS, FUNDS - 2 * ONE, FUNDS]


def test_an_order_whose_first_atom_passes_its_max_buy_sells_that_atom(exchange, alice, bob):
    deep = [chain_order(0, 1, 10**7, 9 * 10**11), chain_order(1, 0, 10**19, "9e-13")]
    solution = proved(exchange, alice, [*deep, chain_order(0, 1, MINIMUM, 1, MINIMUM)], bob)
    exchange.verify_all(solution)
    assert exchange.events(exchange.settle_all(solution), "OrderSettled")[2] == {
        "id": FIRST + 2,
        "sold": 1,
        "bought": MINIMUM,
    }


def test_the_next_batch_takes_orders_while_one_is_proved(exchange, alice, bob):
    solution = proved(exchange, alice, RING, bob)
    assert exchange.place_all(alice, RING[:1]) == [2 << 32]
    with reverts("WrongPhase", 2, COLLECTING):
        exchange.verify_all(replace(solution, batch=2))
    exchange.verify_all(solution)
    assert (exchange.phase(1), exchange.phase(2)) == (CLEARED, COLLECTING)


def test_chunks_come_in_any_order_and_count_once(exchange, alice, bob):
    solution = proved(exchange, alice, [order._replace(max_sell=order.max_sell // 2) for order in RING] * 200, bob)
    argument = solution.as_argument()
    for chunk in (2, 2, 0, 0):
        exchange.verify(argument, chunk, 1, sender=alice)
    assert exchange.phase() == PROVING
    with reverts("WrongPhase", 1, PROVING):
        exchange.settle_all(solution)
    for first, count in ((3, 0), (3, 1), (4, 1), (2, 2)):
        with reverts("OutOfRange", first, 3):
            exchange.verify(argument, first, count, sender=alice)
    exchange.verify(argument, 0, 3, sender=bob)

    spans = [[(599, 1), (250, 10)], [(255, 300), (255, 2)], [(0, 600)], [(0, 600)]]
    events = [e for each in spans for e in exchange.events(exchange.settle(argument, each, sender=bob), "OrderSettled")]
    fills = derive_fills(exchange.read_orders(), Rules(), solution)
    assert sorted((e["id"] - FIRST, e["sold"], e["bought"]) for e in events) == [(n, *f) for n, f in enumerate(fills)]
    commissions = [100 * order.max_sell >> 15 for order in RING]
    assert [FUNDS - atoms for atoms in exchange.free(alice)] == pytest.approx(commissions, rel=0.01)
    assert exchange.free(bob) == pytest.approx(commissions, rel=0.01)
    with reverts("OutOfRange", 600, 600):
        exchange.settle(argument, [(600, 1)], sender=bob)


def test_an_abandoned_solution_blocks_no_rival_and_only_the_winner_settles(net, exchange, alice, bob):
    slow = proved(exchange, alice, RING * 100, net.accounts[5])
    exchange.verify(slow.as_argument(), 0, 1, sender=alice)
    fast = replace(slow, prover=bob.address)
    exchange.verify_all(fast)
    with reverts("WrongPhase", 1, CLEARED):
        exchange.verify(slow.as_argument(), 1, 1, sender=alice)
    with reverts("NotTheSolution"):
        exchange.settle_all(slow)
    assert (all(exchange.free(bob)), any(exchange.free(net.accounts[5]))) == (True, False)


def test_a_solution_that_leaves_an_order_out_is_refused_whatever_it_admits(net, exchange, alice, bob):
    whole = proved(exchange, alice, RING, bob)
    with reverts("OrderLeftOut", FIRST):
        exchange.verify_all(replace(whole, margins=(), most_left_out=9))
    assert exchange.batchOf(1)[3:] == (bytes(32), 0)
    exchange.verify_all(replace(whole, most_left_out=9))
    assert exchange.phase() == CLEARED


def test_after_the_window_a_batch_is_void_however_much_of_a_solution_is_in(net, exchange, alice, bob):
    solution = proved(exchange, alice, RING * 100, bob)
    exchange.verify(solution.as_argument(), 0, 1, sender=bob)
    end = exchange.batchOf(1)[1] + WINDOW
    next_block_at(net, end - 1)
    with reverts("WrongPhase", 1, PROVING):
        exchange.finalize(1, sender=alice)
    next_block_at(net, end)
    with reverts("WrongPhase", 1, OVERDUE):
        exchange.verify(solution.as_argument(), 1, 1, sender=bob)
    exchange.finalize(1, sender=alice)
    with reverts("WrongPhase", 1, VOID):
        exchange.finalize(1, sender=alice)
    exchange.settle_one(solution, 0)
    exchange.settle_all(solution)
    assert (exchange.free(alice), exchange.free(bob)) == ([FUNDS] * 3, [0] * 3)


def test_an_exchange_says_its_version(exchange):
    assert exchange.version() == exchange.contract.version() == VERSION


def test_if_every_prover_vanishes_a_trader_gets_everything_back_but_the_fee(net, alice, bob):
    exchange = RawExchange.create(net, fee=7)
    exchange.fund(alice, FUNDS)
    with reverts("InsufficientBalance", ETHER, 6, 7):
        exchange.place(*exchange.arguments(RING[0]), sender=alice, value=6)
    exchange.deposit(ETHER, 42, sender=alice, value=42)
    exchange.place_all(alice, RING)
    net.skip(BATCH + WINDOW)
    exchange.finalize(1, sender=alice)
    exchange.settle_all(ChainSolution(1, ETHER, 0, (), ()), alice)
    assert (exchange.phase(), exchange.free(alice)) == (VOID, [FUNDS] * 3)

    exchange.verify_all(proved(exchange, alice, RING, bob))
    assert [exchange.freeBalance(each.address, ETHER) for each in (alice, bob)] == [0, 42]


def test_a_ring_through_64_tokens(net, alice, bob):
    exchange = RawExchange.create(net, [ETHER, *(net.token("T", balance=0).address for _ in range(63))])
    exchange.fund(alice, ONE)
    solution = proved(exchange, alice, [chain_order(n, (n + 1) % 64, ONE, "0.99") for n in range(64)], bob)
    exchange.verify_all(solution)
    exchange.settle_all(solution)
    assert exchange.free(alice) == pytest.approx([ONE * (1 - 2**-15)] * 64, rel=1e-6)
