"""The chain's side of a replay: a market on a devnet that only the file's traders use."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from typing import Any

from clearbook.chain.network import Network
from clearbook.chain.node import Stage
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import Token
from clearbook.chain.transactions import Transaction, call_of
from clearbook.venues.protocol import Playable, Player
from clearbook.venues.traders import trader_account


@dataclass(frozen=True, slots=True)
class Step:
    """A transaction of a replay."""

    step: str
    order: int | None
    """The number of the row that it carries out."""
    hash: str
    gas: int


class OnChain(Playable, AbstractContextManager[Any]):
    """A subclass deploys its market on new test tokens when it is created, and adds the methods of `Playable`.

    The player has finished by then, so what its model found, such as a solution, can be sent.
    """

    address: str
    tokens: Sequence[Token]

    def __init__(self, player: Player, net: Network, stage: Stage) -> None:
        self.net, self.stage = net, stage
        self.traders: dict[str, Sender] = {name: trader_account(name) for name in player.needs}
        self.needs = {self.traders[name]: amounts for name, amounts in player.needs.items()}

    def __exit__(self, *_: object) -> None:
        """Release what the market holds off chain."""

    @abstractmethod
    def deposit(self) -> None:
        """Move the traders' needs from their wallets into the market."""

    @abstractmethod
    def outcome(self, changes: Mapping[str, Sequence[int]]) -> Any:
        """As the player's, with fills that were read from the chain. `changes` has each wallet's gains, by token."""

    def steps(self, sent: Sequence[Transaction]) -> Sequence[Step]:
        return [Step(call_of(each).step, call_of(each).row, each.hash, each.gas_used) for each in sent]
