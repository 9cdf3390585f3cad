"""The four parts of the benchmark, each as rows."""

import statistics
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from clearbook.errors import ClearbookError
from clearbook_bench.engine.plan import EnginePlan
from clearbook_bench.engine.timing import Run, bare_recovery, run_blocks
from clearbook_bench.engine.workload import PARAMETERS, Block, Draft, Workload
from clearbook_bench.workers import peak_memory, run_alone
from clearbook_cli.terminal import output
from clearbook_rollup.engine.applying import credit, screen
from clearbook_rollup.engine.decoding import Decoder
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.engine.kernels import Workers
from clearbook_rollup.engine.ledger import Ledger

Figure = dict[str, Any]

_WARM_UP = 6
"""Blocks, after which cancels have begun."""

_FIRST_TRADING, _FIRST_TIMED = 10_000, 20_000
"""The epochs before each are for funds and stranded offers."""


def measure(plan: EnginePlan) -> list[Figure]:
    figures = []
    for part in plan.parts:
        output.note(f"Measuring {part}...")
        figures += [each | {"part": part} for each in _PARTS[part](plan)]
    return figures


def _blocks(plan: EnginePlan) -> Iterator[Figure]:
    workload = Workload(plan.transactions, plan.seed)
    with _warmed_up(plan, workload, plan.transactions) as folder:
        drafts = _timed_drafts(plan, workload)
        unsigned = [workload.unsigned(each) for each in drafts]
        signed = [workload.signed(each) for each in drafts[: plan.signed_blocks]]
        for threads in 2, 1:
            with Engine(PARAMETERS, folder, threads=threads) as engine:
                for name, blocks in ("signed_tx_per_second", signed), ("unsigned_tx_per_second", unsigned):
                    proposed = _median_run(engine, blocks)
                    validated = _median_run(engine, blocks, proposed)
                    for role, run in ("propose", proposed), ("validate", validated):
                        yield from _figures(name, run, role=role, threads=threads)
            rate = bare_recovery(threads, plan.transactions)
            yield {"name": "recover_per_second", "value": round(rate), "unit": "signatures/s", "threads": threads}


def _payments(plan: EnginePlan) -> Iterator[Figure]:
    for accounts in 2, plan.transactions:
        workload = Workload(accounts, plan.seed)
        blocks = [workload.unsigned(workload.payments(plan.transactions)) for _ in range(plan.blocks)]
        with TemporaryDirectory(prefix="clearbook-") as folder:
            with Engine(PARAMETERS, Path(folder)) as engine:
                _load(engine, workload.funding())
            for threads in 2, 1:
                with Engine(PARAMETERS, Path(folder), threads=threads) as engine:
                    rate = round(_median_run(engine, blocks).per_second)
                yield {
                    "name": "payments_per_second",
                    "value": rate,
                    "unit": "tx/s",
                    "accounts": accounts,
                    "threads": threads,
                }


