"""`BatchExchange` under solutions that no honest prover would send."""

from dataclasses import replace

import pytest

from clearbook.chain.network import node_of
from clearbook.prover.check import Rules
from clearbook.venues.batch.form import ChainSolution, Margin, derive_fills
from clearbook.venues.multi.order import ChainOrder
from support.exchange import BATCH, CLEARED, MINIMUM, PROVING, VOID, WINDOW, RawExchange, chain_order, everyone
from support.raw import ETHER, EVERYTHING, reverts

LOT = 2**15 * 10**5
"""Its commission is whole atoms."""
PAR = (10**12, 0, 0)
GAS_CAP = 2**24
CROSSING = [chain_order(0, 1, LOT, 0.5), chain_order(1, 0, LOT, 0.5)]


@pytest.fixture
def trader(net):
    return net.accounts[1]


@pytest.fixture
def prover(net):
    return net.accounts[2]


def wait(net, seconds):
    node_of(net).rpc.request("evm_increaseTime", seconds)
    node_of(net).rpc.request("evm_mine")


def closed_batch(net, trader, orders, funds=10 * LOT):
    exchange = RawExchange.create(net, 2)
    exchange.fund(trader, funds)
    exchange.place_all(trader, orders)
    wait(net, BATCH)
    return exchange


def solution_of(prover, *margins, valuations=(PAR, PAR), batch=1):
    return ChainSolution(batch, prover.address, 0, tuple(valuations), margins)


def settled_fills(exchange, solution):
    return [(each["sold"], each["bought"]) for each in exchange.events(exchange.settle_all(solution), "OrderSettled")]


def totals(exchange, *accounts):
    return [sum(column) for column in zip(*map(exchange.free, accounts), strict=True)]


def gas_of(net):
    return int(node_of(net).rpc.request("eth_getBlockByNumber", "latest", False)["gasUsed"], 16)


def test_a_price_at_which_one_atom_passes_max_buy_is_no_equilibrium(net, trader, prover):
    exchange = closed_batch(net, trader, [chain_order(0, 1, LOT, 0.5, max_buy=LOT), CROSSING[1]])
    with reverts("OrderLeftOut", 1 << 32):
        exchange.verify_all(solution_of(prover, valuations=[(10**12, 10, 0), PAR]))


def test_a_withheld_atom_on_top_of_the_cap_stays_within_max_sell_and_max_buy(net, trader, prover):
    orders = [chain_order(0, 1, 2 * LOT, 0.5, max_buy=LOT), chain_order(1, 0, LOT, 0.5)]
    exchange = closed_batch(net, trader, orders)
    cap, _ = derive_fills(orders, Rules(), solution_of(prover, everyone(0, 1)))[0]

    def selling(atoms):
        return solution_of(prover, Margin(0, 1, orders[0].limit_code, 0, True, atoms), everyone(1, 0))

    with reverts("CapPassed"):
        exchange.verify_all(selling(cap + 2))
    exchange.verify_all(selling(cap + 1))
    assert settled_fills(exchange, selling(cap + 1))[0] == (cap + 1, LOT)


def test_an_empty_span_is_passed_over(net, trader, prover):
    exchange = closed_batch(net, trader, CROSSING)
    solution = solution_of(prover, everyone(0, 1), everyone(1, 0))
    exchange.verify_all(solution)
    exchange.settle(solution.as_argument(), [(0, 0), (0, 2)], sender=trader)
    assert exchange.settledIn(1, 0) == 0b11


def test_prices_at_and_past_the_clamp_mint_nothing_and_hide_no_order(net, trader, prover):
    most = 5 * 10**33
    exchange = closed_batch(net, trader, [ChainOrder(0, 1, most, 0, 99_999, 35)], funds=most)
    code = exchange.read_orders()[0].limit_code
    for high, low in [(45, 0), (46, 0), (47, 0), (32_767, -32_768)]:
        dear = [(10**12, high, 0), (10**13 - 1, low, 0)]
        with reverts("OrderLeftOut", 1 << 32):
            exchange.verify_all(solution_of(prover, valuations=dear))
        for margin in everyone(0, 1), everyone(0, 1, bought=0), Margin(0, 1, code, 0, False, most):
            with reverts("TokenMinted", exchange.tokens[1]):
                exchange.verify_all(solution_of(prover, margin, valuations=dear))
        with reverts("OrderLeftOut", 1 << 32):
            exchange.verify_all(solution_of(prover, Margin(0, 1, code, 0, False, 0, 2**112 - 1), valuations=dear))
        with reverts("LimitCrossed", 1 << 32):
            exchange.verify_all(solution_of(prover, everyone(0, 1), valuations=dear[::-1]))


