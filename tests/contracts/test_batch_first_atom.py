"""`BatchExchange`, its prover and its client, where one atom is worth about as much as an order's `max_buy`."""

from dataclasses import replace

import pytest

from clearbook import BatchPhase, InputError
from clearbook.prover.check import Rules
from clearbook.venues.batch.form import ChainSolution, Margin, derive_fills
from clearbook.venues.batch.settlement import Settlement
from clearbook.venues.client import backend_of
from support.exchange import BATCH, CLEARED, MINIMUM, RawExchange, chain_order, everyone, margin_at
from support.raw import reverts

FUNDS = 10**24
MAX_BUY = 10**6
ANY = 2**32 - 1
BUYER = chain_order(0, 1, MINIMUM, MAX_BUY // 2, MAX_BUY)
SUPPLIER = chain_order(1, 0, 10**18, 1e-12)
BOOK = [chain_order(0, 1, 10**10, 3e8), chain_order(1, 0, 10**18, 1e-9)]
"""USDC against WETH, in atoms. The first order is marginal."""


@pytest.fixture
def prover(net):
    return net.accounts[2]


def closed_batch(net, orders, tokens=2):
    exchange = RawExchange.create(net, tokens)
    exchange.fund(net.accounts[1], FUNDS)
    exchange.place_all(net.accounts[1], orders)
    net.skip(BATCH)
    return exchange


def solution_at(prover, mantissa, decades, *margins):
    return ChainSolution(1, prover.address, 0, ((mantissa, decades, 0), (10**12, 0, 0)), margins)


@pytest.mark.parametrize(("mantissa", "decades"), [(6 * 10**12, 5), (10**12, 6), (1_000_100 * 10**6, 6), (10**12, 9)])
def test_the_contract_and_the_model_agree_around_the_first_atom(net, prover, mantissa, decades):
    orders = [BUYER, SUPPLIER]
    exchange = closed_batch(net, orders)
    margins = [Margin(0, 1, BUYER.limit_code, 0, flag, sold) for flag in (False, True) for sold in range(flag, 4)]
    margins += [margin_at(orders, 0, bought=atoms) for atoms in (0, MAX_BUY - 1, MAX_BUY, MAX_BUY + 1)]
    for margin in [*margins, everyone(0, 1), everyone(0, 1, bought=0)]:
        solution = solution_at(prover, mantissa, decades, margin)
        supply = min(derive_fills(orders, Rules(), solution)[0][1], SUPPLIER.max_sell)
        for margins in (margin,), (margin, margin_at(orders, 1, supply)):
            exchange.assert_agrees(orders, replace(solution, margins=margins))


@pytest.mark.parametrize("place", [0, ANY], ids=["marginal", "ahead"])
def test_the_first_atom_settles_for_max_buy_as_it_was_verified(net, prover, place):
    orders = [BUYER, SUPPLIER]
    exchange = closed_batch(net, orders)
    margins = Margin(0, 1, BUYER.limit_code, place, False, 1), Margin(1, 0, SUPPLIER.limit_code, 1, False, MAX_BUY)
    solution = solution_at(prover, 9_999 * 10**9, 11, *margins)
    exchange.verify_all(solution)
    settled = exchange.events(exchange.settle_all(solution), "OrderSettled")
    fills = [(each["sold"], each["bought"]) for each in settled]
    assert fills == derive_fills(orders, Rules(), solution) == [(1, MAX_BUY), (MAX_BUY, 0)]
    assert (exchange.free(net.accounts[1]), exchange.free(prover)) == ([FUNDS - 1, FUNDS], [0, 0])


@pytest.mark.parametrize("decades", [7, 46, 47, 2**15 - 1])
def test_no_price_excuses_the_first_atom_or_gets_it_free(net, prover, decades):
    exchange = closed_batch(net, [BUYER, chain_order(1, 0, 10**18, 1e-3)])
    for flag, sold, error in (False, 0, "OrderLeftOut"), (True, 1, "LastAtomWithheld"), (False, 1, "TokenMinted"):
        with reverts(error):
            exchange.verify_all(solution_at(prover, 10**12, decades, Margin(0, 1, BUYER.limit_code, 0, flag, sold)))


def test_one_atom_behind_the_margin_does_not_stop_the_batch(net, prover):
    exchange = closed_batch(net, [*BOOK, chain_order(0, 1, MINIMUM, 3e8, 3 * 10**8 + 1)])
    exchange.verify_all(exchange.solve(prover))
    assert exchange.phase() == CLEARED


def test_orders_of_under_two_atoms_on_another_pair_do_not_stop_the_batch(net, prover):
    dust = [chain_order(2, 3, MINIMUM, 1e5, 1_900_000)] * 3 + [chain_order(3, 2, 10**12, 1e-6)]
    exchange = closed_batch(net, BOOK + dust, tokens=4)
    exchange.verify_all(exchange.solve(prover))
    assert exchange.phase() == CLEARED


def test_a_market_order_takes_no_price_from_a_pair_that_did_not_trade(net, batch_exchange, alice, prover):
    batch_exchange.place("WETH", "USDC", max_sell=1, min_price=2000, sender=alice)
    net.skip(batch_exchange.batch_seconds)
    weth, usdc = map(list(batch_exchange.tokens).index, ("WETH", "USDC"))
    valuations = tuple((10**12, 12 * (place == usdc), 0) for place in range(len(batch_exchange.tokens)))
    one_dollar = ChainSolution(1, prover.address, 0, valuations, (Margin(weth, usdc, 0, 0, False, 0),))
    Settlement(backend_of(batch_exchange).contract, [prover]).verify(one_dollar)
    with pytest.raises(InputError, match="no recent batch traded"):
        batch_exchange.place("WETH", "USDC", max_sell=1, slippage="0.01", sender=alice)


def test_a_trader_alone_gets_everything_back_from_a_void_batch(net, batch_exchange, quote_token, alice):
    before = quote_token.balance_of(alice)
    orders = [batch_exchange.place("USDC", "WETH", max_sell=5, min_price="0.0005", sender=alice) for _ in range(3)]
    batch_exchange.cancel(orders[1], sender=alice)
    net.skip(batch_exchange.batch_seconds + batch_exchange.proof_seconds)
    assert batch_exchange.close(sender=alice).phase is BatchPhase.VOID
    batch_exchange.withdraw(sender=alice)
    assert quote_token.balance_of(alice) == before
