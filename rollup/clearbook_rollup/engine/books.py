"""The resting offers: a trie for each pair, which keeps them in the order in which they fill.

A pair's number is `sell * tokens + buy`. A block's work here grows with what it changes, not with what rests.
"""

from copy import copy
from itertools import pairwise

import numpy as np

from clearbook_rollup.engine import trie
from clearbook_rollup.engine.changes import OFFER_CHANGE, Cause, entries, joined
from clearbook_rollup.engine.kernels import Records, Words, Workers, inner, kernel
from clearbook_rollup.engine.merkle import hashes_of, rehash
from clearbook_rollup.engine.table import Table
from clearbook_rollup.engine.trie import (
    MOST_DEPTH,
    SIDE_BY_SIDE,
    Forest,
    amount_below,
    descend,
    insert,
    nearest,
    remove,
    touch,
    walk,
)
from clearbook_rollup.engine.words import loaded, store
from clearbook_rollup.wire.parameters import MAX_AMOUNT

LIMIT_IN_WORD = 40
"""Where the limit is in a key's first word."""

CANCEL_ALL = -MAX_AMOUNT
"""As a change's amount: remove the offer, whatever is left of it."""

_CHANGES_A_TASK, _PAIRS_A_TASK = 2000, 100


class Books:
    def __init__(self, tokens: int, workers: Workers) -> None:
        self.tokens = tokens
        self.forest = trie.empty_forest(tokens * tokens)
        self._used = 1
        self._free = np.empty(0, np.int64)
        self._workers = workers
        self._changes: list[Records] = []

    def __len__(self) -> int:
        return self._used - 1 - len(self._free)

    def change(self, changes: Records) -> None:
        """Add each amount to its offer, creating or removing the offer as needed.

        An amount of `CANCEL_ALL` is overwritten with minus the amount that was removed.
        """
        self._apply(changes, 1)
        self._changes.append(changes)

    def take_changes(self) -> Records:
        taken, self._changes = joined(self._changes, OFFER_CHANGE), []
        return taken

    def redo(self, changes: Records) -> None:
        self._apply(changes, 1)

    def undo(self, changes: Records) -> None:
        self._apply(changes, -1)

    def snapshot(self) -> Records:
        """The changes that make these books from empty ones."""
        return self.offers_in(np.flatnonzero(self.forest.leaves["amount"][: self._used]))

    def offers_in(self, slots: Words) -> Records:
        return _as_placed(self.forest, slots)

    def slots_of(self, account: int) -> Words:
        slots = np.flatnonzero(self.forest.leaves["account"][: self._used] == account)
        return slots[self.forest.leaves["amount"][slots] > 0]

    def totals(self) -> Words:
        """What each pair has on offer."""
        roots = self.forest.roots
        return np.where(roots > 0, self.forest.branches["amount"][abs(roots)], self.forest.leaves["amount"][abs(roots)])

    def amounts_below(self, pairs: Words, keys: Words) -> Words:
        return _amounts_below(self.forest, pairs, keys)

    def amounts_up_to(self, pairs: Words, limits: Words) -> Words:
        """For each pair, the total on offer at limits up to and including the one given for it."""
        keys = np.zeros((len(pairs), 4), np.int64)
        keys[:, 0] = (limits + 1) << LIMIT_IN_WORD
        return self.amounts_below(pairs, keys)

    def fronts(self, pairs: Words, most: Words | int, amounts: Words | int, skipped: int = 0) -> tuple[Words, Words]:
        """The first offers of each pair, stopping after `most` offers or once they add up to its entry in `amounts`.

        Returns how many each pair gave, and all their slots.
        """
        bounds = np.empty((len(pairs), 3), np.int64)
        bounds[:, 0], bounds[:, 1], bounds[:, 2] = pairs, most, amounts
        parts = self._workers.split(lambda part: _fronts(self.forest, bounds[part], skipped), len(pairs), _PAIRS_A_TASK)
        counts, slots = map(np.concatenate, zip(*parts, strict=True))
        return counts, slots

    def roots(self) -> Table:
        """The trie of the books' roots. It is small, so it is built afresh."""
        rehash(self.forest, np.empty((0, 0), np.int64), self._workers)
        pairs = np.flatnonzero(self.forest.roots)
        keys = np.zeros((len(pairs), 4), np.int64)
        keys[:, 3] = pairs // self.tokens << 8 | pairs % self.tokens
        table, hashes = Table(4, self._workers), hashes_of(self.forest, self.forest.roots[pairs])
        table.add(entries(np.repeat(table.ensure(keys), 4), np.tile(np.arange(4), len(pairs)), hashes.ravel()))
        return table

    def copy(self) -> "Books":
        other = copy(self)
        other.forest = trie.copied(self.forest, self._used, self._used)
        self._changes = list(self._changes)  # The copy keeps the old list.
        return other

    def _apply(self, changes: Records, sign: int) -> None:
        """Apply the changes, or with `sign` -1 reverse them. One thread handles all the changes of a pair.

        Each change that may insert is given a free slot beforehand, and unused or freed slots are collected afterwards.
        """
        pairs = np.ascontiguousarray(changes["pair"])
        order = np.argsort(pairs, kind="stable")[::sign].copy()
        slots = np.zeros(len(changes), np.int64)
        adding = np.flatnonzero((sign * changes["amount"])[order] > 0)
        slots[adding] = self._take_slots(len(adding))

        sorted_pairs = sign * pairs[order]
        inside = sorted_pairs[self._workers.cuts(len(order), _CHANGES_A_TASK)[1:-1]]
        parts = [slice(*ends) for ends in pairwise([0, *np.searchsorted(sorted_pairs, inside), len(order)])]
        self._workers.each(lambda part: _apply(self.forest, changes, order[part], sign, slots[part]), parts)
        self._free = np.concatenate([self._free, slots[slots > 0]])

    def _take_slots(self, count: int) -> Words:
        kept = max(len(self._free) - count, 0)
        reused, self._free = self._free[kept:], self._free[:kept]
        first, last = self._used, self._used + count - len(reused)
        if last > len(self.forest.leaves):
            self.forest = trie.copied(self.forest, first, 2 * last)
        self._used = last
        return np.concatenate([reused, np.arange(first, last)])


