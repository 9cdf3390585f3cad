"""Noticing a reorg."""

from clearbook.chain.node import Node


class Anchor:
    """The chain's last block when it was made. What was read from there on may be remembered while it holds."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._number = node.head()
        self._hash = node.block(self._number)["hash"]

    def holds(self) -> bool:
        block = self._node.rpc.request("eth_getBlockByNumber", hex(self._number), False)
        return block is not None and bool(block["hash"] == self._hash)
