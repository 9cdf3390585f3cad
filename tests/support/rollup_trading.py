"""A node for the trader's tests."""

import threading
from contextlib import contextmanager

from clearbook_rollup.node.node import RollupNode
from clearbook_rollup.node.settings import ROLES, Settings
from clearbook_rollup.rpc.server import Server


@contextmanager
def served(net, address, *, roles=ROLES, follows=True, **settings):
    """A node on the last account, at `node.url`. It acts only at `node.work()`, and follows L1 when it is asked."""
    settings = Settings(roles=roles, carrier="calldata", **settings)
    with RollupNode(net, address, net.accounts[-1], settings=settings) as node:
        node.sync()
        status, one_at_a_time = node.api.status, threading.RLock()

        def follow():
            with one_at_a_time:
                node.sync()
                return status()

        if follows:
            node.api.status = follow

        def work():
            with one_at_a_time:
                actions = node.tick()
            assert not [each.text for each in actions if each.kind == "error"]
            return [each.kind for each in actions]

        with Server(node.api, port=0) as server:
            node.url, node.work = server.url, work
            yield node
