"""What an order file comes to on `BatchExchange`, worked out with no chain."""

import time
from collections import Counter
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from clearbook.chain.signers import devnet_accounts
from clearbook.models.batch_form import CANCELLED, ChainSolution, as_batch, as_clearing, derive_fills
from clearbook.models.batch_rules import check
from clearbook.orders.batch import Batch
from clearbook.prover.on_chain import prove
from clearbook.prover.queues import Queues, prepare
from clearbook.prover.result import Result, Settings
from clearbook.prover.solution import Solution
from clearbook.prover.utility import lost_utility
from clearbook.venues.batch_replay_file import BatchFile


class Trades(NamedTuple):
    """In atoms."""

    fills: Sequence[tuple[int, int]]
    """What each order sold and bought."""
    changes: Mapping[str, Sequence[int]]
    """By trader, then by token."""


@dataclass(frozen=True)
class Proof:
    on_chain: ChainSolution
    """For the first batch of a new exchange, from the devnet's first account."""
    batch: Batch
    """The orders that stand, as placed, under the file's numbers and traders."""
    solution: Solution
    trades: Trades

    @property
    def pair_price(self) -> Decimal | None:
        """Of a single-pair file, if it trades."""
        return self.solution.prices["BASE"] if self.solution.fills else None


def prove_file(file: BatchFile, read_seconds: float) -> Proof:
    orders = [CANCELLED if each.cancelled_by else each.order for each in file.orders]
    standing = [each for each in file.orders if not each.cancelled_by]
    uses = Counter(token for each in standing for token in each.order[:2])
    reference = 1 if file.is_single_pair else max(range(len(file.tokens)), key=uses.__getitem__)
    rules, settings = file.terms.rules, Settings(reference=reference)

    started = time.perf_counter()
    on_chain = prove(orders, file.tokens, rules, batch=1, prover=devnet_accounts()[0].address, settings=settings)
    proved = time.perf_counter()
    owners = {name: index for index, name in enumerate(file.traders)}
    batch = replace(
        as_batch(orders, file.tokens),
        traders=list(owners),
        numbers=np.array([each.number for each in standing], dtype=np.int64),
        owner=np.array([owners[each.trader] for each in standing], dtype=np.int64),
    )
    clearing = as_clearing(orders, rules, on_chain)
    result = Result(
        clearing=clearing,
        verdict=check(batch, rules, clearing, on_chain=True),
        lost_utility=lost_utility(batch, _queues(batch), rules, clearing) if standing else 0.0,
        reference=reference,
        methods=(),
        iterations=0,
        timed_out=False,
        seconds={"prices": proved - started, "check": time.perf_counter() - proved, "load": 0.0},
    )

    fills = derive_fills(orders, rules, on_chain)
    changes = {name: [0] * len(file.tokens) for name in owners}
    for each, (sold, bought) in zip(file.orders, fills, strict=True):
        changes[each.trader][each.order.sell] -= sold
        changes[each.trader][each.order.buy] += bought
    solution = Solution(batch, rules, result, method=settings.method, read_seconds=read_seconds)
    return Proof(on_chain, batch, solution, Trades(fills, changes))


def _queues(batch: Batch) -> Queues:
    with ThreadPoolExecutor(1) as pool:
        return prepare(batch, pool)
