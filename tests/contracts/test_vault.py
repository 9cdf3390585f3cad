"""Custody, against ETH and the habits of real tokens."""

import pytest

from support.call import ONE, RawCall
from support.raw import ASK, BID, ETHER, EVERYTHING, Raw, fixed, reverts
from support.tokens import Habit, awkward_token

MOST = 2**112 - 1


@pytest.fixture
def market(net, base_token):
    return RawCall.create(net, base_token, net.ether)


def against_ether(net, habit):
    token = awkward_token(net, habit)
    return RawCall.create(net, net.token_at(token.address), net.ether), token


@pytest.mark.parametrize("ether_is_base", [True, False])
def test_ether_trades_on_either_side(any_net, ether_is_base):
    pair = [any_net.ether, any_net.token("T", balance=0)]
    market = RawCall.create(any_net, *(pair if ether_is_base else pair[::-1]))
    buyer, seller = any_net.accounts[1:3]
    market.fund(buyer, quote=6 * ONE)
    market.fund(seller, base=2 * ONE)
    ids = [market.place(buyer, BID, 2 * ONE, 3), market.place(seller, ASK, 2 * ONE, 3)]
    market.finish()
    market.claim(ids, sender=buyer)
    payee = "0x" + "42" * 20
    market.withdraw(market.base, EVERYTHING, payee, sender=buyer)
    market.withdraw(market.quote, EVERYTHING, payee, sender=seller)
    assert [token.balance_of(payee) for token in pair] == ([2, 6] if ether_is_base else [6, 2])
    assert [token.balance_of(market) for token in pair] == [0, 0]


def test_a_withdrawal_takes_no_more_than_the_free_balance(market, alice, bob):
    market.fund(alice, 5, 7)
    market.fund(bob, 100, 100)
    for token, held in ((market.base, 5), (ETHER, 7)):
        with reverts("InsufficientBalance", token, held, held + 1):
            market.withdraw(token, held + 1, alice.address, sender=alice)
        market.withdraw(token, 2, alice.address, sender=alice)
    assert market.free(alice) == (3, 5)


def test_a_withdrawal_that_would_lose_the_funds_is_refused(market, alice):
    market.fund(alice, 5, 7)
    for to in (ETHER, market.address):
        with reverts("InvalidRecipient", to):
            market.withdraw(market.base, 1, to, sender=alice)
    with reverts("EtherRefused", market.base):
        market.withdraw(ETHER, 1, market.base, sender=alice)


def test_another_token_is_refused(net, market, base_token, quote_token, alice):
    market.fund(alice, 5, 7)
    with reverts("UnsupportedToken", quote_token.address):
        market.deposit(quote_token.address, 1, sender=alice)
    with reverts("UnsupportedToken", quote_token.address):
        market.withdraw(quote_token.address, 1, alice.address, sender=alice)
    assert market.freeBalance(alice.address, quote_token.address) == 0
    with reverts("UnsupportedToken", ETHER):
        RawCall.create(net, base_token, quote_token).claim([], sender=alice, value=1)


def test_a_deposit_of_ether_states_its_amount(market, alice):
    with reverts("WrongEtherAmount", 4, 5):
        market.deposit(ETHER, 5, sender=alice, value=4)


def test_ether_in_a_multicall_counts_once(market, alice):
    deposit = market.encode("deposit", ETHER, ONE)
    nested = market.encode("multicall", [deposit, market.encode("claim", [])])
    market.multicall([deposit, nested, deposit], sender=alice, value=ONE)
    assert market.free(alice) == (0, ONE)
    bid = market.encode("submit", BID, ONE, fixed(2), 0)
    with reverts("InsufficientBalance", ETHER, 0, 2 * ONE):
        market.multicall([bid, bid], sender=alice, value=ONE)


def test_ether_sent_with_an_order_funds_it(market, alice):
    market.submit(BID, ONE, fixed(2), 0, sender=alice, value=3 * ONE)
    assert market.free(alice) == (0, ONE)


