"""A batch as the search reads it: the orders that can sell something, by pair, and within a pair by limit."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from clearbook.orders.batch import Batch, Floats, Indexes, Integers, integers
from clearbook.prover.compiled import compiled
from clearbook.prover.graph import Block, rank_tokens, split_into_blocks

NOT_SHARED = -1

_MOST_COUNTED_PAIRS = 1 << 22
_ORDERS_PER_TASK = 20_000


class Sums(NamedTuple):
    """Running totals within each pair (SPEEDEX, Appendix G), up to and including each order."""

    amount: Floats
    amount_times_limit: Floats


@dataclass(frozen=True, eq=False)
class Queues:
    """Pair `p` has the positions from `start[p]` up to `start[p + 1]`. Equal limits are in the order of placement."""

    start: Indexes
    sell: Indexes
    buy: Indexes
    """By pair."""
    order: Indexes
    limit: Floats
    cap: Floats
    """By position: the index in the batch, its limit, and the lesser of its `max_sell` and its owner's balance."""
    exact_cap: Integers
    """By index in the batch."""
    buy_cap: Floats | None
    """By position. None if no order has a `max_buy`."""
    shared: Indexes | None
    """By position: the balance for which the order competes with others, or `NOT_SHARED`. None if no order does."""
    balances: list[int]
    """The shared balances, which `shared` indexes."""
    ranks: list[int]
    blocks: list[Block]

    @cached_property
    def sizes(self) -> Indexes:
        return np.diff(self.start)

    def spread(self, by_pair: Floats) -> Floats:
        """A value for each position, from one for each pair."""
        return np.repeat(by_pair, self.sizes)

    def positions(self, pairs: Indexes) -> Indexes:
        sizes = self.sizes[pairs]
        skipped: Indexes = np.repeat(self.start[pairs] - (np.cumsum(sizes) - sizes), sizes)
        return skipped + np.arange(len(skipped))

    @cached_property
    def is_plain(self) -> NDArray[np.bool_]:
        """By position: whether an order's cap is the same at any prices."""
        plain = np.ones(len(self.order), dtype=bool) if self.buy_cap is None else np.isinf(self.buy_cap)
        return plain if self.shared is None else plain & (self.shared == NOT_SHARED)

    def caps_at(self, rate: Floats) -> Floats:
        """What each order can sell at these rates, one for each position. A shared balance goes to the best margins."""
        if self.buy_cap is None and self.shared is None:
            return self.cap
        with np.errstate(divide="ignore", over="ignore", invalid="ignore"):
            caps = self.cap.copy() if self.buy_cap is None else np.fmin(self.cap, self.buy_cap / rate)
            if self.shared is not None:
                sharing = np.flatnonzero(self.shared != NOT_SHARED)
                sharing = sharing[np.argsort(self.limit[sharing] / rate[sharing], kind="stable")]
                left = [float(balance) for balance in self.balances]
                for position, shared in zip(sharing.tolist(), self.shared[sharing].tolist(), strict=True):
                    caps[position] = min(caps[position], left[shared])
                    left[shared] -= caps[position]
        return np.minimum(caps, 2.0**256)

    def sums(self, caps: Floats) -> Sums:
        return Sums(*_running_totals(self.start, caps, self.limit))


def prepare(batch: Batch, pool: Executor) -> Queues:
    exact_cap, cap = _caps(batch)
    tokens = len(batch.tokens)
    keys = np.where((cap > 0) & (batch.rough_buy > 0), batch.sell * tokens + batch.buy, -1)
    pairs, start, order, limit = _group_by_pair(keys, tokens * tokens, batch.rough_limit)

    sorted_cap = np.empty(len(order))
    cuts = np.unique(np.r_[np.searchsorted(start, np.arange(0, len(order), _ORDERS_PER_TASK)), len(pairs)])
    starts = [start[first : last + 1] for first, last in pairwise(cuts)]
    list(pool.map(lambda some: _sort_pairs(some, order, limit, cap, sorted_cap), starts))

    sell, buy = np.divmod(pairs, max(tokens, 1))
    edges = list(zip(sell.tolist(), buy.tolist(), strict=True))
    ranks = rank_tokens(tokens, edges)
    shared, balances, tied = _shared_balances(batch, exact_cap, order, start, ranks)
    buy_cap = batch.rough_buy[order] if np.isfinite(batch.rough_buy).any() else None
    blocks = split_into_blocks(edges, ranks, tied)
    return Queues(start, sell, buy, order, limit, sorted_cap, exact_cap, buy_cap, shared, balances, ranks, blocks)


