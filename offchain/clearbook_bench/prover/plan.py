"""What `bench prover` is asked to measure."""

from dataclasses import dataclass
from pathlib import Path

PARTS = ("dense", "thin", "real", "sweep", "volatile")
TOKENS = 50
HEADLINE_ORDERS = 500_000
SIZES = (10_000, 100_000, HEADLINE_ORDERS)
FULL_SIZES = (*SIZES, 5_000_000)
MOST_ORDERS = 10_000_000
RUNS = 3


@dataclass(frozen=True, kw_only=True)
class ProverPlan:
    parts: tuple[str, ...]
    orders: tuple[int, ...]
    """The sizes of the dense books."""
    thin_books: int
    """Of each kind."""
    batches: int
    """In the volatile run."""
    instances: tuple[Path, ...]
    full: bool
    seed: int
