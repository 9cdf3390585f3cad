"""Following a rollup's finished blocks, and giving what they hold once, through reorgs of L1."""

from collections.abc import Callable, Iterable, Iterator
from typing import Generic, TypeVar

from clearbook.chain.logs.stream import Given, Item, Polling
from clearbook.notes import add_note
from clearbook_rollup.client.view import View
from clearbook_rollup.errors import Pruned
from clearbook_rollup.rpc.api import Api
from clearbook_rollup.rpc.views import Status

T = TypeVar("T")

Reader = Callable[[int], Iterable[Item[T]]]
"""Gives, in order, the items of this block of the rollup and of all later ones."""


def follow(view: View, read: Reader[T], polling: Polling, first: int) -> Iterator[T]:
    """From block `first` on, or with 0 from the oldest that is not pruned."""
    return polling.run(_Stream(view, read, first).next_items)


class _Stream(Generic[T]):
    def __init__(self, view: View, read: Reader[T], first: int) -> None:
        self._view, self._read, self._first = view, read, first
        self._next = first
        self._root: bytes | None = None
        """That of the block before `_next`, if a pass has read it."""
        self._is_through = True
        self._given = Given()

    def next_items(self) -> Iterator[T]:
        status, is_undone = self._view.read(self._look)
        if is_undone:
            self._next, self._root = max(self._first, self._given.forgotten_before, status.pruned + 1), None
        if 0 < self._next <= status.pruned:
            raise Pruned.up_to(status.pruned)
        if status.pruned and not self._next:
            add_note(f"Blocks up to {status.pruned:,} are left out, since that history is pruned.")
        first = max(self._next, status.pruned + 1)
        if is_undone or not self._is_through:
            self._given.start_over(first)
        self._is_through = False
        for item in self._read(first):
            if item.block <= status.head and self._given.is_new(item):
                yield item.value
        self._is_through = True
        if status.head >= first - 1:
            self._next, self._root = status.head + 1, status.root

    def _look(self, api: Api, status: Status) -> tuple[Status, bool]:
        """With whether a reorg has changed a block that was read. A root covers all the blocks up to it."""
        if self._root is None or self._next - 1 <= status.pruned:
            return status, False
        block = api.block(self._next - 1)
        return status, block is None or block.root != self._root
