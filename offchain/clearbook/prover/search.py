"""The prover from end to end: prices for each block, fills, whole atoms, and the exact check."""

import math
import os
import sys
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from functools import cache, cached_property
from threading import Timer

import numpy as np

from clearbook.errors import InputError
from clearbook.models.batch_rules import Clearing, Rules, Verdict, check
from clearbook.orders.batch import Batch, BatchToken, Floats, integers
from clearbook.prover.compiled import Kernel
from clearbook.prover.fills import Fills
from clearbook.prover.graph import Block
from clearbook.prover.lp import Estimate, VolumeProgram
from clearbook.prover.path import follow_path
from clearbook.prover.polish import polish
from clearbook.prover.prices import anchors, counted_in, decimals, logarithms
from clearbook.prover.queues import Sums, prepare
from clearbook.prover.result import METHODS, Result, Settings
from clearbook.prover.smooth import SmoothMarket
from clearbook.prover.tatonnement import Tatonnement
from clearbook.prover.utility import lost_utility

_DENSE = 100
"""Orders for each token, from which tâtonnement is tried first."""

_ROUNDS = {"equilibrium": 1, "tatonnement": 20}

_AMPLE_COMMISSION = 1e-5
"""From here on, the commission covers the rounding of prices to eight digits."""


def search(batch: Batch, rules: Rules, settings: Settings) -> Result:
    if settings.method not in METHODS:
        raise InputError(f"there is no method {settings.method!r}; use {', '.join(METHODS)}")
    started = time.perf_counter()
    if settings.method == "tatonnement" or not _is_small(batch):
        _load_numba()
    seconds = time.perf_counter() - started
    # Infinities and zeros have their meanings here, and the exact check stands behind every float.
    with ThreadPoolExecutor(settings.threads or os.cpu_count()) as pool, np.errstate(all="ignore"):
        result = _Search(batch, rules, settings, pool).run()
    return replace(result, seconds={**result.seconds, "load": seconds})


def _is_small(batch: Batch) -> bool:
    return len(batch) <= 250 and len(np.union1d(batch.sell, batch.buy)) <= 16


@cache
def _load_numba() -> None:
    """Solve two orders by both methods, so that every kernel is loaded or compiled before a clock starts."""
    Kernel.is_native = True
    pair, ones = np.arange(2), integers([1, 1])
    batch = Batch(
        tokens=[BatchToken("A", 0), BatchToken("B", 0)],
        traders=["a", "b"],
        numbers=pair + 1,
        owner=pair,
        sell=pair,
        buy=1 - pair,
        max_sell=ones * 1000,
        max_buy=integers([None, None]),
        limit_numerator=ones,
        limit_denominator=ones * 2,
    )
    notice = Timer(3, print, ["Compiling the prover (first use only)..."], {"file": sys.stderr})
    notice.start()
    try:
        with ThreadPoolExecutor(1) as pool:
            for method in ("path", "tatonnement"):
                _Search(batch, Rules(), Settings(method=method), pool).run()
    finally:
        notice.cancel()


