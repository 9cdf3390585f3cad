"""The Python verbs on Lissy's market."""

from decimal import Decimal

import pytest

import clearbook
from clearbook import LissyMarket
from clearbook.chain.network import node_of
from clearbook.chain.tokens import approval_call


@pytest.fixture
def deploy(net, base_token):
    return lambda **options: LissyMarket.deploy(net, base=base_token, round_seconds=3600, **options)


def close(net, market):
    net.skip(market.round_seconds)
    return market.close(sender=net.accounts[9])


def assert_history_adds_up(market, owner):
    rows, funds = market.history(owner), market.balance(owner)
    for column, held in (("base", funds.base), ("quote", funds.quote)):
        assert sum(getattr(row, column) for row in rows) == held.free + held.locked + held.claimable
    return [row.kind for row in rows]


def test_a_round_from_deployment_to_withdrawal(any_net):
    alice, bob = any_net.accounts[:2]
    token = any_net.token("T", balance=100)
    LissyMarket.deploy(any_net, base=token, round_seconds=600, name="paper")
    market = LissyMarket.at(any_net, "paper")
    assert (market.status().round, market.status().deadline) == (1, None)

    bid, ask = market.bid(8, 12, sender=alice), market.ask(5, 10, sender=bob)
    status = market.status(owner=alice)
    assert (status.price, status.volume, [order.label for order in status.orders]) == (None, 5, ["1-1"])
    assert status.levels == [clearbook.Level(10, 0, 5), clearbook.Level(12, 8, 0)]
    assert (market.orders(owner=bob), market.balance(alice).quote.locked) == ([ask], 96)

    result = close(any_net, market)
    assert (result.round, result.price, result.volume, result.surplus) == (1, None, 5, 10)
    assert (bid.status, bid.filled, bid.state().value, ask.state().value) == ("claimed", 5, 60, 50)
    assert (market.status().finished, market.orders(owner=alice), market.claim(sender=alice).claimed) == (True, [], 0)
    assert assert_history_adds_up(market, alice) == ["deposit", "order", "fill"]
    market.withdraw(sender=alice)
    assert (token.balance_of(alice), market.balance(bob).quote.free) == (105, 50)
    with pytest.raises(clearbook.MarketNotOpen, match="one round is over"):
        market.bid(1, 1, sender=alice)


def test_what_the_market_would_refuse_sends_nothing(net, deploy, alice):
    market = deploy(max_orders=2)
    with pytest.raises(clearbook.NothingToClose):
        market.close(sender=alice)
    order = market.ask(1, 1, sender=alice)
    head = node_of(net).head()
    with pytest.raises(clearbook.MarketFull, match="room for 1 more of its 2 orders, not 2"):
        market.submit([{"side": "ask", "amount": 1, "price": 1}] * 2, sender=alice)
    for cancel in (lambda: market.cancel(order, sender=alice), lambda: market.cancel_all(sender=alice)):
        with pytest.raises(clearbook.Refused, match="deploy the cancellable variant"):
            cancel()
    with pytest.raises(clearbook.RoundStillOpen, match="is open for"):
        market.close(sender=alice)
    with pytest.raises(clearbook.RoundStillOpen, match="cannot be voided"):
        market.void(sender=alice)
    assert node_of(net).head() == head
    net.skip(3600)
    with pytest.raises(clearbook.RoundEnded, match="close it"):
        market.ask(1, 1, sender=alice)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"variant": "bonded"}, "there is no variant"),
        ({"queue": "tree"}, "there is no queue"),
        ({"max_orders": 0}, "cannot hold 0 orders"),
        ({"grace_seconds": 0}, "the grace period cannot last"),
        ({"fee": 1}, "only the bounty variant"),
        ({"min_price": "1e-8"}, "multiple of 0.000001 WETH"),
    ],
)
def test_a_bad_parameter_is_named(deploy, options, words):
    with pytest.raises(clearbook.InputError, match=words):
        deploy(**options)


def test_the_quote_is_ether(deploy, quote_token):
    with pytest.raises(clearbook.InputError, match="against ETH"):
        deploy(quote=quote_token)


@pytest.mark.parametrize(("variant", "bond"), [("approval", 0), ("bond", Decimal("0.01"))])
def test_unfunded_asks_stay_in_the_wallet_and_are_delivered(net, deploy, base_token, alice, bob, variant, bond):
    market, held = deploy(variant=variant), base_token.balance_of(alice)
    market.deposit("base", 1, sender=alice)
    market.ask(2, 10, sender=alice, wait=False)
    market.submit([{"side": "ask", "amount": 3, "price": 10}] * 2, sender=alice)
    market.withdraw(sender=alice)
    funds = market.balance(alice).base
    assert (funds.wallet, funds.locked) == (held - 8 * bond, 8 * bond)
    with pytest.raises(clearbook.InsufficientFunds):
        market.ask(held - 7, 10, sender=alice)
    market.ask(1, 10, sender=alice)
    market.bid(9, 10, sender=bob)
    assert close(net, market).volume == 9
    assert "default" not in assert_history_adds_up(market, alice)
    market.withdraw(sender=alice)
    assert base_token.balance_of(alice) == held - 9