def _filter(plan: EnginePlan) -> Iterator[Figure]:
    """Appendix I: four blocks' transactions, one block's repeated, 1 account in 100 in conflict, 1 in 500 overdrawn."""
    size, workload = plan.transactions, Workload(plan.transactions, plan.seed)
    whole = workload.shuffled(*(workload.trading(n, size) for n in range(4)))
    repeated = Draft(whole.owners[:size], whole.bodies[:size])
    last = slice(len(whole.bodies) - size // 100, None)
    conflicting = Draft(whole.owners[last], [body[:6] + b"\x7f" + body[7:] for body in whole.bodies[last]])
    block = workload.unsigned(workload.shuffled(whole, repeated, conflicting, workload.payments(size // 500, 2**62)))
    for threads in 2, 1:
        with Workers(threads) as workers:
            ledger, decoder = Ledger(PARAMETERS.tokens, workers), Decoder(PARAMETERS, workers)
            for funds in workload.funding():
                deposits = decoder.deposits(funds.messages)
                credit(ledger, deposits["to"], deposits["token"], deposits["amount"])
            transactions, times = decoder.transactions(block.messages, 0, block.signers or {}), []
            for _ in range(3):
                started = time.perf_counter()
                _, filtered = screen(ledger, transactions, workers)
                times.append(time.perf_counter() - started)
        dimensions = {"threads": threads, "transactions": len(transactions), "kept": len(filtered.survivors)}
        yield {"name": "filter_seconds", "value": round(statistics.median(times), 4), "unit": "s", **dimensions}


def _growth(plan: EnginePlan) -> Iterator[Figure]:
    for offers in plan.open_offers:
        yield from run_alone(partial(with_open_offers, plan, offers))


def with_open_offers(plan: EnginePlan, offers: int) -> list[Figure]:
    """The peak is the whole process's, so this belongs in a new one."""
    workload = Workload(plan.transactions, plan.seed)
    with _warmed_up(plan, workload, offers) as folder:
        drafts, started = _timed_drafts(plan, workload), time.perf_counter()
        with Engine(PARAMETERS, folder, threads=2) as engine:
            opening = time.perf_counter() - started
            runs = {"unsigned": _median_run(engine, [workload.unsigned(each) for each in drafts])}
            if plan.full:
                runs["signed"] = _median_run(engine, [workload.signed(each) for each in drafts])
    figures = [
        *(each for kind, run in runs.items() for each in _figures(f"{kind}_with_open_offers", run)),
        {"name": "open_seconds", "value": round(opening, 2), "unit": "s"},
        {"name": "peak_memory", "value": peak_memory(), "unit": "bytes"},
    ]
    return [each | {"size": offers} for each in figures]


@contextmanager
def _warmed_up(plan: EnginePlan, workload: Workload, offers: int) -> Iterator[Path]:
    """A database with this many open offers, or with those of the warm-up if they are more."""
    with TemporaryDirectory(prefix="clearbook-") as folder:
        with Engine(PARAMETERS, Path(folder)) as engine:
            _load(engine, workload.funding())
            _load(engine, workload.stranded(offers - plan.transactions))
            drafts = (workload.trading(_FIRST_TRADING + n, plan.transactions) for n in range(_WARM_UP))
            run_blocks(engine, _FIRST_TRADING, map(workload.unsigned, drafts))
            _load(engine, workload.stranded(offers - engine.open_offers))
        del engine
        yield Path(folder)


def _timed_drafts(plan: EnginePlan, workload: Workload) -> list[Draft]:
    return [workload.trading(_FIRST_TIMED + n, plan.transactions) for n in range(plan.blocks)]


def _load(engine: Engine, blocks: Iterable[Block]) -> None:
    for block in blocks:
        engine.begin((engine.epoch or 0) + 1, block.messages, known_signers=block.signers)
        engine.finish([])


def _median_run(engine: Engine, blocks: list[Block], proposed: Run | None = None) -> Run:
    """Unsigned blocks are so quick that first use of memory, or one slow write, would decide a single run."""
    runs = [_run(engine, blocks, proposed) for _ in range(3 if blocks[0].signers else 1)]
    return sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]


def _run(engine: Engine, blocks: list[Block], proposed: Run | None = None) -> Run:
    engine.rollback(_FIRST_TIMED - 1)
    run = run_blocks(engine, _FIRST_TIMED, blocks, proposed.solutions if proposed else None)
    if proposed and proposed.root != run.root:
        raise ClearbookError("the validator did not reach the proposer's root, so the figures mean nothing")
    return run


def _figures(name: str, run: Run, **dimensions: object) -> Iterator[Figure]:
    blocks = len(run.solutions)
    counts = {"blocks": blocks, "equilibria": run.equilibria, "open_offers": round(np.mean(run.open_offers))}
    yield {"name": name, "value": round(run.per_second), "unit": "tx/s", **dimensions, **counts}
    for stage, seconds in run.stages.items():
        each = round(seconds / blocks, 4)
        yield {"name": "stage_seconds", "value": each, "unit": "s", "of": name, "stage": stage, **dimensions}


_PARTS = {"blocks": _blocks, "payments": _payments, "filter": _filter, "growth": _growth}
