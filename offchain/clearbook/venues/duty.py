"""What the keeper and a venue's duty ask of each other."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

from clearbook.chain.lanes import Lanes
from clearbook.chain.node import Stage
from clearbook.chain.transactions import Transaction
from clearbook.errors import MarketNotOpen, NothingToClose, RoundStillOpen
from clearbook.prover.own_solver import OwnSolver

LOST_RACE = (NothingToClose, RoundStillOpen, MarketNotOpen)
"""What a close raises when a rival was first, or the next block is earlier than the keeper's clock."""


class Action(NamedTuple):
    kind: str
    """close, void, claim, solve, verify, drop, finalize or settle; or resend, warning or error."""
    text: str
    transactions: Sequence[Transaction] = ()
    market: str | None = None
    traded: str | None = None
    """What a close traded, and at what price, in words."""


class KeeperContext(NamedTuple):
    lanes: Lanes
    """Sends from the keeper's accounts."""
    claim: bool
    """Whether to claim every trader's orders too."""
    stage: Stage | None
    solver: OwnSolver | None = None
    """Is asked before our prover."""


class Duty(Protocol):
    def run(self) -> Iterator[Action]:
        """Do all that is due on one market, and report each step once it is mined."""
