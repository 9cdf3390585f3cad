import pytest

from support.rollup_l1 import World


@pytest.fixture(params=[1, 2], ids="version {}".format)
def version(request):
    """Of the clearing rules."""
    return request.param


@pytest.fixture
def world(net):
    """A new rollup of WETH and USDC, in its first epoch."""
    return World(net)
