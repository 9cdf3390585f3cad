"""What every venue's public client shares: finding a market, and deploying and recording one."""

from collections.abc import Callable
from typing import Any, ClassVar, Generic, Self, TypeVar

from clearbook.chain.addresses import Addressable
from clearbook.chain.network import Network, node_of, sender_or_default
from clearbook.chain.records import Record
from clearbook.chain.signers import Sender
from clearbook.chain.transactions import Transaction
from clearbook.venues import deployments
from clearbook.venues.backend import Backend

B = TypeVar("B", bound=Backend, covariant=True)


class Client(Generic[B]):
    """It has only what users are promised. All else is on its backend."""

    venue: ClassVar[str]
    deployment: Transaction | None = None
    """Set on a market that `deploy` returned."""
    _backend_type: type[B]

    def __init__(self, net: Network, address: str, **options: Any) -> None:
        self.address = address
        self._backend = self._backend_type(net, address, **options)

    @classmethod
    def at(cls, net: Network, market: Addressable | None = None) -> Self:
        """An existing market, by its address or its name in clearbook.json; or the only one recorded there."""
        return cls(net, deployments.address_of_venue(node_of(net), market, cls.venue))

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
