"""The finished blocks, and the state after any of them."""

from bisect import bisect_right
from collections.abc import Sequence

from clearbook_rollup.engine.kernels import Workers
from clearbook_rollup.engine.ledger import Ledger
from clearbook_rollup.engine.storage import Damaged, Header, Store
from clearbook_rollup.engine.table import Table
from clearbook_rollup.errors import Pruned
from clearbook_rollup.stepper.state import State

_GENESIS_ROOTS = State().roots
_WITHDRAWALS = slice(64, None)
"""Among a header's roots."""


class History:
    """An epoch of None is the genesis. An epoch with no block has the state of the last block before it."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.headers = store.headers()
        self.base = store.base_epoch
        """The oldest block whose state is kept. What it did, and all before it, is pruned."""
        self._withdrawals: tuple[int, Table] | None = None
        """As of the last block that was asked about."""

    def require_state(self, epoch: int | None) -> None:
        if (epoch or 0) < self.base:
            raise Pruned.up_to(self.base)

    def require_block(self, epoch: int) -> None:
        if 0 < epoch <= self.base:
            raise Pruned.up_to(self.base)

    def count_up_to(self, epoch: int | None) -> int:
        return 0 if epoch is None else bisect_right(self.headers, epoch, key=lambda header: header.epoch)

    def after(self, epoch: int | None) -> list[Header]:
        return self.headers[self.count_up_to(epoch) :]

    def at(self, epoch: int | None) -> Header | None:
        return self.headers[count - 1] if (count := self.count_up_to(epoch)) else None

    def roots_at(self, epoch: int | None) -> bytes:
        self.require_state(epoch)
        return header.roots if (header := self.at(epoch)) else _GENESIS_ROOTS

    def load(self, tokens: int, workers: Workers) -> Ledger:
        """The state after the last block."""
        ledger, taken = Ledger(tokens, workers), self._store.progress.snapshot_epoch
        ledger.redo(self._store.base() if taken is None else self._store.changes(None))
        for header in self.after((self.base or None) if taken is None else taken):
            ledger.redo(self._store.changes(header.epoch))
        self._require(ledger.roots(), self.headers[-1].roots if self.headers else _GENESIS_ROOTS)
        return ledger

    def ledger_at(self, epoch: int | None, live: Ledger, workers: Workers) -> Ledger:
        """A copy, made from the base or from the live state, whichever is fewer blocks away."""
        self.require_state(epoch)
        count = self.count_up_to(epoch)
        if 2 * count >= len(self.headers):
            ledger = live.copy()
            ledger.undo(ledger.take_changes())
            self.rewind(ledger, epoch)
            return ledger
        ledger = Ledger(live.books.tokens, workers)
        ledger.redo(self._store.base())
        for header in self.headers[bool(self.base) : count]:
            ledger.redo(self._store.changes(header.epoch))
        self._require(ledger.roots(), self.roots_at(epoch))
        return ledger

    def rewind(self, ledger: Ledger, epoch: int | None) -> None:
        """From the last block back to this one."""
        for header in reversed(self.after(epoch)):
            ledger.undo(self._store.changes(header.epoch))
        self._require(ledger.roots(), self.roots_at(epoch))

    def drop_after(self, epoch: int | None) -> None:
        del self.headers[self.count_up_to(epoch) :]
        if self._withdrawals and self._withdrawals[0] > (epoch or 0):
            self._withdrawals = None

    def prune(self, epoch: int, ledger: Ledger) -> None:
        """`ledger` is the state after that block."""
        header = Header(epoch, self.roots_at(epoch), b"", None, 0)
        self._store.set_base(header, ledger.snapshot(), keeps_later=True)
        self.headers, self.base = [header, *self.after(epoch)], epoch
        if self._withdrawals and self._withdrawals[0] < epoch:
            self._withdrawals = epoch, ledger.withdrawals

    def withdrawals_at(self, epoch: int, live: Table) -> Table:
        """One copy is kept, and moved from block to block. Proofs are of the confirmed one, which seldom changes."""
        root, kept, self._withdrawals = self.roots_at(epoch)[_WITHDRAWALS], self._withdrawals, None
        last = self.headers[-1].epoch if self.headers else 0
        if kept is None:
            kept = last, live.copy()
            kept[1].undo(*kept[1].take_changes())
        (start, table), epoch = kept, min(epoch, last)
        between = self.headers[self.count_up_to(min(start, epoch)) : self.count_up_to(max(start, epoch))]
        for header in between if start < epoch else reversed(between):
            if header.roots[_WITHDRAWALS] != self.roots_at(header.epoch - 1)[_WITHDRAWALS]:
                changes = self._store.changes(header.epoch, "new_withdrawals", "withdrawals")
                (table.redo if start < epoch else table.undo)(changes.new_withdrawals, changes.withdrawals)
        self._require(table.root(), root)
        self._withdrawals = epoch, table
        return table

    def _require(self, found: Sequence[int], stored: Sequence[int]) -> None:
        if found != stored:
            raise Damaged(self._store.folder)
