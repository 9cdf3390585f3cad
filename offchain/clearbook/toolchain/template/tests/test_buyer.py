import ape
import pytest

ONE = 10**18


@pytest.fixture
def buyer(project, accounts, call_market, quote_token):
    """It holds 100 USDC. Its owner is the second account, which has a million USDC and no MOON."""
    contract = project.Buyer.deploy(call_market.address, sender=accounts[1])
    quote_token.mint(contract, 100)
    return contract


def test_the_buyer_pays_the_clearing_price(net, accounts, owner, buyer, call_market, base_token, quote_token):
    buyer.bid(5 * ONE, 12 * ONE, sender=accounts[1])
    call_market.ask(5, 10, sender=owner)
    net.skip(call_market.round_seconds)
    assert call_market.close(sender=owner).price == 11

    buyer.collect([buyer.lastOrder()], sender=accounts[1])
    assert base_token.balance_of(accounts[1]) == 5
    assert quote_token.balance_of(accounts[1]) == 1_000_000 + 100 - 55


def test_only_its_owner_may_bid(accounts, buyer):
    with ape.reverts(buyer.NotOwner):
        buyer.bid(ONE, ONE, sender=accounts[2])
