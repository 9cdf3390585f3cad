"""What the page's server asks of a venue."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

from clearbook.chain.tokens import Token
from clearbook.errors import InputError
from clearbook.venues.backend import Backend
from clearbook.venues.client import Client
from clearbook.venues.record.results import ClosedRound
from clearbook.venues.screen.documents import AccountView, Fields, MarketView, Panel, Plan, Progress


@dataclass(frozen=True, kw_only=True)
class ScreenOptions:
    node_url: str | None = None
    """The market's own node, on a venue that has such nodes."""
    beacon_url: str | None = None


class Screen(ABC):
    """It is made from a network, an address and `ScreenOptions`. It holds no key, and sends no transaction.

    One thread calls `mark` and `view`. Any number may call the rest.
    """

    market: Client[Any]
    backend: Backend
    tokens: Sequence[Token]

    def mark(self) -> Hashable:
        """Something cheap that changes whenever `view` would."""
        log = self.backend.sync()
        return log.last_log(log.block)

    @abstractmethod
    def view(self) -> MarketView: ...

    def rounds(self, after: int, limit: int) -> list[ClosedRound]:
        return list(self.market.rounds(after=after, limit=limit)) if self.backend.record else []

    @abstractmethod
    def account(self, owner: str) -> AccountView: ...

    @abstractmethod
    def history(self, owner: str) -> Panel:
        """Newest first."""

    @abstractmethod
    def prepare(self, owner: str, action: str, fields: Fields, *, signed: bool) -> Plan:
        """What the owner's wallet must do for one of the forms or buttons. It raises if the market would refuse."""

    def deliver(self, owner: str, ticket: dict[str, Any], signatures: Sequence[bytes]) -> Progress:
        """Hand on what the owner has signed."""
        raise InputError("this market takes nothing signed here; send a transaction")