def test_wide_products_settle_as_exact_arithmetic_has_it(net, trader, prover):
    orders = [chain_order(0, 1, 10**12, "1e20", max_buy=10**32), chain_order(1, 0, 10**32, "1e-22")]
    exchange = closed_batch(net, trader, orders, funds=5 * 10**33)
    valuations = [(1_234_567_890_123, 21, 0), (9_876_543_210_987, 0, 0)]
    solution = solution_of(prover, everyone(0, 1), everyone(1, 0), valuations=valuations)
    exchange.verify_all(solution)
    assert settled_fills(exchange, solution) == derive_fills(orders, Rules(), solution)
    assert totals(exchange, trader, prover)[1] == 5 * 10**33


def test_no_order_can_stand_at_the_place_of_an_absent_margin(net, trader, prover):
    exchange = closed_batch(net, trader, [ChainOrder(0, 1, 5 * 10**33, 0, 10_000, -32)], funds=5 * 10**33)
    with reverts("OrderLeftOut", 1 << 32):
        exchange.verify_all(solution_of(prover))
    with reverts("OrderTooSmall", exchange.tokens[1], 0, MINIMUM):
        exchange.place_all(trader, [ChainOrder(0, 1, 5 * 10**33, 0, 10_000, -44)])


def test_a_margin_that_names_another_pairs_order_sells_nothing_of_its_own(net, trader, prover):
    exchange = closed_batch(net, trader, CROSSING)
    stray = Margin(0, 1, CROSSING[1].limit_code, 1, True, 2**112 - 1)
    solution = solution_of(prover, stray, everyone(1, 0))
    exchange.verify_all(solution)
    assert settled_fills(exchange, solution) == [(LOT, LOT * (2**15 - 1) >> 15)] * 2
    assert totals(exchange, trader, prover) == [10 * LOT] * 2


def test_a_repeated_chunk_does_not_pay_for_a_missing_one(net, trader, prover):
    orders = [chain_order(0, 1, LOT, 0.5)] * 256 + [chain_order(1, 0, 256 * LOT, 0.5)]
    exchange = closed_batch(net, trader, orders, funds=256 * LOT)
    solution = solution_of(prover, everyone(0, 1), everyone(1, 0))
    for count in 1, 1, 0:
        exchange.verify(solution.as_argument(), 1, count, sender=prover)
    assert exchange.phase() == PROVING
    exchange.verify_all(solution)
    exchange.settle(solution.as_argument(), [(250, 7), (0, 257), (255, 2)], sender=prover)
    assert totals(exchange, trader, prover) == [256 * LOT] * 2


@pytest.mark.parametrize("is_listed", [True, False])
def test_every_wei_comes_out_after_a_void_and_a_clearing(net, trader, prover, is_listed):
    fee, tokens = 1000, [net.token(f"T{n}", balance=0).address for n in range(2)]
    exchange = RawExchange.create(net, [ETHER, tokens[1]] if is_listed else tokens, fee=fee)
    exchange.fund(trader, 10 * LOT)
    exchange.deposit(ETHER, 4 * fee, sender=trader, value=4 * fee)
    exchange.place_all(trader, CROSSING)
    wait(net, BATCH + WINDOW)
    exchange.finalize(1, sender=prover)
    exchange.place_all(trader, CROSSING)
    wait(net, BATCH)
    solution = solution_of(prover, everyone(0, 1), everyone(1, 0), batch=2)
    exchange.verify_all(solution)
    assert (exchange.phase(1), exchange.phase(2)) == (VOID, CLEARED)
    with reverts("NotTheSolution"):
        exchange.settle_all(replace(solution, most_left_out=3))
    assert settled_fills(exchange, replace(solution, batch=1)) == [(0, 0)] * 2
    (sold, _), _ = settled_fills(exchange, solution)
    earned = 4 * fee + is_listed * (sold >> 15)

    assert exchange.freeBalance(prover.address, ETHER) == earned
    assert exchange.free(net.accounts[5]) == [0, 0]
    with reverts("InsufficientBalance", ETHER, earned, earned + 1):
        exchange.withdraw(ETHER, earned + 1, prover.address, sender=prover)
    for account in trader, prover:
        exchange.withdraw(ETHER, EVERYTHING, account.address, sender=account)
    assert int(node_of(net).rpc.request("eth_getBalance", exchange.address, "latest"), 16) == 0


