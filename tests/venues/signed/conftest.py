import pytest
from eth_account import Account

import clearbook


@pytest.fixture
def market(net):
    """Its tokens have permits."""
    base, quote = net.token("WETH", permit=True), net.token("USDC", decimals=6, permit=True)
    return clearbook.CallMarket.deploy(net, base=base, quote=quote, round_seconds=3600)


@pytest.fixture
def desk(market):
    return market.signed


@pytest.fixture
def relay(net):
    return net.accounts[9]


@pytest.fixture
def carol(market):
    """A wallet with 10,000 of the quote, and no ETH."""
    account = Account.from_key(b"carol".rjust(32))
    market.quote.mint(account, 10_000)
    return account
