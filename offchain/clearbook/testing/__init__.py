"""pytest fixtures for your own suite. Turn them on in conftest.py with `pytest_plugins = ["clearbook.testing"]`."""

from collections.abc import Iterator

import pytest

import clearbook

__all__ = ["base_token", "batch_exchange", "call_market", "clearbook_devnet", "net", "quote_token"]


@pytest.fixture(scope="session")
def clearbook_devnet() -> Iterator[clearbook.Devnet]:
    """One anvil for the whole run."""
    with clearbook.devnet() as chain:
        yield chain


@pytest.fixture
def net(clearbook_devnet: clearbook.Devnet) -> Iterator[clearbook.Network]:
    """The devnet. What the test does to it is undone afterwards."""
    snapshot = clearbook_devnet.snapshot()
    yield clearbook_devnet
    clearbook_devnet.revert(snapshot)


@pytest.fixture
def base_token(net: clearbook.Network) -> clearbook.Token:
    """WETH, with 18 decimals. Each of `net.accounts` holds a million."""
    return net.token("WETH")


@pytest.fixture
def quote_token(net: clearbook.Network) -> clearbook.Token:
    """USDC, with 6 decimals. Each of `net.accounts` holds a million."""
    return net.token("USDC", decimals=6)


@pytest.fixture
def call_market(
    net: clearbook.Network, base_token: clearbook.Token, quote_token: clearbook.Token
) -> clearbook.CallMarket:
    """A market in the two tokens, with rounds of an hour and no fee."""
    return clearbook.CallMarket.deploy(net, base=base_token, quote=quote_token, round_seconds=3600)


@pytest.fixture
def batch_exchange(
    net: clearbook.Network, base_token: clearbook.Token, quote_token: clearbook.Token
) -> clearbook.BatchExchange:
    """An exchange of the two tokens and DAI (18 decimals), with batches of an hour and no fee."""
    tokens = [base_token, net.token("DAI"), quote_token]
    return clearbook.BatchExchange.deploy(net, tokens=tokens, batch_seconds=3600)
