"""What the page's server asks of a venue."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from clearbook.chain.tokens import Token
from clearbook.errors import InputError
from clearbook.venues.backend import Backend
from clearbook.venues.client import Client
from clearbook.venues.record.results import ClosedRound
from clearbook.venues.screen.documents import AccountView, Fields, MarketView, Panel, Plan, Progress
from clearbook.venues.signed.fates import Fate
from clearbook.venues.signed.message import Message


class RelayTerms(Protocol):
    @property
    def relay(self) -> str: ...

    @property
    def fees(self) -> Mapping[str, int]:
        """The least atoms for a message, by the address of its token. It takes none in any other."""

    @property
    def next_nonce(self) -> int | None: ...


class Relay(Protocol):
    """What takes a market's signed messages, and sends them. A market goes by its address."""

    def terms(self, market: str, owner: str, /) -> RelayTerms: ...

    def accept(self, market: str, message: Message, /) -> object: ...

    def queued(self, market: str, owner: str, /) -> Sequence[tuple[Message, Fate]]:
        """Oldest first."""


@dataclass(frozen=True, kw_only=True)
class ScreenOptions:
    relay: Relay | None = None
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
