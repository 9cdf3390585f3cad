"""The example of a contract that trades."""

import clearbook
from support.raw import Raw, fixed, reverts
from support.tokens import Habit, awkward_token


def buy_two(net, usdc, budget):
    """The example bids 2010 for two tokens, a seller asks 1990, and the round closes."""
    treasury, seller = net.accounts[1:3]
    weth = net.token("WETH", balance=0)
    market = clearbook.CallMarket.deploy(net, base=weth, quote=usdc, round_seconds=600, fee="0.5")
    buyer = Raw.deploy(net, "TreasuryBuyer", market.address, treasury.address)
    usdc.mint(buyer, budget)
    usdc.mint(seller, 1)
    weth.mint(seller, 2)
    buyer.collect([], sender=seller)  # A stranger cannot send the budget away.
    buyer.bid(2 * 10**18, fixed(2010), sender=treasury)
    market.ask(2, 1990, sender=seller)
    net.skip(600)
    market.close(sender=seller)
    return buyer, weth, [order.id for order in market.orders(owner=buyer)]


def test_the_example_buys_for_its_treasury(any_net):
    treasury, stranger = any_net.accounts[1:3]
    usdc = any_net.token("USDC", decimals=6, balance=0)
    buyer, weth, ids = buy_two(any_net, usdc, 5000)
    with reverts("NotTreasury", stranger.address):
        buyer.bid(10**17, fixed(2010), sender=stranger)
    with reverts("NotTreasury", stranger.address):
        buyer.recover(usdc.address, stranger.address, sender=stranger)

    buyer.collect(ids, sender=stranger)
    buyer.recover(usdc.address, treasury.address, sender=treasury)
    assert (weth.balance_of(treasury), usdc.balance_of(treasury)) == (2, 999.5)


def test_it_recovers_the_change_of_a_token_that_refuses_empty_transfers(net):
    treasury = net.accounts[1]
    usdc = net.token_at(awkward_token(net, Habit.REFUSES_ZERO).address)
    buyer, _, ids = buy_two(net, usdc, "4020.5")
    buyer.collect(ids, sender=treasury)
    buyer.recover(usdc.address, treasury.address, sender=treasury)
    assert usdc.balance_of(treasury) == 20


def test_a_treasury_that_the_quote_token_blocks_loses_nothing(net):
    treasury, other = net.accounts[1], net.accounts[5]
    token = awkward_token(net, Habit.BLOCKLISTS)
    usdc = net.token_at(token.address)
    buyer, weth, ids = buy_two(net, usdc, 5000)
    token.mark(treasury.address, True, sender=treasury)
    buyer.collect(ids, sender=treasury)
    buyer.recover(usdc.address, other.address, sender=treasury)
    assert (weth.balance_of(treasury), usdc.balance_of(other)) == (2, 999.5)
