"""The whole state in memory."""

from copy import copy

import numpy as np

from clearbook_rollup.engine.books import Books
from clearbook_rollup.engine.changes import FIRST_BALANCE, TYPES, Changes, joined
from clearbook_rollup.engine.kernels import Words, Workers
from clearbook_rollup.engine.table import Table


class Ledger:
    def __init__(self, tokens: int, workers: Workers) -> None:
        self.accounts = Table(FIRST_BALANCE + tokens, workers)
        self.withdrawals = Table(1, workers)
        self.books = Books(tokens, workers)
        self._peeked: Changes | None = None

    def roots(self) -> bytes:
        return self.accounts.root() + self.books.roots().root() + self.withdrawals.root()

    def supply(self) -> Words:
        """Of each token, free or on offer."""
        on_offer = self.books.totals().reshape(self.books.tokens, -1).sum(axis=1)
        return np.asarray(self.accounts.totals[FIRST_BALANCE:] + on_offer)

    def take_changes(self) -> Changes:
        """Those since the last call."""
        parts = [*self.accounts.take_changes(), *self.withdrawals.take_changes(), self.books.take_changes()]
        if self._peeked is not None:
            parts = [joined([old, new], dtype) for old, new, dtype in zip(self._peeked, parts, TYPES, strict=True)]
        self._peeked = None
        return Changes(*parts)

    def peek_changes(self) -> Changes:
        """What `take_changes` would give. It will still give them."""
        self._peeked = self.take_changes()
        return self._peeked

    def redo(self, changes: Changes) -> None:
        self.accounts.redo(changes.new_accounts, changes.accounts)
        self.withdrawals.redo(changes.new_withdrawals, changes.withdrawals)
        self.books.redo(changes.offers)

    def undo(self, changes: Changes) -> None:
        self.accounts.undo(changes.new_accounts, changes.accounts)
        self.withdrawals.undo(changes.new_withdrawals, changes.withdrawals)
        self.books.undo(changes.offers)

    def snapshot(self) -> Changes:
        """The changes that make this state from the genesis."""
        return Changes(*self.accounts.snapshot(), *self.withdrawals.snapshot(), self.books.snapshot())

    def copy(self) -> "Ledger":
        other = copy(self)
        other.accounts, other.withdrawals = self.accounts.copy(), self.withdrawals.copy()
        other.books = self.books.copy()
        return other
