from contextlib import ExitStack
from dataclasses import replace

import pytest

import clearbook
from clearbook.services.relay.policy import ON_A_DEVNET
from clearbook.services.relay.service import Relay


@pytest.fixture
def market(net, base_token, quote_token, alice, bob):
    """Alice and Bob each have 1,000 of the quote in it."""
    market = clearbook.CallMarket.deploy(net, base=base_token, quote=quote_token, round_seconds=3600, name="call")
    for trader in alice, bob:
        market.deposit("quote", 1000, sender=trader)
    return market


@pytest.fixture
def operator(net):
    return net.accounts[9]


@pytest.fixture
def start(net, operator, tmp_path):
    """Stops the last relay, and opens one on the same folder. It sends only when `once` is called."""
    with ExitStack() as running:

        def start(**policy):
            running.close()
            relay = Relay(net, operator, tmp_path / "relay", replace(ON_A_DEVNET, **{"hold_seconds": 0, **policy}))
            running.callback(relay.close)
            return relay

        yield start


@pytest.fixture
def bid(market, operator):
    """Signs a bid at a price of 10."""

    def bid(owner, amount=1, **terms):
        return market.signed.sign(
            market.signed.order("bid", amount, 10, owner=owner, **{"relay": operator, **terms}), owner
        )

    return bid
