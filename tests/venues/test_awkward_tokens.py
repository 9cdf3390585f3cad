"""The client with each habit of `AwkwardToken.sol`."""

from decimal import Decimal

import pytest

from clearbook import CallMarket, InsufficientFunds, Refused
from clearbook.toolchain.compiler import compile_sources, source_name, with_imports
from support.raw import Raw
from support.tokens import Habit, awkward_token

HALVING = """
// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;
import {TestToken} from "./contracts/testing/TestToken.sol";
contract Halving is TestToken {
    constructor() TestToken("HALF", 6, new address[](0), 0) {}
    function _update(address from, address to, uint256 amount) internal override {
        super._update(from, to, amount);
        if (from != address(0)) super._update(to, address(0), amount / 2);
    }
}
"""


@pytest.fixture
def odd(net, alice, bob):
    def deploy(habit):
        token = awkward_token(net, habit, decimals=6)
        token.mintEach([alice.address, bob.address], [1000 * 10**6] * 2, sender=alice)
        return token, CallMarket.deploy(net, base="ETH", quote=token.address, round_seconds=3600)

    return deploy


@pytest.mark.parametrize("habit", Habit, ids=lambda habit: habit.name)
def test_a_round_from_wallet_to_wallet(net, odd, alice, bob, habit):
    _, market = odd(habit)
    market.bid(1, 100, sender=alice)
    market.submit([{"side": "bid", "amount": 1, "price": 100}], sender=alice)
    market.ask(2, 100, sender=bob)
    net.skip(3600)
    market.close(sender=bob)
    for trader in (alice, bob):
        market.withdraw(sender=trader)
    wallets = ["797.9798", "1198"] if habit == Habit.TAKES_ONE_PERCENT else ["800", "1200"]
    assert [round(market.quote.balance_of(each), 4) for each in (alice, bob)] == list(map(Decimal, wallets))
    assert market.quote.balance_of(market) == 0


def test_a_transfer_fee_comes_on_top_of_an_order_and_out_of_a_deposit(odd, alice):
    token, market = odd(Habit.TAKES_ONE_PERCENT)
    market.bid(1, 99, sender=alice)
    balance = market.balance(alice).quote
    assert (balance.wallet, balance.free, balance.locked) == (900, 0, 99)
    assert token.allowance(alice.address, market.address) == 0
    market.deposit("quote", 100, sender=alice)
    assert market.balance(alice).quote.free == 99


def test_a_wallet_that_cannot_pay_the_transfer_fee(odd, alice):
    _, market = odd(Habit.TAKES_ONE_PERCENT)
    with pytest.raises(InsufficientFunds, match=r"deposit 1010\.10101\d ODD with the token's transfer fee"):
        market.bid(1, 1000, sender=alice)


def test_a_steep_transfer_fee_is_paid_only_on_request(net, alice):
    sources = {"Halving.sol": HALVING, **with_imports(source_name("TestToken"))}
    token = net.token_at(Raw.deploy(net, compile_sources(sources, "Halving.sol", "Halving")))
    token.mint(alice, 100)
    market = CallMarket.deploy(net, base="ETH", quote=token)
    with pytest.raises(InsufficientFunds, match="of 10 HALF only 5 HALF would arrive; if you accept that, deposit"):
        market.bid(1, 10, sender=alice)
    assert token.balance_of(alice) == 100
    market.deposit(token, 20, sender=alice)
    assert market.bid(1, 10, sender=alice).status == "open"


def test_an_approval_that_is_too_small_is_reset_first(odd, alice):
    token, market = odd(Habit.NEEDS_APPROVAL_RESET)
    token.approve(market.address, 1, sender=alice)
    assert market.bid(1, 100, sender=alice).status == "open"


@pytest.mark.parametrize(
    ("habit", "words"), [(Habit.BLOCKLISTS, "blocklisted"), (Habit.RETURNS_FALSE, "refused the transfer")]
)
def test_a_blocked_trader_is_told_and_holds_up_nobody(net, odd, alice, bob, habit, words):
    token, market = odd(habit)
    market.bid(2, 100, sender=alice)
    market.ask(1, 100, sender=bob)
    token.mark(alice.address, True, sender=bob)
    with pytest.raises(Refused, match=words):
        market.bid(1, 100, sender=alice)
    net.skip(3600)
    market.close(sender=bob)
    with pytest.raises(Refused, match=words):
        market.withdraw(sender=alice)
    market.withdraw("ETH", sender=alice)
    market.withdraw(sender=bob)
    assert (net.ether.balance_of(market), market.quote.balance_of(bob)) == (0, 1100)
