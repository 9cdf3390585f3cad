import pytest

from support.proxy import Proxy


@pytest.fixture
def proxy(net):
    running = Proxy(net.url)
    yield running
    running.stop()
