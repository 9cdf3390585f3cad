"""Which nonce comes next, and which transaction used one."""

import threading
from collections.abc import Collection, Iterable

from clearbook.chain.rpc import result_or_raise
from clearbook.chain.sending.view import NodeView
from clearbook.chain.wire import RpcError, to_hex, to_int

_MOST_BLOCKS_SEARCHED = 2_000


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
        and reads every block up to it by its number.
        """
        rpc, head = self._node.rpc, self._node.head()
        count = rpc.attempt("eth_getTransactionCount", address, hex(head))
        if isinstance(count, RpcError) or to_int(count) <= nonce or head - since > _MOST_BLOCKS_SEARCHED:
            return None
        blocks = rpc.batch([("eth_getBlockByNumber", [hex(n), False]) for n in range(min(since, head), head + 1)])
        found = [block for block in blocks if isinstance(block, dict)]
        if any(to_hex(hash) in hashes for block in found for hash in block["transactions"]):
            return True
        return False if len(found) == len(blocks) else None
