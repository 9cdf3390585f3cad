"""What the multi-token venues share in playing an order file with no chain."""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from clearbook.orders.amounts import Number
from clearbook.orders.batch import Batch
from clearbook.prover.api import read_rules
from clearbook.prover.check import Clearing, Rules, Verdict
from clearbook.prover.queues import prepare
from clearbook.prover.result import Result, Settings
from clearbook.prover.solutions.solution import Solution
from clearbook.prover.utility import lost_utility
from clearbook.venues.multi.order import ChainOrder, as_batch
from clearbook.venues.multi.order_file import BatchFile, FileOrder, read_batch_file
from clearbook.venues.multi.terms import loosest_terms
from clearbook.venues.protocol import Player

Fills = Sequence[tuple[int, int]]
"""The atoms that each of a file's orders sold and bought."""


@dataclass(frozen=True)
class MultiOutcome:
    file: BatchFile
    slippage: Fraction
    """The share by which a market order's limit lies under the file's own equilibrium."""
    batch: Batch
    """The orders that were not cancelled, under the file's numbers and traders."""
    solution: Solution
    fills: Fills
    changes: Mapping[str, Sequence[int]]
    """The atoms that each trader gained, by token."""


class MultiPlayer(Player):
    """A subclass adds a `close` that clears the orders in `submitted`, and passes the result to `record`."""

    def __init__(
        self,
        orders: Path,
        *,
        decimals: Mapping[str, int],
        slippage: Fraction,
        commission: Number | None = None,
        tolerance: Number | None = None,
    ) -> None:
        self.rules = read_rules(commission, tolerance, Rules())
        started = time.perf_counter()
        self.file = file = self.read(orders, decimals, slippage)
        self._slippage, self._read_seconds = slippage, time.perf_counter() - started
        self.rows = file.orders
        self.needs: Mapping[str, Mapping[int, int]] = needs_of((each.trader, each.order) for each in file.orders)
        self.submitted: list[FileOrder] = []
        standing = [each for each in file.orders if not each.cancelled_by]
        uses = Counter(token for each in standing for token in each.order[:2])
        self.reference = 1 if file.is_single_pair else max(range(len(file.tokens)), key=uses.__getitem__)
        """The token whose price is 1: QUOTE, or the one with the most orders."""
        owners = {name: index for index, name in enumerate(file.traders)}
        self.batch = replace(
            as_batch([each.order for each in standing], file.tokens),
            traders=list(owners),
            numbers=np.array([each.number for each in standing], dtype=np.int64),
            owner=np.array([owners[each.trader] for each in standing], dtype=np.int64),
        )

    def read(self, path: Path, decimals: Mapping[str, int], slippage: Fraction) -> BatchFile:
        return read_batch_file(path, decimals, slippage, lambda units: loosest_terms(units, self.rules))

    def submit(self, rows: Sequence[FileOrder]) -> None:
        self.submitted += rows

    def record(
        self, clearing: Clearing, fills: Fills, check: Callable[[Batch, Rules, Clearing], Verdict], solve_seconds: float
    ) -> None:
        """Put a clearing through the venue's exact check, and keep it as the outcome."""
        file, batch, rules, started = self.file, self.batch, self.file.terms.rules, time.perf_counter()
        with ThreadPoolExecutor(1) as pool:
            result = Result(
                clearing=clearing,
                verdict=check(batch, rules, clearing),
                lost_utility=lost_utility(prepare(batch, pool), rules, clearing) if len(batch) else 0.0,
                reference=self.reference,
                methods=(),
                iterations=0,
                timed_out=False,
                seconds={"prices": solve_seconds, "check": time.perf_counter() - started, "load": 0.0},
            )
        solution = Solution(batch, rules, result, method=Settings().method, read_seconds=self._read_seconds)
        changes = {name: [0] * len(file.terms.units) for name in file.traders}
        for each, (sold, bought) in zip(file.orders, fills, strict=True):
            changes[each.trader][each.order.sell] -= sold
            changes[each.trader][each.order.buy] += bought
        self._outcome = MultiOutcome(file, self._slippage, batch, solution, fills, changes)

    def outcome(self) -> MultiOutcome:
        return self._outcome


def needs_of(orders: Iterable[tuple[str, ChainOrder]]) -> dict[str, Counter[int]]:
    """The atoms that each trader's orders lock, by token."""
    needs: dict[str, Counter[int]] = defaultdict(Counter)
    for trader, order in orders:
        needs[trader][order.sell] += order.max_sell
    return needs
