"""Telling when waiting transactions are stuck."""

import time

from clearbook.chain.sending.view import NodeView

_STUCK_BLOCKS = 3
_STUCK_SECONDS = 30
"""Transactions are stuck once this many blocks and, off a devnet, seconds have passed with none of them mined."""


class StallTimer:
    """Tells how long a number of waiting transactions has stayed the same, and paces the polling meanwhile."""

    def __init__(self, node: NodeView) -> None:
        self._node = node
        self._waiting: int | None = None
        self._block: int | None = None
        self._changed = self._since = time.monotonic()
        self._shortest, self._longest = (0.001, 0.1) if node.is_devnet else (0.1, 2.0)
        self._pause = self._shortest

    @property
    def idle_seconds(self) -> float:
        return time.monotonic() - self._changed

    def count(self, waiting: int) -> None:
        if waiting != self._waiting:
            self._waiting, self._block, self._pause = waiting, None, self._shortest
            self._changed = self._since = time.monotonic()

    def is_stuck(self) -> bool:
        """After a yes, the count of blocks starts again."""
        now, head = time.monotonic(), self._node.head()
        self._block = head if self._block is None else min(self._block, head)
        if head - self._block < _STUCK_BLOCKS or (now - self._since < _STUCK_SECONDS and not self._node.is_devnet):
            return False
        self._since, self._block = now, head
        return True

    def pause(self) -> None:
        time.sleep(self._pause)
        self._pause = min(self._pause * 1.5, self._longest)
