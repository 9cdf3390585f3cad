"""Real batches, from Gnosis Protocol v1 files."""

import time
from collections.abc import Iterator

from clearbook.files.batch import read_batch
from clearbook.prover.api import choose_rules
from clearbook.prover.result import Settings
from clearbook_bench.prover.cases import Case
from clearbook_bench.prover.plan import ProverPlan
from clearbook_bench.prover.timing import timed


def measure(plan: ProverPlan) -> Iterator[Case]:
    for file in plan.instances:
        started = time.perf_counter()
        batch = read_batch(file)
        read = time.perf_counter() - started
        figures = timed(batch, choose_rules(batch, None, None), Settings()) | {"read": read}
        yield Case("real", {"file": file.name, "tokens": len(batch.tokens), "orders": len(batch)}, figures)
