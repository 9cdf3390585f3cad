"""The LOBSTER paper's three ways to find a claim range, by the length of the queue."""

import random
from collections.abc import Iterator, Sequence
from itertools import pairwise

from clearbook.chain.abi import Abi
from clearbook.chain.rpc import chunks
from clearbook.toolchain.compiler import compile_sources, source_name, with_imports
from clearbook_bench.chains.chain import OPERATOR, Chain, Gas, Message
from clearbook_bench.chains.forks import open_chain
from clearbook_bench.plan import Plan
from clearbook_bench.results.rows import Dimension, Row, gas_row, mean, past_limit

CONTRACTS = {"brute-force": "BruteForceSums", "prefix-sums": "PrefixSums", "segment-tree": "TreeSums"}

_SAMPLES = 8
_PUSHED_AT_ONCE = 4_096


class Sums:
    """One of the contracts in `QueueSums.sol`."""

    def __init__(self, chain: Chain, method: str) -> None:
        source = source_name("QueueSums")
        built = compile_sources(with_imports(source), source, CONTRACTS[method])
        self._chain, self._abi, self._address = chain, Abi(built.abi), chain.deploy(built)

    def push(self, sizes: Sequence[int]) -> None:
        self._chain.send_all([self._message("push", some) for some in chunks(sizes, _PUSHED_AT_ONCE)])

    def query(self, index: int) -> Message:
        return self._message("sumBefore", index)

    def update(self, index: int, amount: int) -> Message:
        return self._message("reduce", index, amount)

    def _message(self, function: str, *arguments: object) -> Message:
        return Message(OPERATOR, self._address, self._abi.encode(function, *arguments))


def measure(plan: Plan, fork: str, method: str) -> list[Row]:
    rng, lengths, limit = random.Random(plan.seed), plan.sizes(fork), plan.limit(fork)
    sizes = [rng.randint(100, 5000) * 10**6 for _ in range(max(lengths))]
    rows: list[Row] = []
    with open_chain(fork) as chain:
        sums = Sums(chain, method)
        for shorter, length in pairwise((0, *lengths)):
            sums.push(sizes[shorter:length])
            chain.save()
            places = _spread(length, random.Random(f"{plan.seed} {length}"))
            dimensions: dict[str, Dimension] = {"venue": "book", "queue": method, "fork": fork, "orders": length}
            for name, what, messages in (
                ("query_mean", "a query", [sums.query(index) for index in places]),
                ("query_last", "a query", [sums.query(length - 1)]),
                ("update_mean", "an update", [sums.update(index, sizes[index]) for index in places]),
                ("update_first", "an update", [sums.update(0, sizes[0])]),
            ):
                gas = list(_each_alone(chain, messages, limit))
                problem = None if all(each.fits for each in gas) else past_limit(what, limit)
                rows.append(gas_row(name, mean(each.used for each in gas), dimensions, problem))
    return rows


def _spread(length: int, rng: random.Random) -> list[int]:
    """A random place in each eighth of the queue. The middle alone would flatter a tree, for it starts a node."""
    return [int((part + rng.random()) * length / _SAMPLES) for part in range(_SAMPLES)]


def _each_alone(chain: Chain, messages: Sequence[Message], limit: int) -> Iterator[Gas]:
    for message in messages:
        yield chain.measure(message, limit)
        chain.restore()