class _Search:
    def __init__(self, batch: Batch, rules: Rules, settings: Settings, pool: Executor) -> None:
        self._batch, self._rules, self._settings, self._pool = batch, rules, settings, pool
        self._deadline = time.monotonic() + (math.inf if settings.time_limit is None else settings.time_limit)
        self._seconds: dict[str, float] = defaultdict(
            float, dict.fromkeys(("prepare", "prices", "lp", "fills", "check"), 0.0)
        )
        self._methods: set[str] = set()
        self._iterations = 0
        self._timed_out = False
        with self._stage("prepare"):
            self._queues = prepare(batch, pool)
            reference = batch.reference if settings.reference is None else settings.reference
            self._anchors = anchors(batch, self._queues.ranks, reference)

    def run(self) -> Result:
        clearing, verdict = self._attempt(self._settings.method)
        lost, methods = self._lost(clearing), self._methods
        if not verdict.is_equilibrium and self._settings.method == "equilibrium" and "tatonnement" in methods:
            self._methods = set()
            other, its_verdict = (clearing, verdict) if self._is_late() else self._attempt("path")
            if (its_lost := self._lost(other)) < lost or its_verdict.is_equilibrium:
                clearing, verdict, lost, methods = other, its_verdict, its_lost, self._methods
        return Result(
            clearing=clearing,
            verdict=verdict,
            lost_utility=lost,
            reference=self._anchors[0] if self._anchors else None,
            methods=tuple(sorted(methods, reverse=True)),
            iterations=self._iterations,
            timed_out=self._timed_out,
            seconds=dict(self._seconds),
        )

    def _attempt(self, method: str) -> tuple[Clearing, Verdict]:
        queues, rules = self._queues, self._rules
        x, estimate = np.zeros(len(self._batch.tokens)), Estimate.of_nothing(queues)
        widths = np.zeros(len(queues.sell))  # Above zero for the pairs whose fills are left to the LP.
        for block in queues.blocks:
            local, widths[block.pairs] = self._find_prices(block, method, estimate)
            x[block.tokens] = local + (x[block.tokens[0]] - local[0] if block.on_hub else 0)
        is_ample = min(rules.commission, rules.tolerance / 10) >= _AMPLE_COMMISSION
        prices = decimals(counted_in(x, self._batch, queues.ranks, self._anchors), 8 if is_ample else 13)

        if len(pairs := np.flatnonzero(widths)):
            with self._stage("lp"):
                program = VolumeProgram(queues, self._sums, rules, logarithms(prices), pairs)
                tolerance = float(rules.tolerance)
                if not (program.fill(widths[pairs], estimate) or program.fill(tolerance, estimate)):
                    program.fill_what_can_be(tolerance, estimate)

        for fills in self._candidates(prices, estimate):
            with self._stage("fills"):
                clearing = fills.clearing()
            with self._stage("check"):
                verdict = check(self._batch, rules, clearing)
            if verdict.unsafe is None:
                return clearing, verdict
        nothing = np.zeros(len(self._batch), dtype=object)
        clearing = Clearing(prices, queues.ranks, nothing, nothing)
        return clearing, check(self._batch, rules, clearing)

    def _find_prices(self, block: Block, method: str, estimate: Estimate) -> tuple[Floats, float]:
        """The block's log prices, and the width for its LP; or 0, if the path has put its own fills in `estimate`."""
        queues, rules, tolerance = self._queues, self._rules, float(self._rules.tolerance)
        if method == "tatonnement" or (method == "equilibrium" and self._is_dense(block)):
            sums = self._sums
            with self._stage("prices"):
                search = Tatonnement(queues, sums, rules, block)
                previous = [self._settings.previous.get(token) for token in block.tokens.tolist()]
                start = search.cold_start() if None in previous else logarithms(previous)  # type: ignore[arg-type]
                walk = search.run(
                    start - start.mean(),
                    rounds=_ROUNDS[method],
                    pool=self._pool,
                    allows_fills=lambda local: self._allows_fills(block, local),
                    is_late=self._is_late,
                )
            self._iterations += walk.queries
            if walk.is_feasible or method == "tatonnement" or self._timed_out:
                self._methods.add("tatonnement")
                return walk.prices, walk.width

        self._methods.add("path")
        with self._stage("prices"):
            market = SmoothMarket(queues, rules, block)
            path = follow_path(market, rules, self._is_late)
            if path.has_ended:
                estimate.sold[market.places] = np.exp(path.point.log_sold)
        self._iterations += path.steps
        return path.prices, 0 if path.has_ended else tolerance

    def _is_dense(self, block: Block) -> bool:
        """Tâtonnement needs many orders near the price, each with a cap that the prices do not change."""
        queues = self._queues
        if queues.sizes[block.pairs].sum() < _DENSE * len(block.tokens):
            return False
        return (queues.buy_cap is None and queues.purse is None) or bool(
            queues.is_plain[queues.places(block.pairs)].all()
        )

    def _allows_fills(self, block: Block, local: Floats) -> bool:
        x = np.zeros(len(self._batch.tokens))
        x[block.tokens] = local
        return VolumeProgram(self._queues, self._sums, self._rules, x, block.pairs).fill(float(self._rules.tolerance))

    def _candidates(self, prices: Sequence[Decimal], estimate: Estimate) -> Iterator[Fills]:
        """Fills that conserve every token, from the quickest that may be an equilibrium to the surest."""
        estimates = [estimate]
        if estimate.is_final.any():
            estimates.append(estimate._replace(is_final=np.zeros_like(estimate.is_final)))
        for strict in (True, False):
            for each in estimates:
                with self._stage("fills"):
                    fills = Fills(self._batch, self._queues, self._rules, prices, each, strict=strict)
                    is_balanced = fills.balance()
                    if (
                        strict
                        and not is_balanced
                        and each is estimates[-1]
                        and self._rules.commission < _AMPLE_COMMISSION
                    ):
                        fills = self._polished(prices, each)
                        is_balanced = fills.balance()
                if is_balanced:
                    yield fills

    def _polished(self, prices: Sequence[Decimal], estimate: Estimate) -> Fills:
        fills = Fills(self._batch, self._queues, self._rules, prices, estimate, strict=True)
        fills.put_in_order()
        return Fills(
            self._batch,
            self._queues,
            self._rules,
            polish(fills.lanes, prices, self._queues.ranks, self._anchors),
            estimate,
            strict=True,
        )

    @cached_property
    def _sums(self) -> Sums:
        """Tâtonnement takes caps as fixed, so one that is not is taken as it is at the order's own limit."""
        with self._stage("prepare"):
            return self._queues.sums(self._queues.caps_at(self._queues.limit))

    def _lost(self, clearing: Clearing) -> float:
        with self._stage("check"):
            return lost_utility(self._batch, self._queues, self._rules, clearing)

    def _is_late(self) -> bool:
        self._timed_out = self._timed_out or time.monotonic() >= self._deadline
        return self._timed_out

    @contextmanager
    def _stage(self, name: str) -> Iterator[None]:
        """A stage within another is counted once, as itself."""
        started, before = time.perf_counter(), sum(self._seconds.values())
        yield
        self._seconds[name] += time.perf_counter() - started - (sum(self._seconds.values()) - before)
