"""Runs the parts one after another, since parts that ran side by side would slow each other."""

import sys

from clearbook.files.batch import read_batch
from clearbook.prover.check import Rules
from clearbook.prover.result import Settings
from clearbook.prover.search import search
from clearbook_bench.prover import dense, real, sweep, thin, volatile
from clearbook_bench.prover.cases import Case
from clearbook_bench.prover.plan import ProverPlan
from clearbook_cli.terminal import output

_PARTS = {
    "dense": dense.measure,
    "thin": thin.measure,
    "real": real.measure,
    "sweep": sweep.measure,
    "volatile": volatile.measure,
}


def run(plan: ProverPlan) -> list[Case]:
    for file in plan.instances:  # A bad file is refused before the long work.
        read_batch(file)
    search(dense.make_book(plan.seed, "cycles", 1000), Rules(), Settings())  # Numba is loaded for every case alike.
    cases = []
    with output.progress() as stage:
        for part in plan.parts:
            stage(f"Measuring: {part}", None)
            for case in _PARTS[part](plan):
                cases.append(case)
                if not sys.stderr.isatty():
                    output.note(f"Measured {part}: {', '.join(f'{k} {v}' for k, v in case.dimensions.items())}")
    return cases
