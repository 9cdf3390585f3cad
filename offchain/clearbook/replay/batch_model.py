"""What an order file comes to on `BatchExchange`, worked out with no chain."""

import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import partial
from typing import NamedTuple

import numpy as np

from clearbook.chain.signers import devnet_accounts
from clearbook.orders.batch import Batch
from clearbook.prover.check import Clearing, Rules, Verdict, check
from clearbook.prover.queues import Queues, prepare
from clearbook.prover.result import Result, Settings
from clearbook.prover.solutions.solution import Solution
from clearbook.prover.utility import lost_utility
from clearbook.venues.batch.form import CANCELLED, ChainSolution, as_batch, as_clearing, derive_fills
from clearbook.venues.batch.proving import prove
from clearbook.venues.multi.order_file import BatchFile


class Trades(NamedTuple):
    """In atoms."""

    fills: Sequence[tuple[int, int]]
    """What each order sold and bought."""
    changes: Mapping[str, Sequence[int]]
    """By trader, then by token."""


@dataclass(frozen=True)
class Cleared:
    batch: Batch
    """The orders that stand, as placed, under the file's numbers and traders."""
    solution: Solution
    trades: Trades

    @property
    def pair_price(self) -> Decimal | None:
        """Of a single-pair file, if it trades."""
        return self.solution.prices["BASE"] if self.solution.fills else None


@dataclass(frozen=True)
class Proof(Cleared):
    on_chain: ChainSolution
    """For the first batch of a new exchange, from the devnet's first account."""


def prove_file(file: BatchFile, read_seconds: float) -> Proof:
    orders = [CANCELLED if each.cancelled_by else each.order for each in file.orders]
    rules, settings = file.terms.rules, Settings(reference=reference_of(file))
    started = time.perf_counter()
    on_chain = prove(orders, file.tokens, rules, batch=1, prover=devnet_accounts()[0].address, settings=settings)
    solve_seconds = time.perf_counter() - started

    batch, clearing = standing_batch(file), as_clearing(orders, rules, on_chain)
    solution = judged(file, batch, clearing, partial(check, on_chain=True), read_seconds, solve_seconds)
    return Proof(batch, solution, trades_of(file, derive_fills(orders, rules, on_chain)), on_chain)


def reference_of(file: BatchFile) -> int:
    """QUOTE, or the token with the most orders."""
    uses = Counter(token for each in file.orders if not each.cancelled_by for token in each.order[:2])
    return 1 if file.is_single_pair else max(range(len(file.tokens)), key=uses.__getitem__)


def standing_batch(file: BatchFile) -> Batch:
    standing = [each for each in file.orders if not each.cancelled_by]
    owners = {name: index for index, name in enumerate(file.traders)}
    return replace(
        as_batch([each.order for each in standing], file.tokens),
        traders=list(owners),
        numbers=np.array([each.number for each in standing], dtype=np.int64),
        owner=np.array([owners[each.trader] for each in standing], dtype=np.int64),
    )


def judged(
    file: BatchFile,
    batch: Batch,
    clearing: Clearing,
    judge: Callable[[Batch, Rules, Clearing], Verdict],
    read_seconds: float,
    solve_seconds: float,
) -> Solution:
    rules, started = file.terms.rules, time.perf_counter()
    result = Result(
        clearing=clearing,
        verdict=judge(batch, rules, clearing),
        lost_utility=lost_utility(batch, _queues(batch), rules, clearing) if len(batch) else 0.0,
        reference=reference_of(file),
        methods=(),
        iterations=0,
        timed_out=False,
        seconds={"prices": solve_seconds, "check": time.perf_counter() - started, "load": 0.0},
    )
    return Solution(batch, rules, result, method=Settings().method, read_seconds=read_seconds)


def trades_of(file: BatchFile, fills: Sequence[tuple[int, int]]) -> Trades:
    changes = {name: [0] * len(file.terms.units) for name in file.traders}
    for each, (sold, bought) in zip(file.orders, fills, strict=True):
        changes[each.trader][each.order.sell] -= sold
        changes[each.trader][each.order.buy] += bought
    return Trades(fills, changes)


def _queues(batch: Batch) -> Queues:
    with ThreadPoolExecutor(1) as pool:
        return prepare(batch, pool)
