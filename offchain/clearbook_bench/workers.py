"""Runs a benchmark's independent parts on several cores."""

import multiprocessing
import os
import resource
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TypeVar

from clearbook.errors import ClearbookError
from clearbook_bench.results.rows import Row
from clearbook_cli.terminal import output

Job = Callable[[], list[Row]]

_Result = TypeVar("_Result")

_MOST_WORKERS = 4


def run_jobs(jobs: Mapping[str, Job]) -> list[Row]:
    """The rows of all the jobs, in the jobs' order. Each job is named for the progress lines."""
    done: dict[str, list[Row]] = {}
    with output.progress() as stage:
        advance = stage("Measuring", len(jobs))
        for name, rows in _finished(jobs):
            done[name] = rows
            advance(1)
            if not sys.stderr.isatty():
                output.note(f"Measured {len(done)} of {len(jobs)}: {name}")
    return [row for name in jobs for row in done[name]]


def _finished(jobs: Mapping[str, Job]) -> Iterator[tuple[str, list[Row]]]:
    workers = min(len(jobs) // 2, os.cpu_count() or 1, _MOST_WORKERS)
    if workers < 2:
        yield from ((name, job()) for name, job in jobs.items())
        return
    with _pool(workers) as pool:
        names = {pool.submit(job): name for name, job in jobs.items()}
        yield from ((names[future], future.result()) for future in as_completed(names))


def run_alone(job: Callable[[], _Result]) -> _Result:
    """In a new process, whose memory is its own."""
    with _pool(1) as pool:
        return pool.submit(job).result()


def peak_memory() -> int:
    """In bytes. On Linux, getrusage would count the peak of the process that started this one."""
    if sys.platform == "linux":
        return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


@contextmanager
def _pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    context = multiprocessing.get_context("spawn")
    listening, lifeline = context.Pipe(duplex=False)
    with ProcessPoolExecutor(workers, context, _follow_owner, (listening,)) as pool:
        try:
            yield pool
        except BrokenProcessPool:
            raise ClearbookError("a worker was killed, perhaps for want of memory; try a smaller size") from None
        finally:
            lifeline.close()


def _follow_owner(listening: Connection) -> None:
    """A worker leaves Ctrl-C to its owner, and ends as soon as the owner lets go or dies. Its anvil follows."""

    def wait() -> None:
        listening.poll(None)
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()
