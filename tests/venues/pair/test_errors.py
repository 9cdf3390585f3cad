"""Each error that a caller can catch, and its sentence."""

import pickle

import pytest
from eth_account import Account

import clearbook
from clearbook import CallMarket, InputError
from clearbook.chain.network import node_of
from clearbook.venues.client import backend_of
from support.raw import ASK, fixed


def test_errors_of_a_rounds_life(any_net):
    net, (alice, bob) = any_net, any_net.accounts[:2]
    market = CallMarket.deploy(net, base="ETH", quote=net.token("USD"), round_seconds=3600)
    with pytest.raises(clearbook.NothingToClose, match="round 1 has no orders"):
        market.close(sender=alice)
    order, gone = market.update(place=[("ask", 1, 10)] * 2, sender=alice)
    market.cancel(gone, sender=alice)
    with pytest.raises(clearbook.RoundStillOpen, match=r"round 1 is open for \d+ s more"):
        market.close(sender=alice)
    with pytest.raises(clearbook.RoundStillOpen, match="close it first"):
        market.claim([order], sender=alice)
    for name in (order, order.id, order.label):
        with pytest.raises(clearbook.NotOrderOwner, match="belongs to"):
            market.cancel(name, sender=bob)
    with pytest.raises(clearbook.OrderNotOpen):
        market.cancel(gone, sender=alice)
    with pytest.raises(clearbook.OrderNotOpen):
        market.order(12345)
    with pytest.raises(clearbook.OrderExpired):
        market.ask(1, 10, sender=alice, expiry=net.now() - 1)
    with pytest.raises(clearbook.InsufficientFunds, match="needs 2 ETH, and the free balance in the market is 1 ETH"):
        market.withdraw("ETH", 2, sender=alice)
    with pytest.raises(clearbook.Refused, match="would be lost"):
        market.withdraw(sender=alice, to=market)
    with pytest.raises(clearbook.Refused, match="does not accept ETH"):
        market.withdraw(sender=alice, to=market.quote)
    net.skip(3600)
    for late in (lambda: market.cancel(order, sender=alice), lambda: market.cancel_all(sender=alice)):
        with pytest.raises(clearbook.RoundEnded, match="past its deadline"):
            late()


def test_too_little_in_the_wallet(any_net):
    market, poor = CallMarket.deploy(any_net, base="ETH", quote=any_net.token("USD")), Account.create()
    with pytest.raises(clearbook.InsufficientFunds, match="must deposit 10 USD, and its wallet holds 0 USD"):
        market.bid(1, 10, sender=poor)
    market.quote.mint(poor, 10)
    with pytest.raises(clearbook.InsufficientFunds, match="too little ETH"):
        market.bid(1, 10, sender=poor)
    any_net.set_ether_balance(poor, 1)
    with pytest.raises(clearbook.InsufficientFunds, match="too little ETH"):
        market.ask(1, 10, sender=poor)


def test_more_than_the_market_can_hold(net, alice):
    market = CallMarket.deploy(net, base=net.token("A", decimals=0, balance=2**120), quote="ETH")
    with pytest.raises(clearbook.OrderTooLarge, match="use another price"):
        market.ask(2**100, 10, sender=alice)
    with pytest.raises(clearbook.OrderTooLarge, match="deposit less"):
        market.deposit("A", 2**112, sender=alice)


def test_the_contracts_minimum_reads_as_the_clients(net, alice):
    market = CallMarket.deploy(net, base="ETH", quote=net.token("USD"), min_order=50)
    for order in (
        lambda: market.ask(1, 10, sender=alice),
        lambda: backend_of(market).contract.read("submit", ASK, 10**18, fixed(10), 0),
    ):
        with pytest.raises(clearbook.OrderTooSmall, match="worth 10 USD, under the market's minimum of 50 USD"):
            order()


def test_bad_arguments_send_nothing(net, call_market, alice):
    market, other = call_market, CallMarket.deploy(net, base="ETH", quote=call_market.quote)
    order, head = market.bid(1, 10, sender=alice), node_of(net).head()
    for words, misuse in {
        "use 2345.6 or 2345.7": lambda: market.bid(1, "2345.67", sender=alice),
        "multiple of the lot": lambda: market.bid("1.0000000001", 10, sender=alice),
        "too many decimals": lambda: market.deposit("USDC", "0.0000001", sender=alice),
        "greater than zero": lambda: market.ask(0, 10, sender=alice),
        "not a number": lambda: market.ask(float("nan"), 10, sender=alice),
        "is not a time": lambda: market.bid(1, 10, sender=alice, expiry=1.5),
        "able to sign": lambda: market.close(sender=alice.address),
        "say which token": lambda: market.withdraw(amount=1, sender=alice),
        "`cancel` takes a list": lambda: market.update(cancel=order, sender=alice),
        "write cancel=": lambda: market.update(cancel="12", sender=alice),
        "`place` takes a list": lambda: market.update(place=("bid", 1, 10), sender=alice),
        "side, amount, price": lambda: market.update(place=[("bid", 1)], sender=alice),
        "a claim takes a list": lambda: market.claim(order, sender=alice),
        "not an order's id": lambda: market.cancel("first", sender=alice),
        "not this one": lambda: other.cancel(order, sender=alice),
        "the median covers": lambda: market.median_price("3"),
        "a round cannot last": lambda: CallMarket.deploy(net, base="ETH", quote=market.quote, round_seconds=0),
        "number of decimals": lambda: net.token("A", decimals="6"),
        "whole number of decimals": lambda: net.token_at(market.base, decimals=6.5),
    }.items():
        with pytest.raises(InputError, match=words):
            misuse()
    assert node_of(net).head() == head


def test_errors_cross_process_boundaries(net):
    for error in (node_of(net).rpc.attempt("no_suchMethod"), clearbook.OrderFileError(["a", "b"])):
        assert str(pickle.loads(pickle.dumps(error))) == str(error)
