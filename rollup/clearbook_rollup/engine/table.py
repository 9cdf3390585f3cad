"""A trie whose leaves each hold a row of numbers: the accounts, the withdrawals, or the books' roots."""

from copy import copy

import numpy as np

from clearbook_rollup.engine import trie
from clearbook_rollup.engine.changes import ENTRY, KEY, joined
from clearbook_rollup.engine.kernels import Records, Words, Workers, kernel
from clearbook_rollup.engine.merkle import hash_of, rehash
from clearbook_rollup.engine.trie import SIDE_BY_SIDE, Forest, descend, insert, nearest, remove, touch
from clearbook_rollup.engine.words import loaded

_KEYS_A_TASK = 2000


class Table:
    """Slot 0 stands for every key that is absent, and its row stays zero."""

    def __init__(self, width: int, workers: Workers) -> None:
        self.forest = trie.empty_forest(1)
        self.rows = np.zeros((1, width), np.int64)
        self.totals = np.zeros(width, np.int64)
        self._used = 1
        self._workers = workers
        self._touched: list[Words] = []
        self._new_keys: list[Records] = []
        self._entries: list[Records] = []

    def __len__(self) -> int:
        return self._used - 1

    def find(self, keys: Words) -> Words:
        slots = np.empty(len(keys), np.int64)
        keys = np.ascontiguousarray(keys)
        self._workers.split(lambda part: _find(self.forest, keys[part], slots[part]), len(keys), _KEYS_A_TASK)
        return slots

    def ensure(self, keys: Words) -> Words:
        """The keys' slots. A key that is absent is added in the next free slot, with a row of zeros."""
        slots = self.find(keys)
        if len(missing := np.flatnonzero(slots == 0)):
            first = self._used
            if first + len(missing) > len(self.rows):
                self._grow(2 * (first + len(missing)))
            slots[missing], self._used = _create(self.forest, np.ascontiguousarray(keys[missing]), first)
            self._new_keys.append(self._keys(first))
        return slots

    def add(self, entries: Records) -> None:
        self._touched.append(_add(self.forest, self.rows, self.totals, entries, 1))
        self._entries.append(entries)

    def take_changes(self) -> tuple[Records, Records]:
        """The new keys and the entries since the last call."""
        taken = joined(self._new_keys, KEY), joined(self._entries, ENTRY)
        self._new_keys, self._entries = [], []
        return taken

    def redo(self, new_keys: Records, entries: Records) -> None:
        self.ensure(new_keys["words"].copy())
        self.add(entries)
        self.take_changes()

    def undo(self, new_keys: Records, entries: Records) -> None:
        self._touched.append(_add(self.forest, self.rows, self.totals, entries, -1))
        _remove(self.forest, self._used - len(new_keys), self._used)
        self._used -= len(new_keys)

    def snapshot(self) -> tuple[Records, Records]:
        """The changes that make this table from an empty one."""
        return self._keys(1), _nonzero(self.rows[: self._used])

    def root(self) -> bytes:
        touched = np.concatenate([np.empty(0, np.int64), *self._touched])
        touched, self._touched = touched[touched < self._used], []
        self._workers.split(lambda part: _mark(self.forest, touched[part]), len(touched), _KEYS_A_TASK)
        rehash(self.forest, self.rows, self._workers)
        return hash_of(self.forest, self.forest.roots[0])

    def copy(self) -> "Table":
        other = copy(self)
        other.forest = trie.copied(self.forest, self._used, self._used)
        other.rows, other.totals = self.rows[: self._used].copy(), self.totals.copy()
        # The copy keeps the lists of pending changes, so this table takes new ones.
        self._touched, self._new_keys, self._entries = list(self._touched), list(self._new_keys), list(self._entries)
        return other

    def _keys(self, first: int) -> Records:
        return self.forest.leaves["key"][first : self._used].copy().view(KEY).ravel()

    def _grow(self, slots: int) -> None:
        self.forest = trie.copied(self.forest, self._used, slots)
        rows, self.rows = self.rows, np.zeros((slots, self.rows.shape[1]), np.int64)
        self.rows[: self._used] = rows[: self._used]


@kernel
def _find(forest: Forest, keys: Words, slots: Words) -> None:
    slots[:] = forest.roots[0]
    for first in range(0, len(keys), SIDE_BY_SIDE):
        last = min(first + SIDE_BY_SIDE, len(keys))
        descend(forest, keys[first:], slots[first:], last - first)
        for n in range(first, last):
            is_found = loaded(forest.leaves[-slots[n]].key) == (keys[n, 0], keys[n, 1], keys[n, 2], keys[n, 3])
            slots[n] = -slots[n] if is_found else 0


@kernel
def _create(forest: Forest, keys: Words, used: int) -> tuple[Words, int]:
    slots = np.empty(len(keys), np.int64)
    for n in range(len(keys)):
        key = keys[n, 0], keys[n, 1], keys[n, 2], keys[n, 3]
        slots[n] = nearest(forest, 0, key)
        if not slots[n] or loaded(forest.leaves[slots[n]].key) != key:
            insert(forest, 0, key, 0, used, slots[n])
            slots[n], used = used, used + 1
    return slots, used


@kernel
def _remove(forest: Forest, first: int, last: int) -> None:
    for slot in range(first, last):
        remove(forest, slot)


@kernel
def _add(forest: Forest, rows: Words, totals: Words, entries: Records, sign: int) -> Words:
    """Returns the slots whose leaves went stale. Their branches are marked later, on all threads."""
    touched, count = np.empty(len(entries), np.int64), 0
    for n in range(len(entries)):
        entry = entries[n]
        rows[entry.slot, entry.column] += sign * entry.amount
        totals[entry.column] += sign * entry.amount
        leaf = forest.leaves[entry.slot]
        touched[count] = entry.slot
        count += not leaf.is_stale
        leaf.is_stale = True
    return touched[:count]


@kernel
def _mark(forest: Forest, slots: Words) -> None:
    keys, nodes = np.empty((SIDE_BY_SIDE, 4), np.int64), np.empty(SIDE_BY_SIDE, np.int64)
    for first in range(0, len(slots), SIDE_BY_SIDE):
        count = min(SIDE_BY_SIDE, len(slots) - first)
        for n in range(count):
            nodes[n] = forest.roots[0]
            for word in range(4):
                keys[n, word] = forest.leaves[slots[first + n]].key[word]
        descend(forest, keys, nodes, count)
        for n in range(count):
            touch(forest, 0, (keys[n, 0], keys[n, 1], keys[n, 2], keys[n, 3]), -1, 0)


@kernel
def _nonzero(rows: Words) -> Records:
    entries, count = np.empty(rows.size, ENTRY), 0
    for slot in range(len(rows)):
        for column in range(rows.shape[1]):
            if rows[slot, column]:
                entry = entries[count]
                entry.amount, entry.slot, entry.column = rows[slot, column], slot, column
                count += 1
    return entries[:count]
