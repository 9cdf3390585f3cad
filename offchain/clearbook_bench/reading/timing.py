"""The CPU time that reading takes."""

import tempfile
import time
from collections.abc import Callable, Iterator, Sized
from pathlib import Path
from random import Random
from typing import Any

from clearbook.files.batch import read_batch
from clearbook.files.reader import read_orders
from clearbook_bench.reading.plan import RUNS, ReadingPlan
from clearbook_bench.reading.workload import FILES

_READERS: dict[str, Callable[[Path], Sized]] = {"read_orders": read_orders, "solve": read_batch}


def measure(plan: ReadingPlan) -> Iterator[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "orders.csv")
        for name, lines in FILES.items():
            path.write_text("\n".join(lines(plan.rows, Random(plan.seed))) + "\n", encoding="utf-8")
            for reader, read in _READERS.items():
                seconds, count = min(_timed(read, path) for _ in range(RUNS))
                yield {"file": name, "reader": reader, "rows": plan.rows, "returned": count, "cpu_seconds": seconds}


def _timed(read: Callable[[Path], Sized], path: Path) -> tuple[float, int]:
    started = time.process_time()
    result = read(path)
    return time.process_time() - started, len(result)
