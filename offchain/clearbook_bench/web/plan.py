"""What `bench web` is asked to measure."""

from dataclasses import dataclass

LOADS = 5
POLL_SECONDS = 0.5
"""The server's default on a real chain."""


@dataclass(frozen=True, kw_only=True)
class WebPlan:
    orders: int
    rounds: int
    viewers: int
    blocks: int
    seed: int
