"""What every venue's public client shares: finding a market, and deploying and recording one."""

from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import Any, ClassVar, Generic, Self, TypeVar

from clearbook.chain.addresses import Addressable
from clearbook.chain.logs.stream import Polling
from clearbook.chain.network import Network, node_of, sender_or_default
from clearbook.chain.records import Record
from clearbook.chain.signers import Sender
from clearbook.chain.transactions import Transaction
from clearbook.errors import InputError
from clearbook.venues import deployments
from clearbook.venues.backend import Backend
from clearbook.venues.record.results import ClosedRound, Rows, require_count

B = TypeVar("B", bound=Backend, covariant=True)


class Client(Generic[B]):
    """It has only what users are promised. All else is on its backend."""

    venue: ClassVar[str]
    deployment: Transaction | None = None
    """Set on a market that `deploy` returned."""
    fills: Callable[..., Iterator[Any]]
    _backend_type: type[B]
    _fill_type: ClassVar[type]

    def __init__(self, net: Network, address: str, **options: Any) -> None:
        self.address = address
        self._backend = self._backend_type(net, address, **options)

    @classmethod
    def at(cls, net: Network, market: Addressable | None = None) -> Self:
        """An existing market, by its address or its name in clearbook.json; or the only one of its kind there."""
        return cls(net, deployments.address_of_venue(node_of(net), market, cls.venue))

    def rounds(
        self, *, after: int = 0, limit: int | None = None, follow: bool = False, poll_seconds: float = 1
    ) -> Rows[ClosedRound]:
        """The closed rounds, batches or blocks with a number above `after`, by number. An order book has none.

        With `follow`, they come in the order in which they end, and it waits for more.
        """
        if (record := self._backend.record) is None:
            raise InputError("this market trades at once, and has no rounds; `trades` lists what has traded")
        require_count(after, "after")
        return Rows(record.rounds(after, Polling(follow, poll_seconds)), record.columns, limit, follow)

    def last_round(self) -> ClosedRound | None:
        """The one that ended last. None before the first close, and on an order book."""
        return record.last() if (record := self._backend.record) else None

    def trades(
        self,
        *,
        owner: Addressable | None = None,
        after: str | None = None,
        limit: int | None = None,
        follow: bool = False,
        poll_seconds: float = 1,
    ) -> Rows[Any]:
        """What `fills` gives, a row for each side of each trade, with a `limit` and `to_frame()`."""
        fills = self.fills(owner=owner, after=after, follow=follow, poll_seconds=poll_seconds)
        return Rows(fills, [field.name for field in fields(self._fill_type)], limit, follow)

    @classmethod
    def _deploy_and_record(
        cls,
        net: Network,
        send: Callable[[Sender], tuple[str, Transaction]],
        tokens: Record,
        sender: Sender | None,
        name: str | None,
    ) -> Self:
        """`send` deploys the contract, and returns its address. `tokens` are the record's fields for them."""
        if name is not None:
            deployments.require_free_name(node_of(net), name)
        address, sent = send(sender_or_default(net, sender))
        if name is not None:
            deployments.add(node_of(net), name, {"venue": cls.venue, "address": address, **tokens}, sent)
        client = cls(net, address)
        client.deployment = sent
        return client


def backend_of(client: Client[B]) -> B:
    return client._backend
