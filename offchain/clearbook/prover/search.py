"""The prover from end to end: prices for each block, fills, whole atoms, and the exact check."""

import os
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from decimal import Decimal
from functools import cache
from threading import Timer

import numpy as np

from clearbook.errors import InputError
from clearbook.orders.batch import Batch, BatchToken, integers
from clearbook.prover.check import Clearing, Rules, Verdict, check
from clearbook.prover.compiled import Kernel
from clearbook.prover.equilibrium.estimator import Clock, Estimator
from clearbook.prover.equilibrium.lp import Estimate
from clearbook.prover.prices import anchors, counted_in, decimals, logarithms
from clearbook.prover.queues import prepare
from clearbook.prover.result import METHODS, Result, Settings
from clearbook.prover.rounding.exact_prices import balance_prices
from clearbook.prover.rounding.fills import Fills
from clearbook.prover.utility import lost_utility

_AMPLE_COMMISSION = 1e-5
"""From here on, the commission covers the rounding of prices to eight digits."""


def search(batch: Batch, rules: Rules, settings: Settings) -> Result:
    if settings.method not in METHODS:
        raise InputError(f"there is no method {settings.method!r}; use {', '.join(METHODS)}")
    started = time.perf_counter()
    if settings.method == "tatonnement" or not is_small(batch):
        load_numba()
    seconds = time.perf_counter() - started
    # Infinities and zeros have their meanings here, and the exact check stands behind every float.
    with ThreadPoolExecutor(settings.threads or os.cpu_count()) as pool, np.errstate(all="ignore"):
        result = _Search(batch, rules, settings, pool).run()
    return replace(result, seconds={**result.seconds, "load": seconds})


def is_small(batch: Batch) -> bool:
    """Whether plain Python solves it sooner than Numba loads."""
    return len(batch) <= 250 and len(np.union1d(batch.sell, batch.buy)) <= 16


@cache
def load_numba() -> None:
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
        self._batch, self._rules, self._settings = batch, rules, settings
        self._clock = Clock(settings.time_limit)
        self._stage = self._clock.stage
        with self._stage("prepare"):
            self._queues = prepare(batch, pool)
            reference = batch.reference if settings.reference is None else settings.reference
            self._anchors = anchors(batch, self._queues.ranks, reference)
        self._estimator = Estimator(self._queues, rules, settings.previous, pool, self._clock)

    def run(self) -> Result:
        clearing, verdict = self._attempt(self._settings.method)
        lost, methods = self._lost(clearing), self._estimator.methods
        if not verdict.is_equilibrium and self._settings.method == "equilibrium" and "tatonnement" in methods:
            self._estimator.methods = set()
            other, its_verdict = (clearing, verdict) if self._clock.is_late() else self._attempt("path")
            if (its_lost := self._lost(other)) < lost or its_verdict.is_equilibrium:
                clearing, verdict, lost, methods = other, its_verdict, its_lost, self._estimator.methods
        return Result(
            clearing=clearing,
            verdict=verdict,
            lost_utility=lost,
            reference=self._anchors[0] if self._anchors else None,
            methods=tuple(sorted(methods, reverse=True)),
            iterations=self._estimator.iterations,
            timed_out=self._clock.timed_out,
            seconds=dict(self._clock.seconds),
        )

    def _attempt(self, method: str) -> tuple[Clearing, Verdict]:
        queues, rules = self._queues, self._rules
        x, widths, estimate = self._estimator.prices(method)
        is_ample = min(rules.commission, rules.tolerance / 10) >= _AMPLE_COMMISSION
        prices = decimals(counted_in(x, self._batch, queues.ranks, self._anchors), 8 if is_ample else 13)
        self._estimator.fill(logarithms(prices), widths, estimate)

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
                        fills = self._at_balanced_prices(prices, each)
                        is_balanced = fills.balance()
                if is_balanced:
                    yield fills

    def _at_balanced_prices(self, prices: Sequence[Decimal], estimate: Estimate) -> Fills:
        fills = Fills(self._batch, self._queues, self._rules, prices, estimate, strict=True)
        fills.put_in_order()
        return Fills(
            self._batch,
            self._queues,
            self._rules,
            balance_prices(fills.pairs, prices, self._queues.ranks, self._anchors),
            estimate,
            strict=True,
        )

    def _lost(self, clearing: Clearing) -> float:
        with self._stage("check"):
            return lost_utility(self._batch, self._queues, self._rules, clearing)