def test_a_seller_who_defaults_sees_the_bond_go(net, deploy, base_token, alice, bob):
    market = deploy(variant="bond")
    ask, _ = market.ask(2, 10, sender=alice), market.bid(2, 10, sender=bob)
    node_of(net).send(approval_call(base_token, alice, market.address, 0))
    assert (close(net, market).volume, ask.filled) == (0, 0)
    assert assert_history_adds_up(market, alice)[-2:] == ["default", "bond"]
    assert market.history(alice)[-1].base == Decimal("-0.02")


def test_cancel_and_replace(deploy, alice):
    market = deploy(variant="cancellable")
    first = market.bid(1, 5, sender=alice)
    (second,) = market.update(cancel=["1-1"], place=[("bid", 1, 4)], sender=alice)
    assert (first.status, market.orders(owner=alice), market.order(first.id)) == ("cancelled", [second], first)
    market.cancel_all(sender=alice)
    assert (market.status().levels, market.balance(alice).quote.free) == ([], 5)
    with pytest.raises(clearbook.OrderNotOpen):
        market.order(second.id + 1)


def test_fills_run_across_rounds_and_resume_from_any_cursor(net, deploy, alice, bob):
    market = deploy(variant="reopening")
    for price in (12, 13):
        market.bid(3, price, sender=alice)
        market.update(place=[("ask", 1, 10), ("ask", 2, 11)], sender=bob)
        close(net, market)
    fills = list(market.fills())
    assert [(f.round, f.side, f.amount, f.price) for f in fills[:5]] == [
        *[(1, "bid", 1, 12), (1, "ask", 1, 10), (1, "bid", 2, 12), (1, "ask", 2, 11)],
        (2, "bid", 1, 13),
    ]
    for position, fill in enumerate(fills, 1):
        assert list(market.fills(after=fill.cursor)) == fills[position:]
    assert list(market.fills(owner=bob)) == fills[1::2]
    assert (market.status().round, market.status().levels) == (3, [])


def test_a_stepped_close_takes_as_many_transactions_as_it_needs(net, deploy, alice):
    market = deploy(variant="stepped", max_orders=120)
    market.submit([{"side": side, "amount": 1, "price": 1} for side in ("bid", "ask")] * 60, sender=alice)
    result = close(net, market)
    assert (len(result.transactions), result.volume) == (3, 60)
    assert result.gas_used == sum(each.gas_used for each in result.transactions)


def test_an_amortised_order_opens_the_next_round_and_works_on_the_last(net, deploy, alice, bob):
    market = deploy(variant="amortised")
    bid = market.bid(20, 1, sender=alice)
    market.update(place=[("ask", 1, 1)] * 20, sender=bob)
    net.skip(3600)
    late = market.bid(1, 2, sender=alice)
    assert (late.label, bid.status, bid.filled, market.balance(alice).quote.locked) == ("2-1", "open", 9, 13)
    assert market.status().levels == [clearbook.Level(2, 1, 0)]
    assert_history_adds_up(market, alice)
    assert (market.close(sender=bob).volume, bid.filled) == (11, 20)


def test_the_bounty_goes_to_the_closer_and_a_void_gives_the_fees_back(net, deploy, alice):
    closed, voided = (deploy(variant="bounty", fee="0.01", grace_seconds=60) for _ in range(2))
    for market in (closed, voided):
        market.ask(1, 1, sender=alice)
    assert closed.status().bounty == close(net, closed).bounty == Decimal("0.01")
    assert assert_history_adds_up(closed, net.accounts[9]) == ["bounty", "close"]

    net.skip(60)
    voided.void(sender=alice)
    assert voided.balance(alice).quote.claimable == Decimal("0.01")
    assert assert_history_adds_up(voided, alice)[-2:] == ["void", "unclaimed"]
    voided.withdraw(sender=alice)
    assert net.ether.balance_of(voided) == 0
    assert "refund" in assert_history_adds_up(voided, alice)


def test_a_close_past_the_gas_cap_names_the_way_out(net, deploy, alice):
    market = deploy(queue="heap-dynamic", max_orders=700)
    market.submit([{"side": side, "amount": 1, "price": 1} for side in ("bid", "ask")] * 350, sender=alice)
    with pytest.raises(clearbook.Refused, match=r"past the gas cap; void it 3,600 s after its deadline"):
        close(net, market)
    net.skip(3600)
    market.void(sender=alice)
    assert (market.balance(alice).base.free, market.balance(alice).quote.free) == (350, 350)


def test_a_users_queue_is_tested_before_it_holds_funds(net, deploy, alice, tmp_path):
    source = 'pragma solidity ^0.8.28; import {MappingList} from "@clearbook/lissy/queues/MappingList.sol";'
    (tmp_path / "Mine.sol").write_text(
        source + "contract Mine is MappingList {}"
        "contract Lossy { function enqueue(uint64, uint256) external {} function isEmpty() external returns (bool) {}"
        "function dequeue() external returns (uint64, uint256) {} }"
    )
    with pytest.raises(clearbook.InputError, match="Lossy"):
        deploy(queue=f"{tmp_path}/Mine.sol:Lossy")
    market = deploy(queue=f"{tmp_path}/Mine.sol")
    market.update(place=[("bid", 1, 2), ("ask", 1, 1)], sender=alice)
    assert close(net, market).volume == 1
