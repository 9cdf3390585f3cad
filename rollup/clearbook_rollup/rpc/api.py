"""A node's methods. `rollup_getAccount` over JSON-RPC is `account` here, and so on: see `METHODS`."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence

from pydantic import StrictBool

from clearbook.errors import NodeError
from clearbook_rollup.rpc.values import MAX_PAGE, Address, Count, Epoch, Hex, Number, TokenIndex
from clearbook_rollup.rpc.views import (
    AccountView,
    BlockView,
    Cursor,
    EventPage,
    EventView,
    Landing,
    OfferId,
    OfferView,
    PendingView,
    Refusal,
    RoundPage,
    SnapshotPage,
    Status,
    TransferPage,
    WithdrawalView,
)
from clearbook_rollup.wire.transactions import decode

METHODS = {
    "rollup_sendTransactions": "send",
    "rollup_status": "status",
    "rollup_getAccount": "account",
    "rollup_getPending": "pending",
    "rollup_getTransactions": "landings",
    "rollup_getOffers": "offers",
    "rollup_getEvents": "events",
    "rollup_getFills": "fills",
    "rollup_getRounds": "rounds",
    "rollup_getBook": "book",
    "rollup_getBlock": "block",
    "rollup_getWithdrawal": "withdrawal",
    "rollup_getTransfers": "transfers",
    "rollup_getSnapshot": "snapshot",
}


class NotSynced(NodeError):
    """The node has yet to catch up with L1, and has done nothing with the call."""


class Api(ABC):
    """A `RollupNode` has one as its `api`, and a `NodeClient` is one."""

    @abstractmethod
    def send(self, transactions: Sequence[Hex]) -> list[Refusal | None]:
        """Hand signed transactions to the aggregator. None stands for each that it has taken and saved.

        An account's numbers must rise in the order sent. To send a pooled transaction again does no harm.
        """

    @abstractmethod
    def status(self) -> Status: ...

    @abstractmethod
    def account(self, owner: Address) -> AccountView: ...

    @abstractmethod
    def pending(self, owner: Address, after: Number = 0, count: Count = MAX_PAGE) -> list[PendingView]:
        """A page of the owner's transactions that are pooled or wait in the inbox, with numbers above `after`."""

    @abstractmethod
    def landings(self, owner: Address, sequences: Sequence[Number]) -> list[Landing]:
        """Where the owner's transaction with each of these numbers is."""

    @abstractmethod
    def offers(self, owner: Address, after: OfferId | None = None, count: Count = MAX_PAGE) -> list[OfferView]:
        """A page of the owner's resting offers, those of the open block included."""

    @abstractmethod
    def events(self, owner: Address, start: Cursor | None = None, count: Count = MAX_PAGE) -> EventPage:
        """A page of what happened to the owner's offers, up to the head."""

    @abstractmethod
    def fills(self, start: Cursor | None = None, count: Count = MAX_PAGE) -> EventPage:
        """A page of everyone's fills, up to the head."""

    @abstractmethod
    def rounds(self, first: Epoch = 0, count: Count = MAX_PAGE, backwards: bool = False) -> RoundPage:
        """A page of the finished blocks in which an offer was placed or traded, from `first` on, or from it back."""

    @abstractmethod
    def book(
        self, sell: TokenIndex, buy: TokenIndex, after: OfferId | None = None, count: Count = MAX_PAGE
    ) -> list[OfferView]:
        """A page of the offers that sell one token for another, in the order in which they fill."""

    @abstractmethod
    def block(self, epoch: Epoch) -> BlockView | None:
        """None if it is past the head."""

    @abstractmethod
    def withdrawal(self, owner: Address, token: TokenIndex) -> WithdrawalView: ...

    @abstractmethod
    def transfers(self, owner: Address, start: Epoch = 0) -> TransferPage:
        """A page of the owner's deposits, payments and withdrawals, those of the open block included."""

    @abstractmethod
    def snapshot(self, start: Number = 0, for_disputes: StrictBool = False) -> SnapshotPage:
        """A page of the latest confirmed state; or of the confirmed one from which every open dispute can be played."""

    def all_offers(self, owner: bytes) -> Iterator[OfferView]:
        page = self.offers(owner)
        yield from page
        while len(page) == MAX_PAGE:
            yield from (page := self.offers(owner, page[-1].id))

    def all_pending(self, owner: bytes) -> Iterator[PendingView]:
        page = self.pending(owner)
        yield from page
        while len(page) == MAX_PAGE and (last := decode(page[-1].body)):
            yield from (page := self.pending(owner, last.sequence))

    def all_events(self, owner: bytes, first_epoch: int = 0) -> Iterator[EventView]:
        start: Cursor | None = Cursor(first_epoch)
        while start is not None:
            page = self.events(owner, start)
            yield from page.events
            start = page.next
