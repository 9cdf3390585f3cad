"""The graph of tokens, in which each pair with orders is an edge from what it sells to what it buys."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from clearbook.orders.batch import Indexes


def rank_tokens(tokens: int, edges: Sequence[tuple[int, int]]) -> list[int]:
    """Number the strongly connected components so that no edge leads down (Kosaraju's algorithm)."""
    forward: list[list[int]] = [[] for _ in range(tokens)]
    backward: list[list[int]] = [[] for _ in range(tokens)]
    for sell, buy in edges:
        forward[sell].append(buy)
        backward[buy].append(sell)

    finished, seen = [], [False] * tokens
    for root in range(tokens):
        stack = [] if seen[root] else [(root, iter(forward[root]))]
        seen[root] = True
        while stack:
            following = next((each for each in stack[-1][1] if not seen[each]), None)
            if following is None:
                finished.append(stack.pop()[0])
            else:
                seen[following] = True
                stack.append((following, iter(forward[following])))

    ranks, rank = [-1] * tokens, 0
    for root in reversed(finished):
        if ranks[root] < 0:
            ranks[root], members = rank, [root]
            for member in members:
                for earlier in backward[member]:
                    if ranks[earlier] < 0:
                        ranks[earlier] = rank
                        members.append(earlier)
            rank += 1
    return ranks


class Block(NamedTuple):
    """A market that can be solved alone. `sell` and `buy` are its pairs' positions in `tokens`."""

    tokens: Indexes
    pairs: Indexes
    sell: Indexes
    buy: Indexes
    on_hub: bool
    """Whether its first token has its price from an earlier block, to which this one must be scaled."""


def split_into_blocks(edges: Sequence[tuple[int, int]], ranks: Sequence[int], tied: Collection[int]) -> list[Block]:
    """Each component's core, and after the cores each token that trades against one hub only (SPEEDEX, Appendix E).

    A pair in `tied` shares a balance with another pair, so it stays in the core.
    """
    pairs = {edge: pair for pair, edge in enumerate(edges) if ranks[edge[0]] == ranks[edge[1]]}
    neighbours: dict[int, set[int]] = defaultdict(set)
    for sell, buy in pairs:
        neighbours[sell].add(buy)
        neighbours[buy].add(sell)

    spokes = []
    waiting = sorted(neighbours)
    for token in waiting:
        if len(neighbours[token]) == 1:
            (hub,) = neighbours[token]
            if pairs[hub, token] not in tied:
                both = np.array([pairs.pop((hub, token)), pairs.pop((token, hub))])
                spokes.append(Block(np.array([hub, token]), both, np.array([0, 1]), np.array([1, 0]), on_hub=True))
                neighbours[token].clear()
                neighbours[hub].remove(token)
                waiting.append(hub)

    cores = defaultdict(list)
    for (sell, buy), pair in pairs.items():
        cores[ranks[sell]].append((pair, sell, buy))
    blocks = []
    for core in map(np.array, cores.values()):
        tokens, positions = np.unique(core[:, 1:].T.ravel(), return_inverse=True)
        blocks.append(Block(tokens, core[:, 0].copy(), positions[: len(core)], positions[len(core) :], on_hub=False))
    return blocks + spokes[::-1]
