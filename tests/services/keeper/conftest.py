import pytest

from clearbook.venues.batch import settlement as batch_settlement
from support.proxy import Proxy


@pytest.fixture
def proxy(net):
    running = Proxy(net.url)
    yield running
    running.stop()


@pytest.fixture
def fine_cuts(monkeypatch):
    """A batch of 300 orders takes two transactions to verify and six to settle."""
    monkeypatch.setattr(batch_settlement, "MOST_CHUNKS", 1)
    monkeypatch.setattr(batch_settlement, "MOST_SETTLED", 50)