def test_the_last_chunk_pays_a_new_prover_in_every_token_under_the_gas_cap(net, trader, prover):
    exchange = RawExchange.create(net, 64)
    exchange.fund(trader, LOT)
    ring = [(n, (n + 1) % 64) for n in range(64)]
    exchange.place_all(trader, [chain_order(*pair, LOT, 0.5) for pair in ring])
    wait(net, BATCH)
    exchange.verify_all(solution_of(prover, *(everyone(*pair) for pair in ring), valuations=[PAR] * 64))
    assert gas_of(net) < GAS_CAP // 3
    assert exchange.free(prover) == [LOT >> 15] * 64


def test_the_largest_orders_at_the_highest_and_lowest_limits_leave_the_others_working(net, alice, bob):
    exchange, whale, one, largest = RawExchange.create(net), net.accounts[3], 10**18, 25 * 10**32
    exchange.fund(whale, 2 * largest)
    exchange.place_all(whale, [chain_order(0, 1, largest, "9.9999e39"), chain_order(2, 1, largest, "1e-28")])
    with reverts("OrderTooSmall"):
        exchange.place(*exchange.arguments(chain_order(2, 1, largest, "1e-40")), sender=whale)
    exchange.fund(alice, 3 * one)
    exchange.place_all(
        alice, [chain_order(0, 1, one, "0.9"), chain_order(1, 0, one, "0.9"), chain_order(1, 2, 10**6, 1)]
    )
    net.skip(BATCH)
    solution = exchange.solve(bob)
    exchange.verify_all(solution)
    fills = exchange.events(exchange.settle_all(solution), "OrderSettled")
    assert [fill["sold"] for fill in fills] == pytest.approx([0, largest, one, one, 10**6], rel=1e-9)
    for total, sold in zip(totals(exchange, whale, alice, bob), (one, one, largest), strict=True):
        assert 0 <= 2 * largest + 3 * one - total <= sold >> 14


def test_the_exchange_itself_is_no_prover(net, trader):
    exchange = closed_batch(net, trader, CROSSING)
    with reverts("MalformedSolution", "prover", 0):
        exchange.verify_all(exchange.solve(exchange))


def test_margins_come_whole_and_once_for_a_pair(net, trader, prover):
    exchange = closed_batch(net, trader, CROSSING)
    with reverts("MalformedSolution", "margins", 1):
        exchange.verify_all(solution_of(prover, everyone(0, 1), everyone(0, 1)))
    *fields, packed = solution_of(prover, everyone(0, 1)).as_argument()
    with reverts("MalformedSolution", "margins", 25):
        exchange.verify((*fields, packed + b"\0"), 0, 1, sender=prover)


def test_a_cancelled_order_is_blank_and_is_passed_over_by_verify_and_settle(net, trader, prover):
    exchange = RawExchange.create(net, 2)
    exchange.fund(trader, 10 * LOT)
    cancelled, *standing = exchange.place_all(trader, [CROSSING[0], *CROSSING])
    exchange.cancel(cancelled, sender=trader)
    assert exchange.orders(1, 0, 1) == ((0, 0, 0, 0, (0, 0)),)
    wait(net, BATCH)
    exchange.verify_all(solution := exchange.solve(prover))
    assert [each["id"] for each in exchange.events(exchange.settle_all(solution), "OrderSettled")] == standing
    assert totals(exchange, trader, prover) == pytest.approx([10 * LOT] * 2, abs=100)


def test_an_unlisted_token_has_no_free_balance_and_is_not_taken_for_ether(net, base_token, trader):
    exchange = RawExchange.create(net, 2)
    exchange.deposit(ETHER, 5, sender=trader, value=5)
    assert exchange.freeBalance(trader.address, base_token.address) == 0
    with reverts("UnsupportedToken", base_token.address):
        exchange.withdraw(base_token.address, 5, trader.address, sender=trader)
