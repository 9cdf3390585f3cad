"""The part of the search that is in floats: prices for each block, and roughly what each order sells at them."""

import math
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from contextlib import contextmanager
from decimal import Decimal
from functools import cached_property
from typing import NamedTuple

import numpy as np

from clearbook.orders.batch import Floats
from clearbook.prover.check import Rules
from clearbook.prover.equilibrium.lp import Estimate, VolumeProgram
from clearbook.prover.equilibrium.path import follow_path
from clearbook.prover.equilibrium.smooth import SmoothMarket
from clearbook.prover.equilibrium.tatonnement import Tatonnement, Walk
from clearbook.prover.graph import Block
from clearbook.prover.prices import logarithms
from clearbook.prover.queues import Queues, Sums

_DENSE = 100
"""Orders for each token, from which tâtonnement is tried first."""

_ROUNDS = {"guess": 0, "equilibrium": 1, "tatonnement": 20}
"""Rounds of tâtonnement, by method. `guess` is the default method without its slower fallbacks."""


class Clock:
    def __init__(self, time_limit: float | None) -> None:
        self._deadline = time.monotonic() + (math.inf if time_limit is None else time_limit)
        self.seconds: dict[str, float] = defaultdict(
            float, dict.fromkeys(("prepare", "prices", "lp", "fills", "check"), 0.0)
        )
        self.timed_out = False

    def is_late(self) -> bool:
        self.timed_out = self.timed_out or time.monotonic() >= self._deadline
        return self.timed_out

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """A stage within another is counted once, as itself."""
        started, before = time.perf_counter(), sum(self.seconds.values())
        yield
        self.seconds[name] += time.perf_counter() - started - (sum(self.seconds.values()) - before)


class Approximation(NamedTuple):
    log_prices: Floats
    widths: Floats
    """By pair, the share of its rate over which its orders were smoothed; or zero, if `estimate` has its fills."""
    estimate: Estimate
    dense: list[int]
    """The blocks whose prices come from tâtonnement."""


class Estimator:
    def __init__(
        self, queues: Queues, rules: Rules, previous: Mapping[int, Decimal], pool: Executor, clock: Clock
    ) -> None:
        self._queues, self._rules, self._previous, self._pool, self.clock = queues, rules, previous, pool, clock
        self.methods: set[str] = set()
        self.iterations = 0
        self.has_given_up = False

    def prices(self, method: str) -> Approximation:
        queues, dense = self._queues, []
        x, widths, estimate = np.zeros(len(queues.ranks)), np.zeros(len(queues.sell)), Estimate.of_nothing(queues)
        for number, block in enumerate(queues.blocks):
            if walk := self._walk(block, method):
                local, widths[block.pairs] = walk.prices, walk.width
                dense.append(number)
            else:
                local, widths[block.pairs] = self._follow_path(block, estimate, is_rough=method != "path")
            x[block.tokens] = local + (x[block.tokens[0]] - local[0] if block.on_hub else 0)
        return Approximation(x, widths, estimate, dense)

    def fill_evenly(self, log_prices: Floats, widths: Floats, estimate: Estimate) -> bool:
        """Like `fill`, but leaving the same share of every token over. Returns whether the prices allow that."""
        with self.clock.stage("lp"):
            pairs = np.flatnonzero(widths)
            program = VolumeProgram(self._queues, self._sums, self._rules, log_prices, pairs, is_even=True)
            return program.fill(widths[pairs], estimate) or program.fill(float(self._rules.tolerance), estimate)

    def fill(self, log_prices: Floats, widths: Floats, estimate: Estimate) -> None:
        """Put the greatest volume that the prices allow into `estimate`, for the pairs that have a width."""
        if len(pairs := np.flatnonzero(widths)):
            with self.clock.stage("lp"):
                program = VolumeProgram(self._queues, self._sums, self._rules, log_prices, pairs)
                tolerance = float(self._rules.tolerance)
                if not (program.fill(widths[pairs], estimate) or program.fill(tolerance, estimate)):
                    program.fill_what_can_be(tolerance, estimate)

    def _walk(self, block: Block, method: str) -> Walk | None:
        """By tâtonnement. None if the block is left to the path."""
        if not (method == "tatonnement" or (method in _ROUNDS and self._is_dense(block))):
            return None
        sums = self._sums
        with self.clock.stage("prices"):
            search = Tatonnement(self._queues, sums, self._rules, block)
            previous = [self._previous.get(token) for token in block.tokens.tolist()]
            start = search.cold_start() if None in previous else logarithms(previous)  # type: ignore[arg-type]
            walk = search.run(
                start - start.mean(),
                rounds=_ROUNDS[method],
                pool=self._pool,
                allows_fills=lambda local: self._allows_fills(block, local),
                is_late=self.clock.is_late,
            )
        self.iterations += walk.queries
        if not walk.is_feasible and method == "equilibrium" and not self.clock.timed_out:
            return None
        self.has_given_up |= not walk.is_feasible
        self.methods.add("tatonnement")
        return walk

    def _follow_path(self, block: Block, estimate: Estimate, *, is_rough: bool) -> tuple[Floats, float]:
        """The block's log prices, and the width for its LP; or 0, if the fills that it puts in `estimate` will do."""
        self.methods.add("path")
        with self.clock.stage("prices"):
            market = SmoothMarket(self._queues, self._rules, block)
            path = follow_path(market, self._rules, self.clock.is_late, is_rough=is_rough)
            estimate.sold[market.positions] = np.exp(path.point.log_sold)
        self.iterations += path.steps
        return path.prices, 0 if path.has_ended else float(self._rules.tolerance)

    def _is_dense(self, block: Block) -> bool:
        """Tâtonnement needs many orders near the price, each with a cap that the prices do not change."""
        queues = self._queues
        if queues.sizes[block.pairs].sum() < _DENSE * len(block.tokens):
            return False
        return (queues.buy_cap is None and queues.shared is None) or bool(
            queues.is_plain[queues.positions(block.pairs)].all()
        )

    def _allows_fills(self, block: Block, local: Floats) -> bool:
        x = np.zeros(len(self._queues.ranks))
        x[block.tokens] = local
        return VolumeProgram(self._queues, self._sums, self._rules, x, block.pairs).fill(float(self._rules.tolerance))

    @cached_property
    def _sums(self) -> Sums:
        """Tâtonnement takes caps as fixed, so one that is not is taken as it is at the order's own limit."""
        with self.clock.stage("prepare"):
            return self._queues.sums(self._queues.caps_at(self._queues.limit))
