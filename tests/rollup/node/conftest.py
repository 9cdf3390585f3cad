import pytest

from clearbook_rollup.node import store
from support.rollup_node import Market


@pytest.fixture(scope="module")
def deployed(clearbook_devnet):
    snapshot = clearbook_devnet.snapshot()
    yield Market(clearbook_devnet)
    clearbook_devnet.revert(snapshot)


@pytest.fixture
def shallow(monkeypatch):
    """Reorgs are taken to be of 4 blocks at most, so that `market.bury()` is quick."""
    monkeypatch.setattr(store, "KEPT_BLOCKS", 4)


@pytest.fixture
def market(deployed, net):
    """What the test does to it is undone, and its nodes are closed."""
    with deployed.nodes:
        yield deployed
