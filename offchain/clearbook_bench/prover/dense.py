"""SPEEDEX's workload at each size: cycles and star, cold and warm, on one and two threads."""

import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from clearbook.orders.batch import Batch
from clearbook.prover.check import Rules
from clearbook.prover.result import Settings
from clearbook.prover.search import search
from clearbook_bench.prover.cases import Case, pick
from clearbook_bench.prover.plan import HEADLINE_ORDERS, TOKENS, ProverPlan
from clearbook_bench.prover.timing import Figures, timed
from clearbook_bench.workers import peak_memory, run_alone
from clearbook_bench.workloads.multi_token import DRIFT, speedex_book, valuations

_LARGE = 1_000_000
"""Above this, a book gets a process of its own, and only a cold start on two threads."""

_STEADY = "cycles, no drift"


def measure(plan: ProverPlan) -> Iterator[Case]:
    done: list[Case] = []
    for orders in plan.orders:
        for book in ("cycles", "star", _STEADY) if orders >= HEADLINE_ORDERS else ("cycles", "star"):
            if orders <= _LARGE:
                for case in _cases(plan, book, orders):
                    done.append(case)
                    yield case
                continue
            figures = run_alone(partial(with_memory, plan.seed, book, orders))
            for base in pick(done, "dense", book=book, orders=HEADLINE_ORDERS, start="cold", threads=2):
                figures["ratio_to_500000"] = figures["solve"] / base["solve"]
            yield Case("dense", {"book": book, "orders": orders, "start": "cold", "threads": 2}, figures)


def _cases(plan: ProverPlan, book: str, orders: int) -> Iterator[Case]:
    batch = make_book(plan.seed, book, orders)
    starts = {"cold": Settings()}
    if book != _STEADY:
        before = search(make_book(plan.seed, book, orders, before=True), Rules(), Settings())
        starts["warm"] = Settings(previous=dict(enumerate(before.clearing.prices)))
    for start, settings in starts.items():
        is_quick = orders < HEADLINE_ORDERS or (book, start) == ("cycles", "cold")
        for threads in (1, 2) if is_quick or (plan.full and book != _STEADY) else (2,):
            figures = timed(batch, Rules(), replace(settings, threads=threads))
            if (start, threads) == ("cold", 2):
                figures["float_copies"] = _float_copies(batch)
            yield Case("dense", {"book": book, "orders": orders, "start": start, "threads": threads}, figures)


def make_book(seed: int, book: str, orders: int, *, before: bool = False) -> Batch:
    """The book before has offers of its own, and starts from valuations one step of drift away."""
    rng = np.random.default_rng(seed)
    values = valuations(TOKENS, rng)
    if before:
        rng = np.random.default_rng([seed, 1])
        values = values / np.exp(rng.normal(0, DRIFT, TOKENS))
    return speedex_book(orders, values, rng, star=book == "star", drift=0 if book == _STEADY else DRIFT)


def with_memory(seed: int, book: str, orders: int) -> Figures:
    """The peaks are the whole process's, so this belongs in a new one."""
    batch = make_book(seed, book, orders)
    before = peak_memory()
    figures = timed(batch, Rules(), Settings(threads=2))
    peak = peak_memory()
    return figures | {"peak_memory_before_solve": before, "peak_memory": peak, "float_copies": _float_copies(batch)}


def _float_copies(batch: Batch) -> float:
    """The seconds to construct a `Batch` from its exact columns."""
    started = time.perf_counter()
    replace(batch)
    return time.perf_counter() - started
