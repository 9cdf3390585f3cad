"""The chain's side of a replay: a market on a devnet that only the file's traders use."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, ClassVar

from clearbook.chain.network import Network
from clearbook.chain.node import Stage
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import Token
from clearbook.chain.transactions import Transaction, call_of
from clearbook.errors import NodeError
from clearbook.venues.rounds.protocol import Player
from clearbook.venues.traders import trader_account


@dataclass(frozen=True, slots=True)
class Step:
    """A transaction of a replay."""

    step: str
    order: int | None
    """The number of the row that it carries out."""
    hash: str
    gas: int
    round: int | None = field(default=None, kw_only=True)
    """None for what comes before, between or after the rounds."""


class OnChain(AbstractContextManager[Any]):
    """A subclass deploys its market on new test tokens when it is created.

    The player has finished by then, so what it found, such as a solution, can be sent.
    """

    can_skip_rounds: ClassVar[bool] = True
    is_signed = False
    """Whether a relay sends the orders and cancels, if the venue takes them signed."""
    address: str
    tokens: Sequence[Token]

    def __init__(self, player: Player, net: Network, stage: Stage, numbers: Sequence[int]) -> None:
        """`numbers` are the rounds that will be played."""
        self.net, self.stage = net, stage
        needs = player.needs(numbers)
        self.traders: dict[str, Sender] = {name: trader_account(name) for name in needs}
        self.needs = {self.traders[name]: amounts for name, amounts in needs.items()}

    def __exit__(self, *_: object) -> None:
        """Release what the market holds off chain."""

    @abstractmethod
    def deposit(self) -> None:
        """Move the traders' needs from their wallets into the market."""

    def prepare(self, number: int) -> None:
        """Make up for the rounds before this one that were not played."""

    @abstractmethod
    def play(self, number: int) -> None:
        """Send a round's orders, close it, and check its fills with `require_same_fills`."""

    @abstractmethod
    def finish(self) -> None:
        """Cancel the orders that still rest, and withdraw everything."""

    def steps(self, sent: Sequence[Transaction]) -> Sequence[Step]:
        """One for each transaction."""
        return [Step(call_of(each).step, call_of(each).row, each.hash, each.gas_used) for each in sent]


def require_same_fills(number: int, on_chain: Mapping[Any, Any], on_model: Mapping[Any, Any]) -> None:
    if on_chain != on_model:
        raise NodeError(
            f"round {number:,} filled differently on the devnet and on the model, as it would if the devnet's clock "
            "jumped or someone else traded on the new market; run the file again"
        )
