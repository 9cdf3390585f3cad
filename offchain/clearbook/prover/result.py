"""What the search is asked, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

from clearbook.errors import ClearbookError
from clearbook.prover.check import Clearing, Verdict

METHODS = ("equilibrium", "tatonnement", "path")
"""The first chooses between the other two."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    method: str = "equilibrium"
    previous: Mapping[int, Decimal] = field(default_factory=dict)
    """Prices of an atom to start from, by token. Some or all may be missing."""
    previous_ranks: Mapping[int, str] = field(default_factory=dict)
    """Previous prices of different ranks have no relation to each other. With no ranks, all of them have."""
    threads: int | None = None
    """By default, every core. It changes no result."""
    time_limit: float | None = None
    """Seconds after which the search stops, and makes the best of the prices that it has."""
    reference: int | None = None
    """The token of which one whole unit has the price 1. By default the batch's, or the one with the most orders."""


class Infeasible(ClearbookError):
    """An optimisation model has no solution. Minimum fills can cause that, and so can zero disregarded utility."""


class Optimum(NamedTuple):
    """What an optimisation model says of its solution."""

    status: str
    """One of: optimal, time_limit, feasible."""
    objective: str
    value: Decimal
    bound: Decimal
    """In the reference token: the objective's value in whole atoms, and the best that the solver has not ruled out."""
    gap: float
    first_seconds: float | None
    """Until the start had passed the exact check. None if there was no start."""
    notes: tuple[str, ...]
    surplus: tuple[int, ...]
    """By token, the whole atoms that are sold and not bought, counting what is in baskets."""


@dataclass(frozen=True, kw_only=True)
class Result:
    clearing: Clearing
    verdict: Verdict
    """From the exact check. It is never unsafe."""
    lost_utility: float
    """What in-the-money orders would gain by what they did not trade, as a share of that and what they did gain."""
    reference: int | None
    """None only if there are no tokens."""
    methods: tuple[str, ...]
    """Those that found the prices: tatonnement, path, both, or none if nothing can trade."""
    iterations: int
    """Demand queries and Newton steps."""
    timed_out: bool
    seconds: Mapping[str, float]
    """By stage: prepare, prices, lp and fills, which together are the solve; check; and load, for Numba."""
    optimum: Optimum | None = None
