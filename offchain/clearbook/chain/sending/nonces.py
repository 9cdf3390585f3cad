"""Which nonce comes next, and which transaction used one."""

import threading
from collections.abc import Collection, Iterable
from itertools import pairwise

from clearbook.chain.rpc import result_or_raise
from clearbook.chain.sending.view import NodeView
from clearbook.chain.wire import RpcError, to_hex, to_int

_MOST_BLOCKS_SEARCHED = 2_000
_REORG_BLOCKS = 8
"""After a reorg, a transaction can be in a block whose number is from before it was signed."""


class Nonces:
    """A node's count can be behind, so this also remembers the last transaction that it took from each account."""

    def __init__(self, node: NodeView) -> None:
        self._node = node
        self._last: dict[str, tuple[int, str]] = {}
        self.lock = threading.Lock()
        """Held from choosing a nonce until the node has answered, so that two threads do not take the same."""

    def counts(self, addresses: Iterable[str], block: str) -> dict[str, int]:
        listed = list(addresses)
        answers = self._node.rpc.batch([("eth_getTransactionCount", [address, block]) for address in listed])
        return {address: to_int(result_or_raise(answer)) for address, answer in zip(listed, answers, strict=True)}

    def next(self, addresses: Iterable[str]) -> dict[str, int]:
        nonces = self.counts(addresses, "pending")
        for address, count in nonces.items():
            last, hash = self._last.get(address, (-1, ""))
            # A devnet can be reverted, and then its count is right.
            if count <= last and (not self._node.is_devnet or self.is_known([hash])):
                nonces[address] = last + 1
        return nonces

    def taken(self, address: str, nonce: int, hash: str, *, is_new: bool) -> None:
        if is_new or nonce >= self._last.get(address, (-1, ""))[0]:
            self._last[address] = nonce, hash

    def is_known(self, hashes: Iterable[str]) -> bool:
        """Whether the node has any of these transactions, mined or waiting. A no may come from a lagging backend."""
        answers = self._node.rpc.batch([("eth_getTransactionByHash", [hash]) for hash in hashes])
        return any(answer and not isinstance(answer, RpcError) for answer in answers)

    def was_used_by(self, hashes: Collection[str], address: str, nonce: int, since: int) -> bool | None:
        """Whether one of these transactions, signed after block `since`, used the nonce. None if that is still open.

        A missing receipt proves nothing, since a backend may lag. So this takes a block by which the nonce was used,
        and reads every block up to it. They must be of one chain: a reorg can move a transaction past the reader.
        """
        rpc, head = self._node.rpc, self._node.head()
        if head - since > _MOST_BLOCKS_SEARCHED:
            return None
        numbers = range(max(min(since, head) - _REORG_BLOCKS, 0), head + 1)
        blocks = rpc.batch([("eth_getBlockByNumber", [hex(number), False]) for number in numbers])
        found = [block for block in blocks if isinstance(block, dict)]
        if any(to_hex(hash) in hashes for block in found for hash in block["transactions"]):
            return True
        needed = blocks[numbers.index(min(since, head)) :]  # Earlier ones may have been pruned.
        if not all(isinstance(block, dict) for block in needed):
            return None
        if any(child["parentHash"] != parent["hash"] for parent, child in pairwise(needed)):
            return None
        count = rpc.attempt("eth_getTransactionCount", address, {"blockHash": needed[-1]["hash"]})
        if isinstance(count, RpcError) or to_int(count) <= nonce:
            return None
        # anvil's count takes in a block that it is still mining, whose transactions stay in its pool meanwhile.
        return None if self.is_known(hashes) else False