def _caps(batch: Batch) -> tuple[Integers, Floats]:
    if batch.balances is None:
        return batch.max_sell, batch.rough_sell
    held = [batch.balances.get(key, 0) for key in zip(batch.owner.tolist(), batch.sell.tolist(), strict=True)]
    caps = integers([own if most is None else min(own, most) for own, most in zip(held, batch.max_sell, strict=True)])
    return caps, caps.astype(np.float64)


def _shared_balances(
    batch: Batch, caps: Integers, order: Indexes, start: Indexes, ranks: list[int]
) -> tuple[Indexes | None, list[int], set[int]]:
    """The balances that cannot fund all their orders, and the pairs that such a balance ties to another pair."""
    if batch.balances is None:
        return None, [], set()
    claims: dict[tuple[int, int], list[int]] = {}
    columns = (column[order].tolist() for column in (batch.owner, batch.sell, batch.buy))
    for position, (owner, sell, buy) in enumerate(zip(*columns, strict=True)):
        if ranks[sell] == ranks[buy]:
            claims.setdefault((owner, sell), []).append(position)

    shared = np.full(len(order), NOT_SHARED)
    balances: list[int] = []
    tied: set[int] = set()
    for key, positions in claims.items():
        if len(positions) > 1 and caps[order[positions]].sum() > batch.balances[key]:
            shared[positions] = len(balances)
            balances.append(batch.balances[key])
            if len(pairs := set((np.searchsorted(start, positions, "right") - 1).tolist())) > 1:
                tied |= pairs
    return (shared if balances else None), balances, tied


def _group_by_pair(keys: Indexes, possible: int, limit: Floats) -> tuple[Indexes, Indexes, Indexes, Floats]:
    """The keys in use, and their orders side by side. A negative key is left out."""
    if possible > _MOST_COUNTED_PAIRS:
        named = np.unique(keys[keys >= 0])
        return named, *_group_by_pair(np.where(keys < 0, -1, np.searchsorted(named, keys)), 0, limit)[1:]
    counts = np.bincount(keys + 1, minlength=1)[1:]
    used = np.flatnonzero(counts)
    ends = np.cumsum(counts)
    return used, np.r_[0, ends[used]], *_scatter(keys, ends - counts, limit, counts.sum())


@compiled
def _scatter(keys: Indexes, cursor: Indexes, limit: Floats, total: int) -> tuple[Indexes, Floats]:
    order, limits = np.empty(total, np.int64), np.empty(total)
    for index in range(len(keys)):
        key = keys[index]
        if key >= 0:
            order[cursor[key]] = index
            limits[cursor[key]] = limit[index]
            cursor[key] += 1
    return order, limits


@compiled
def _sort_pairs(start: Indexes, order: Indexes, limit: Floats, cap: Floats, sorted_cap: Floats) -> None:
    for pair in range(len(start) - 1):
        first, last = start[pair], start[pair + 1]
        orders, limits = order[first:last].copy(), limit[first:last].copy()
        for position, source in enumerate(np.argsort(limits, kind="mergesort")):
            order[first + position], limit[first + position] = orders[source], limits[source]
    for position in range(start[0], start[-1]):
        sorted_cap[position] = cap[order[position]]


@compiled
def _running_totals(start: Indexes, caps: Floats, limit: Floats) -> tuple[Floats, Floats]:
    amounts, products = np.empty(len(caps)), np.empty(len(caps))
    for pair in range(len(start) - 1):
        amount = product = 0.0
        for position in range(start[pair], start[pair + 1]):
            amount += caps[position]
            product += caps[position] * limit[position]
            amounts[position], products[position] = amount, product
    return amounts, products


@compiled
def end_of_limits(limit: Floats, first: int, last: int, rate: float) -> int:
    """The first position from `first` up to `last` whose limit is above `rate`."""
    while first < last:
        middle = (first + last) >> 1
        if limit[middle] <= rate:
            first = middle + 1
        else:
            last = middle
    return first
