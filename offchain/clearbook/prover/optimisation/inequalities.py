"""The valid inequalities (17) to (19).

A switch is a claim about a pair's ratio of prices: on, it is at least the threshold, and off, the opposite ratio is
above the threshold's inverse. Ratios around a cycle multiply to 1, so claims whose bounds multiply to more cannot all
hold. With switches that are all on that is (18), with all off (19), and on one pair (17). Mixed cycles come free.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeAlias

import numpy as np

from clearbook.prover.optimisation.base_model import BaseModel
from clearbook.prover.optimisation.market import TOUCH

Switches: TypeAlias = dict[tuple[int, int, float], int]
"""By the token sold, the token bought and the threshold."""

_CLEAR = 10 * TOUCH
"""Limits that touch may trade together, so a cycle's bounds must pass 1 by this much."""

_ROWS_PER_SWITCH = 20


class Claim(NamedTuple):
    """If the switch is in this state, the logarithm of the pair's ratio is at least `bound`."""

    bound: float
    is_on: bool
    switch: int


def add_inequalities(base: BaseModel, switches: Switches, *, pairs: bool) -> None:
    """Without `pairs`, only those on cycles of three tokens."""
    claims: dict[tuple[int, int], list[Claim]] = defaultdict(list)
    for (sell, buy, threshold), switch in switches.items():
        claims[sell, buy].append(Claim(math.log(threshold), True, switch))
        claims[buy, sell].append(Claim(-math.log(threshold), False, switch))
    for line in claims.values():
        line.sort()

    conflicts = [each for (a, b), line in claims.items() if pairs and a < b for each in _on_a_pair(line)]
    # A pair with m claims has about m² conflicts in each of its triangles. Too many slow every node down.
    step = 1
    while len(more := list(_on_triangles(claims, step))) > _ROWS_PER_SWITCH * len(switches):
        step += 1 + step // 2
    for conflict in conflicts + more:
        terms = [(claim.switch, 1.0 if claim.is_on else -1.0) for claim in conflict]
        base.program.add(terms, high=sum(claim.is_on for claim in conflict) - 1)


def _on_a_pair(line: Sequence[Claim]) -> Iterator[list[Claim]]:
    """Each claim implies the one before it. Every other inequality on the pair follows from that chain."""
    for weaker, stronger in pairwise(line):
        if stronger.bound - weaker.bound > _CLEAR or weaker.is_on == stronger.is_on:
            yield [stronger, weaker._replace(is_on=not weaker.is_on)]


def _on_triangles(claims: dict[tuple[int, int], list[Claim]], step: int) -> Iterator[list[Claim]]:
    """Among every `step`-th claim of each pair, the conflicts in which no claim could be a weaker one."""
    lines = {pair: some for pair, line in claims.items() if (some := line[step // 2 :: step])}
    bounds = {pair: np.array([claim.bound for claim in line]) for pair, line in lines.items()}
    onward = defaultdict(list)
    for a, b in lines:
        onward[a].append(b)
    for a, b in lines:
        for c in onward[b]:
            if a < min(b, c) and (c, a) in lines:
                third = np.searchsorted(bounds[c, a], _CLEAR - np.add.outer(bounds[a, b], bounds[b, c]), "right")
                padded = np.pad(third, ((1, 0), (1, 0)), constant_values=len(lines[c, a]))
                for i, j in np.argwhere((third < padded[:-1, 1:]) & (third < padded[1:, :-1])).tolist():
                    yield [lines[a, b][i], lines[b, c][j], lines[c, a][third[i, j]]]
