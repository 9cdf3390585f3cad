"""What a venue provides so that `clearbook.replay` can play an order file on it."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Protocol

if TYPE_CHECKING:
    from clearbook.chain.network import Network
    from clearbook.chain.node import Stage
    from clearbook.venues.on_chain import OnChain


class Playable(Protocol):
    """A fresh market, in Python or on a devnet, whose traders have deposited all that their orders need."""

    def submit(self, rows: Sequence[Any]) -> None:
        """Carry out a round's rows, in order."""

    def close(self) -> None:
        """End the round, and credit the traders with what has filled."""

    def finish(self) -> None:
        """Cancel the orders that still rest, and withdraw everything."""


class Player(Playable, Protocol):
    """An order file that has been checked for a venue, and that venue's model, which plays it first."""

    @property
    def rows(self) -> Sequence[Any]:
        """In the form that `submit` takes, on the model and on chain."""

    def outcome(self) -> Any:
        """The fills and each trader's gains, once the model has finished."""

    def deploy(self, net: "Network", stage: "Stage") -> "OnChain":
        """A market for the same rows, on new test tokens. It may use what the model found, such as a solution."""
