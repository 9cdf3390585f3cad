"""The segment tree and the bitmap heap, against a dict and a sorted list."""

import random
from bisect import bisect_left, insort
from collections import Counter

import pytest

from clearbook.chain.limits import GAS_CAP
from support.raw import Raw

WRAP = 2**64
NONE = 2**20
LENGTHS = [1, 2, 3, 4, 5, *(32**height + step for height in range(1, 7) for step in (-1, 0, 1, 2, 33)), 2**32 - 1]


def batches(items, size):
    return [items[n : n + size] for n in range(0, len(items), size)]


class Tree:
    def __init__(self, net):
        self.harness, self.sender, self.items = Raw.deploy(net, "BookHarness"), net.accounts[0], Counter()

    def grow_to(self, length):
        self.harness.growTo(length, sender=self.sender, gas=GAS_CAP)

    def add(self, indexes, amounts):
        self.harness.add(indexes, amounts, sender=self.sender, gas=GAS_CAP)
        for index, amount in zip(indexes, amounts, strict=True):
            self.items[index] += amount

    def check(self, indexes):
        expected = [sum(amount for at, amount in self.items.items() if at < index) % WRAP for index in indexes]
        assert list(self.harness.sumsBefore(indexes)) == expected


class Heap:
    """Checks the least key after every step."""

    def __init__(self, net):
        self.harness, self.sender, self.keys = Raw.deploy(net, "BookHarness"), net.accounts[0], [NONE]

    def insert(self, keys):
        self._apply(self.harness.insert, keys, lambda key: insort(self.keys, key))

    def remove(self, keys):
        self._apply(self.harness.remove, keys, self.keys.remove)

    def _apply(self, function, keys, step):
        for batch in batches(keys, 500):
            expected = []
            for key in batch:
                step(key)
                expected.append(self.keys[0])
            (event,) = self.harness.events(function(batch, sender=self.sender, gas=GAS_CAP), "Least")
            assert list(event["keys"]) == expected

    def check(self, firsts):
        for batch in batches(firsts, 1000):
            expected = [self.keys[bisect_left(self.keys, min(first, NONE))] for first in batch]
            assert list(self.harness.next(batch)) == expected


@pytest.mark.parametrize(
    "amounts",
    [range(1, 1000), range(WRAP - 2**62, WRAP - 2**62 + 1000), [1, WRAP - 1]],
    ids=["small", "wrapping", "extremes"],
)
def test_prefix_sums_hold_at_every_height(net, amounts):
    tree, rng = Tree(net), random.Random(1)
    for length in LENGTHS:
        tree.grow_to(length)
        edges = [index for index in (0, *LENGTHS, length - 2, length - 1) if 0 <= index < length]
        tree.check(edges[-6:])
        indexes = [length - 1, *rng.choices(edges, k=3), *(rng.randrange(length) for _ in range(3))]
        tree.add(indexes, rng.choices(amounts, k=len(indexes)))
        tree.check([*edges[-12:], *indexes, *(index + 1 for index in indexes if index + 1 < length)])


@pytest.mark.parametrize("first_total", [0, WRAP])
def test_a_tree_that_grows_with_a_total_of_zero_keeps_its_items(net, first_total):
    tree = Tree(net)
    tree.grow_to(32)
    tree.add([3, 17], [first_total // 2] * 2)
    tree.grow_to(40_000)
    tree.add([5, 32_768], [7, 9])
    tree.check([0, 3, 4, 6, 17, 18, 32, 1024, 32_768, 32_769, 39_999])


def test_a_lane_that_wraps_leaves_its_neighbours_alone(net):
    tree, rng = Tree(net), random.Random(2)
    tree.grow_to(140)
    for _ in range(3):
        tree.add(list(range(140)), [WRAP - rng.randrange(1, 9) for _ in range(140)])
        tree.check(list(range(140)))


def test_an_empty_heap_has_no_key(net):
    heap = Heap(net)
    assert heap.harness.least() == NONE
    heap.check([0, 255, 256, 65_535, NONE - 1, NONE, NONE + 1, 2**256 - 1])


def test_the_heap_crosses_every_word_boundary(net):
    heap = Heap(net)
    lasts = list(range(255, NONE, 256))
    firsts = [key - 255 for key in lasts]
    heap.insert(firsts[::-1])
    heap.check(lasts)
    heap.insert(lasts)
    heap.remove(firsts)
    heap.remove(lasts)
    heap.check([0, NONE - 1])


def test_the_heap_crosses_empty_branches(net):
    heap = Heap(net)
    edges = [key for branch in range(0, NONE, 2**16) for key in (branch, branch + 2**16 - 1)]
    for key in edges:
        heap.insert([key])
        heap.check([*edges, key + 1])
        heap.remove([key])
    heap.check(edges)


@pytest.mark.parametrize("seed", range(2))
def test_the_heap_follows_a_sorted_list(net, seed):
    heap, rng = Heap(net), random.Random(seed)
    centres = [0, NONE, *(rng.randrange(16) << 16 for _ in range(3)), *(rng.randrange(4096) << 8 for _ in range(5))]
    pool = sorted({(centre + step) % NONE for centre in centres for step in (-257, -256, -2, -1, 0, 1, 255, 256)})
    for _ in range(12):
        absent = [key for key in pool if key not in heap.keys]
        heap.insert(rng.sample(absent, rng.randint(1, len(absent))))
        heap.check(pool)
        present = heap.keys[:-1]
        heap.remove(rng.sample(present, rng.randint(1, len(present))))
        heap.check(pool)
