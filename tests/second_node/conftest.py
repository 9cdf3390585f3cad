import time
from contextlib import ExitStack
from functools import cache
from types import SimpleNamespace

import pytest

from clearbook.chain import node, rpc
from clearbook.chain.logs import faults
from clearbook.chain.sending.stalls import StallTimer
from support.second_node import SecondNode


@pytest.fixture(scope="session")
def second_nodes():
    """Gives the node of a hard fork, which starts when it is first asked for."""
    with ExitStack() as running:
        yield cache(lambda hardfork: running.enter_context(SecondNode(hardfork)))


@pytest.fixture
def second(second_nodes, hardfork, monkeypatch):
    """Clearbook's clock follows its skips, and no retry waits."""
    chain = second_nodes(hardfork)
    monkeypatch.setattr(node, "time", SimpleNamespace(time=chain.time, monotonic=time.monotonic, sleep=lambda _: None))
    monkeypatch.setattr(rpc, "RETRY_PAUSES", [0] * len(rpc.RETRY_PAUSES))
    monkeypatch.setattr(faults, "PAUSES", [0] * len(faults.PAUSES))
    monkeypatch.setattr(StallTimer, "pause", lambda _: None)
    return chain
