import pytest

import clearbook

pytest_plugins = ["clearbook.testing"]


@pytest.fixture
def net(chain):
    """Puts Clearbook's fixtures on Ape's chain, where your contracts are. Ape undoes each test's changes."""
    return clearbook.connect()


@pytest.fixture
def owner(accounts):
    return accounts[0]


@pytest.fixture
def moon(project, owner):
    return project.Moon.deploy(sender=owner)


@pytest.fixture
def base_token(net, moon):
    """With this, Clearbook's `call_market` trades MOON for its `quote_token`, USDC."""
    return net.token_at(moon)