def test_holdings_are_capped_so_that_no_payout_overflows(market, alice, bob):
    market.fund(alice, base=MOST)
    with reverts("HoldingsTooLarge", market.base, MOST + 1, MOST):
        market.fund(bob, base=1)
    assert market.free(alice) == (MOST, 0)


@pytest.mark.parametrize("habit", [Habit.RETURNS_NOTHING, Habit.NEEDS_APPROVAL_RESET, Habit.REFUSES_ZERO])
def test_an_awkward_token_goes_in_and_out(net, alice, habit):
    market, token = against_ether(net, habit)
    market.fund(alice, base=500)
    everything = market.encode("withdraw", token.address, EVERYTHING, alice.address)
    market.multicall([everything, everything], sender=alice)
    assert (token.balanceOf(alice.address), market.free(alice)) == (500, (0, 0))


def test_what_arrives_of_a_token_with_a_fee_is_credited(net, alice):
    market, token = against_ether(net, Habit.TAKES_ONE_PERCENT)
    market.fund(alice, base=10_000)
    assert market.free(alice)[0] == token.balanceOf(market.address) == 9_900
    market.withdraw(token.address, EVERYTHING, alice.address, sender=alice)
    assert (token.balanceOf(alice.address), token.balanceOf(market.address)) == (9_801, 0)


def test_a_transfer_that_returns_false_moves_no_balance(net, alice):
    market, token = against_ether(net, Habit.RETURNS_FALSE)
    market.fund(alice, base=5)
    token.mark(alice.address, True, sender=alice)
    with reverts("SafeERC20FailedOperation", token.address):
        market.fund(alice, base=5)
    with reverts("SafeERC20FailedOperation", token.address):
        market.withdraw(token.address, 5, alice.address, sender=alice)
    assert market.free(alice) == (5, 0)


def test_a_blocklisted_trader_holds_up_nobody(net, alice, bob):
    market, token = against_ether(net, Habit.BLOCKLISTS)
    seller = net.accounts[3]
    market.fund(seller, base=2 * ONE)
    ids = [market.place(seller, ASK, 2 * ONE, 1)]
    for buyer in (alice, bob):
        market.fund(buyer, quote=ONE)
        ids.append(market.place(buyer, BID, ONE, 1))
    token.mark(alice.address, True, sender=alice)
    market.finish()
    market.claim(ids, sender=bob)
    with reverts("Error", "blocklisted"):
        market.withdraw(token.address, EVERYTHING, alice.address, sender=alice)
    market.withdraw(token.address, EVERYTHING, bob.address, sender=bob)
    assert (token.balanceOf(bob.address), market.free(seller), market.free(alice)) == (ONE, (0, 2 * ONE), (ONE, 0))


@pytest.mark.parametrize("outer", ["deposit", "withdraw token", "withdraw ether"])
@pytest.mark.parametrize("inner", ["deposit", "withdraw", "send ether"])
def test_a_callback_cannot_move_funds(net, alice, outer, inner):
    market, token = against_ether(net, Habit.CALLS_BACK)
    wallet = Raw.deploy(net, "TestWallet")
    token.mint(wallet.address, 100, sender=alice)
    wallet.execute(token.address, token.encode("approve", market.address, 100), sender=alice)
    wallet.execute(market.address, market.encode("deposit", token.address, 50), sender=alice, value=50)
    token.mark(wallet.address, True, sender=alice)
    calls = {
        "deposit": market.encode("deposit", token.address, 10),
        "withdraw": market.encode("withdraw", token.address, 10, wallet.address),
        "withdraw ether": market.encode("withdraw", ETHER, 10, wallet.address),
        "send ether": market.encode("claim", []),
    }
    wallet.prepareCallback(market.address, calls[inner], sender=alice, value=int(inner == "send ether"))

    wallet.execute(market.address, calls[outer.removesuffix(" token")], sender=alice, gas=1_000_000)
    assert market.contract.abi.decode_error(wallet.callbackResult()) == ("ReentrancyGuardReentrantCall", ())
    assert market.free(wallet) == {"deposit": (60, 50), "withdraw token": (40, 50), "withdraw ether": (50, 40)}[outer]
