"""What `bench models` is asked to measure."""

from dataclasses import dataclass
from fractions import Fraction

METHODS = ("mip1-big-m", "mip1-disjunctive", "mip2-big-m", "mip2-disjunctive")
TOKENS = (5, 10, 20, 50)
ORDERS = (100, 200, 500)
MAX_MOVE = Fraction(1, 10)
QUICK_SIZES = ((5, 100), (10, 100), (50, 500))
"""By tokens and orders: the paper's two smallest and its largest."""


@dataclass(frozen=True, kw_only=True)
class ModelsPlan:
    methods: tuple[str, ...]
    sizes: tuple[tuple[int, int], ...]
    instances: int
    """Of each size."""
    time_limit: float
    inequalities: bool
    seed: int
