"""Hashing what has changed in a forest, a level at a time."""

import numpy as np
from numpy.typing import NDArray

from clearbook_rollup.engine.keccak import LANES, STATE_SHAPE, hash_lanes
from clearbook_rollup.engine.kernels import Words, Workers, inner, kernel
from clearbook_rollup.engine.trie import MOST_DEPTH, Forest
from clearbook_rollup.engine.words import swapped
from clearbook_rollup.wire.hashing import ZERO

_TASKS = 256
_SHARED_FROM = 4096
"""A forest with fewer slots than this is hashed faster by one thread."""

_AT_ONCE = 16
"""How many subtrees are hashed together: enough to fill the lanes, and few enough to stay in the CPU's cache."""

_LEAF_BYTES, _BRANCH_BYTES = 41, 82

Nodes = NDArray[np.int32]


def rehash(forest: Forest, values: Words, workers: Workers) -> None:
    """`values` has a row for each slot, or no columns."""
    nodes = forest.roots[forest.roots != 0]
    if len(forest.leaves) >= _SHARED_FROM:
        subtrees = nodes
        while 0 < len(subtrees) < _TASKS:
            subtrees = subtrees[subtrees > 0]
            subtrees = forest.branches["children"][subtrees[forest.branches["is_stale"][subtrees]]].ravel()
        workers.split(lambda part: _rehash(forest, values, subtrees[part]), len(subtrees), _AT_ONCE)
    _rehash(forest, values, nodes)


def hash_of(forest: Forest, node: int) -> bytes:
    if not node:
        return ZERO
    return bytes((forest.branches[node] if node > 0 else forest.leaves[-node])["hash"].tobytes())


def hashes_of(forest: Forest, nodes: Nodes) -> Words:
    """As big-endian numbers, which is how a leaf's value is kept."""
    slots = np.abs(nodes)
    return np.where(nodes[:, None] > 0, forest.branches["hash"][slots], forest.leaves["hash"][slots]).byteswap()


@kernel
def _rehash(forest: Forest, values: Words, nodes: Nodes) -> None:
    rows, state = np.zeros((LANES, 11 + values.shape[1]), np.int64), np.empty(STATE_SHAPE, np.int64)
    branches, leaves = np.empty(len(forest.leaves), np.int32), np.empty(len(forest.leaves), np.int32)
    level_ends = np.zeros(MOST_DEPTH + 2, np.int64)
    for first in range(0, len(nodes), _AT_ONCE):
        found = 0, 0
        for place in range(first, min(first + _AT_ONCE, len(nodes))):
            found = _note_if_stale(forest, nodes[place], branches, leaves, found)
        depth = 0
        while found[0] > level_ends[depth]:
            depth += 1
            level_ends[depth] = found[0]
            for place in range(level_ends[depth - 1], level_ends[depth]):
                for side in range(2):
                    child = forest.branches[branches[place]].children[side]
                    found = _note_if_stale(forest, child, branches, leaves, found)

        for start in range(0, found[1], LANES):
            _hash_leaves(forest, values, leaves, start, min(LANES, found[1] - start), rows, state)
        for level in range(depth, 0, -1):
            for start in range(level_ends[level - 1], level_ends[level], LANES):
                _hash_branches(forest, branches, start, min(LANES, level_ends[level] - start), rows, state)


@inner
def _note_if_stale(
    forest: Forest, node: int, branches: Nodes, leaves: Nodes, found: tuple[int, int]
) -> tuple[int, int]:
    """It counts and does not branch on staleness, so that the processor can wait for many nodes at once."""
    if node > 0:
        branches[found[0]] = node
        return found[0] + forest.branches[node].is_stale, found[1]
    leaves[found[1]] = -node
    return found[0], found[1] + forest.leaves[-node].is_stale


@inner
def _hash_leaves(
    forest: Forest, values: Words, slots: Nodes, start: int, count: int, rows: Words, state: Words
) -> None:
    width = values.shape[1]
    for lane in range(count):
        slot = slots[start + lane]
        for word in range(4):
            rows[lane, word] = swapped(forest.leaves[slot].key[word])
        rows[lane, 4] = swapped(forest.leaves[slot].amount)
        for word in range(width):
            rows[lane, 5 + word] = swapped(values[slot, word])
        rows[lane, 5 + width] = 0
    hash_lanes(rows, _LEAF_BYTES + 8 * width, state)
    for lane in range(count):
        leaf = forest.leaves[slots[start + lane]]
        leaf.is_stale = False
        for word in range(4):
            leaf.hash[word] = state[word, lane]


@inner
def _hash_branches(forest: Forest, slots: Nodes, start: int, count: int, rows: Words, state: Words) -> None:
    for lane in range(count):
        branch = forest.branches[slots[start + lane]]
        for side in range(2):
            child = branch.children[side]
            if child > 0:
                digest, amount = forest.branches[child].hash, forest.branches[child].amount
            else:
                digest, amount = forest.leaves[-child].hash, forest.leaves[-child].amount
            for word in range(4):
                rows[lane, 4 * side + word] = digest[word]
            rows[lane, 8 + side] = swapped(amount)
        rows[lane, 10] = branch.bit | 1 << 8
    hash_lanes(rows, _BRANCH_BYTES, state)
    for lane in range(count):
        branch = forest.branches[slots[start + lane]]
        branch.is_stale = False
        for word in range(4):
            branch.hash[word] = state[word, lane]