@kernel
def _apply(forest: Forest, changes: Records, order: Words, sign: int, slots: Words) -> None:
    keys, nodes = np.empty((SIDE_BY_SIDE, 4), np.int64), np.empty(SIDE_BY_SIDE, np.int64)
    for n in range(len(order)):
        if n % SIDE_BY_SIDE == 0:
            _look_ahead(forest, changes, order, n, keys, nodes)
        change = changes[order[n]]
        pair, key, amount = int(change.pair), loaded(change.key), sign * change.amount
        slot = nearest(forest, pair, key)
        leaf = forest.leaves[slot]
        is_resting = slot > 0 and loaded(leaf.key) == key
        if sign > 0 and amount == CANCEL_ALL:
            amount = change.amount = -leaf.amount if is_resting else 0
        if not is_resting:
            if amount > 0:
                insert(forest, pair, key, amount, slots[n], slot)
                forest.leaves[slots[n]].account = change.account
                slots[n] = 0
        elif leaf.amount + amount:
            touch(forest, pair, key, -1, amount)
            leaf.amount += amount
            leaf.is_stale = True
        else:
            remove(forest, slot)
            slots[n] = slot


@inner
def _look_ahead(forest: Forest, changes: Records, order: Words, first: int, keys: Words, nodes: Words) -> None:
    """Load the paths of the next changes into the CPU's cache. It changes no result."""
    count = min(SIDE_BY_SIDE, len(order) - first)
    for n in range(count):
        change = changes[order[first + n]]
        nodes[n] = forest.roots[change.pair]
        for word in range(4):
            keys[n, word] = change.key[word]
    descend(forest, keys, nodes, count)


@kernel
def _as_placed(forest: Forest, slots: Words) -> Records:
    changes = np.empty(len(slots), OFFER_CHANGE)
    for n in range(len(slots)):
        change, leaf = changes[n], forest.leaves[slots[n]]
        store(change.key, loaded(leaf.key))
        change.amount, change.bought, change.account = leaf.amount, 0, leaf.account
        change.pair, change.cause = leaf.tree, Cause.PLACED.value
    return changes


@kernel
def _amounts_below(forest: Forest, pairs: Words, keys: Words) -> Words:
    amounts = np.empty(len(pairs), np.int64)
    for n in range(len(pairs)):
        amounts[n] = amount_below(forest, pairs[n], (keys[n, 0], keys[n, 1], keys[n, 2], keys[n, 3]))
    return amounts


@kernel
def _fronts(forest: Forest, bounds: Words, skipped: int) -> tuple[Words, Words]:
    counts, stack = np.empty(len(bounds), np.int64), np.empty(MOST_DEPTH + 2, np.int64)
    slots, total = np.empty(len(forest.leaves), np.int64), 0
    for n in range(len(bounds)):
        counts[n] = walk(forest, bounds[n, 0], skipped, bounds[n, 1], bounds[n, 2], stack, slots[total:])
        total += counts[n]
    return counts, slots[:total]
