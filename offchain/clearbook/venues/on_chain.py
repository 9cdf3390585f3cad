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
from clearbook.venues.traders import trader_account


@dataclass(frozen=True, slots=True)
class Step:
    """A transaction of a replay."""

    step: str
    order: int | None
    """The number of the row that it carries out."""
    hash: str
    gas: int


class OnChain(AbstractContextManager["OnChain"]):
    """A subclass deploys its market when it is created, and adds the methods of `Playable`."""

    address: str
    tokens: Sequence[Token]

    def __init__(self, net: Network, stage: Stage, needs: Mapping[str, Mapping[int, int]]) -> None:
        """`needs` has the atoms that each trader deposits, by the token's index."""
        self.net, self.stage = net, stage
        self.traders: dict[str, Sender] = {name: trader_account(name) for name in needs}
        self.needs = {self.traders[name]: amounts for name, amounts in needs.items()}

    def __exit__(self, *_: object) -> None:
        """Release what the market holds off chain."""

    @abstractmethod
    def deposit(self) -> None:
        """Move the traders' needs from their wallets into the market."""

    @abstractmethod
    def submit(self, rows: Sequence[Any]) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def finish(self) -> None: ...

    @abstractmethod
    def outcome(self, changes: Mapping[str, Sequence[int]]) -> Any:
        """As the player's, with fills that were read from the chain. `changes` has each wallet's gains, by token."""

    def steps(self, sent: Sequence[Transaction]) -> Sequence[Step]:
        return [Step(call_of(each).step, call_of(each).row, each.hash, each.gas_used) for each in sent]
