"""What `bench reading` is asked to measure."""

from dataclasses import dataclass

RUNS = 3


@dataclass(frozen=True, kw_only=True)
class ReadingPlan:
    rows: int
    seed: int
