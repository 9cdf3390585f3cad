"""Each venue with each habit of `AwkwardToken.sol`, and with 0, 6, 18 and 24 decimals."""

from decimal import Decimal

import pytest

from clearbook import Refused
from support.pair_view import VENUES, Rollup
from support.raw import ETHER, Raw
from support.tokens import Habit, awkward_token

MILLION = 10**6
PRICE = "0.0001"


@pytest.fixture(params=VENUES)
def listing(net, alice, request):
    """Lists a token of which alice holds three million. So many, since a batch's least order is 131,072 atoms."""

    def deploy(habit, decimals=18):
        token = awkward_token(net, habit, decimals)
        token.mint(alice.address, 3 * MILLION * 10**decimals, sender=alice)
        return token, VENUES[request.param](net, token)

    return deploy


@pytest.mark.parametrize(
    ("habit", "decimals"),
    [(Habit.REFUSES_ZERO, 0), (Habit.RETURNS_NOTHING, 6), (Habit.NEEDS_APPROVAL_RESET, 24)],
    ids=lambda each: getattr(each, "name", each),
)
def test_a_trade_from_wallet_to_wallet(listing, alice, bob, habit, decimals):
    token, venue = listing(habit, decimals)
    token.approve(venue.market.address, 1, sender=alice)
    venue.ask(MILLION, PRICE, alice)
    venue.bid(MILLION, PRICE, bob)
    venue.close()
    assert venue.funds(alice)[1] == pytest.approx(100, rel=venue.slack, abs=0)
    venue.leave(alice, bob, venue.closer)
    assert venue.token.balance_of(bob) == pytest.approx(MILLION, rel=venue.slack, abs=0)
    assert venue.is_empty()


def test_what_arrives_after_a_transfer_fee_is_credited_and_traded(listing, alice, bob):
    _, venue = listing(Habit.TAKES_ONE_PERCENT)
    venue.market.deposit(venue.token, 100, sender=alice)
    assert venue.funds(alice) == venue.holdings() == (99, 0)
    if isinstance(venue, Rollup):  # The other clients deposit what an order lacks, with the fee on top.
        venue.market.deposit(venue.token, 100, sender=alice)
    venue.ask(198, 1, alice)
    assert venue.funds(alice)[0] == venue.holdings()[0] == pytest.approx(198, abs=Decimal("1e-15"))
    venue.bid(198, 1, bob)
    venue.close()
    bought = venue.funds(bob)[0]
    venue.leave(alice, bob, venue.closer)
    assert bought == pytest.approx(198, rel=venue.slack, abs=0)
    assert venue.token.balance_of(bob) == pytest.approx(bought * Decimal("0.99"), abs=Decimal("1e-18"))
    assert venue.is_empty()


@pytest.mark.parametrize(
    ("habit", "words"), [(Habit.BLOCKLISTS, "blocklisted"), (Habit.RETURNS_FALSE, "refused the transfer")]
)
def test_a_blocked_trader_holds_up_nobody_and_keeps_their_funds(net, listing, alice, bob, habit, words):
    token, venue = listing(habit)
    venue.ask(10, 2, alice)
    token.mark(alice.address, True, sender=bob)
    with pytest.raises(Refused, match=words):
        venue.ask(1, 2, alice)
    venue.bid(4, 2, bob)
    venue.close()
    venue.leave(bob)
    assert venue.token.balance_of(bob) == pytest.approx(4, rel=venue.slack, abs=0)

    with pytest.raises(Refused, match=words):
        venue.leave(alice)
    venue.withdraw("ETH", alice)
    left, elsewhere = venue.funds(alice), net.accounts[5]
    assert left == pytest.approx((6, 0), rel=venue.slack, abs=0)
    venue.withdraw(venue.token, alice, to=elsewhere)
    assert venue.token.balance_of(elsewhere) == left[0]


@pytest.mark.parametrize("listing", ["call", "lissy", "book", "batch"], indirect=True)
def test_a_token_that_calls_back_cannot_deposit_or_withdraw_again(net, listing, alice):
    """The rollup has no vault. Its case is in tests/rollup/test_l1_funds.py."""
    token, venue = listing(Habit.CALLS_BACK)
    market, wallet = venue.raw, Raw.deploy(net, "TestWallet")
    token.mint(wallet.address, 100, sender=alice)
    wallet.execute(token.address, token.encode("approve", market.address, 100), sender=alice)
    wallet.execute(market.address, market.encode("deposit", token.address, 50), sender=alice, value=50)
    token.mark(wallet.address, True, sender=alice)
    deposit = market.encode("deposit", token.address, 10)
    withdraw = market.encode("withdraw", token.address, 3, wallet.address)
    withdraw_ether = market.encode("withdraw", ETHER, 1, wallet.address)

    for outer, inner in [(deposit, deposit), (deposit, withdraw), (withdraw, withdraw), (withdraw_ether, deposit)]:
        wallet.prepareCallback(market.address, inner, sender=alice, gas=MILLION)
        wallet.execute(market.address, outer, sender=alice, gas=MILLION)
        assert market.contract.abi.decode_error(wallet.callbackResult()) == ("ReentrancyGuardReentrantCall", ())
    assert [market.freeBalance(wallet.address, each) for each in (token.address, ETHER)] == [67, 49]
    assert token.balanceOf(market.address) == 67
