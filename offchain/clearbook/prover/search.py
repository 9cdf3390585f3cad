"""The prover from end to end: prices for each block, fills, whole atoms, and the exact check."""

import os
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from functools import cache
from threading import Timer

import numpy as np

from clearbook.errors import InputError
from clearbook.orders.batch import Batch, BatchToken, integers
from clearbook.prover.candidates import AMPLE_COMMISSION, Candidate, Candidates, PriceFormat
from clearbook.prover.check import Clearing, Rules, Verdict, check
from clearbook.prover.compiled import Kernel
from clearbook.prover.equilibrium.estimator import Clock, Estimator
from clearbook.prover.equilibrium.lp import Estimate
from clearbook.prover.prices import anchors
from clearbook.prover.queues import prepare
from clearbook.prover.result import METHODS, Result, Settings
from clearbook.prover.rounding.empty_sales import without_empty_sales
from clearbook.prover.rounding.exact_prices import balance_prices
from clearbook.prover.rounding.fills import Fills
from clearbook.prover.utility import lost_utility

_DIGITS = (13, 18)
"""A price has as many digits as on the batch exchange, or more where a large order would magnify the rounding."""


def search(batch: Batch, rules: Rules, settings: Settings) -> Result:
    with open_search(batch, rules, settings) as opened:
        return opened.result()


@contextmanager
def open_search(batch: Batch, rules: Rules, settings: Settings) -> Iterator["Search"]:
    if settings.method not in METHODS:
        raise InputError(f"there is no method {settings.method!r}; use {', '.join(METHODS)}")
    started = time.perf_counter()
    if settings.method == "tatonnement" or not is_small(batch):
        load_numba()
    seconds = time.perf_counter() - started
    # Infinities and zeros have their meanings here, and the exact check stands behind every float.
    with ThreadPoolExecutor(settings.threads or os.cpu_count()) as pool, np.errstate(all="ignore"):
        yield Search(batch, rules, settings, pool, seconds)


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
                Search(batch, Rules(), Settings(method=method), pool).result()
    finally:
        notice.cancel()


class Search:
    def __init__(self, batch: Batch, rules: Rules, settings: Settings, pool: Executor, load_seconds: float = 0) -> None:
        self._batch, self._rules, self._settings, self._load_seconds = batch, rules, settings, load_seconds
        self._clock = Clock(settings.time_limit)
        self._stage = self._clock.stage
        with self._stage("prepare"):
            self.queues = prepare(batch, pool)
            reference = batch.reference if settings.reference is None else settings.reference
            self._anchors = anchors(batch, self.queues.ranks, reference)
        self._estimator = Estimator(self.queues, rules, settings.previous, pool, self._clock)

    def candidates(self, digits: Sequence[int] = _DIGITS) -> Iterator[Candidate]:
        """There is always one. One whole token of each component's anchor has the price 1."""
        batch, rules, estimator, method = self._batch, self._rules, self._estimator, self._settings.method
        units = {token: Decimal(1).scaleb(-batch.tokens[token].decimals) for token in self._anchors}

        def limit_at(position: int) -> Fraction:
            order = self.queues.order[position]
            return Fraction(batch.limit_numerator[order], batch.limit_denominator[order])

        candidates = Candidates(self.queues, rules, estimator, PriceFormat(units, digits), limit_at)
        return candidates.all_from(estimator.prices(method), method)

    def result(self) -> Result:
        """The first equilibrium, or else the clearing that loses the least utility."""
        tried = []
        for candidate in self.candidates():
            clearing, verdict = self._rounded(*candidate)
            with self._stage("check"):
                lost = lost_utility(self.queues, self._rules, clearing)
            tried.append((not verdict.is_equilibrium, lost, clearing, verdict, self._estimator.methods))
            if verdict.is_equilibrium:
                break
        _, lost, clearing, verdict, methods = min(tried, key=lambda each: each[:2])
        return Result(
            clearing=clearing,
            verdict=verdict,
            lost_utility=lost,
            reference=self._anchors[0] if self._anchors else None,
            methods=tuple(sorted(methods, reverse=True)),
            iterations=self._estimator.iterations,
            timed_out=self._clock.timed_out,
            seconds={**self._clock.seconds, "load": self._load_seconds},
        )

    def _rounded(self, prices: Sequence[Decimal], estimate: Estimate) -> tuple[Clearing, Verdict]:
        """A safe clearing at these prices: the first equilibrium, or else the first."""
        found = None
        for fills in self._balanced_fills(prices, estimate):
            with self._stage("fills"):
                clearing = fills.clearing()
            if (verdict := self._check(clearing)).is_equilibrium or (verdict.unsafe is None and not found):
                found = clearing, verdict
            if verdict.is_equilibrium:
                break
        if not found:
            nothing = np.zeros(len(self._batch), dtype=object)
            clearing = Clearing(prices, self.queues.ranks, nothing, nothing)
            return clearing, self._check(clearing)
        clearing, verdict = found

        def is_no_worse(other: Clearing) -> bool:
            its = self._check(other)
            return its.unsafe is None and len(its.left_out) <= len(verdict.left_out)

        with self._stage("fills"):
            mended = without_empty_sales(self._batch, self._rules, clearing, is_no_worse)
        return mended, verdict if mended is clearing or verdict.is_equilibrium else self._check(mended)

    def _check(self, clearing: Clearing) -> Verdict:
        with self._stage("check"):
            return check(self._batch, self._rules, clearing)

    def _balanced_fills(self, prices: Sequence[Decimal], estimate: Estimate) -> Iterator[Fills]:
        """Fills that conserve every token, from the quickest that may be an equilibrium to the surest."""
        estimates = [estimate]
        if estimate.is_final.any():
            estimates.append(estimate._replace(is_final=np.zeros_like(estimate.is_final)))
        for strict in (True, False):
            for each in estimates:
                with self._stage("fills"):
                    fills = Fills(self._batch, self.queues, self._rules, prices, each, strict=strict)
                    is_balanced = fills.balance()
                    if (
                        strict
                        and not is_balanced
                        and each is estimates[-1]
                        and self._rules.commission < AMPLE_COMMISSION
                    ):
                        fills = self._at_balanced_prices(prices, each)
                        is_balanced = fills.balance()
                if is_balanced:
                    yield fills

    def _at_balanced_prices(self, prices: Sequence[Decimal], estimate: Estimate) -> Fills:
        fills = Fills(self._batch, self.queues, self._rules, prices, estimate, strict=True)
        fills.put_in_order()
        return Fills(
            self._batch,
            self.queues,
            self._rules,
            balance_prices(fills.pairs, prices, self.queues.ranks, self._anchors),
            estimate,
            strict=True,
        )
