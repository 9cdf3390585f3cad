"""The client that the multi-token venues share."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from clearbook.chain.addresses import Addressable, address_of
from clearbook.chain.network import Network
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import Token
from clearbook.files.reader import Orders, standing_rows
from clearbook.orders.amounts import Number, from_atoms
from clearbook.venues.arguments import accounts_for
from clearbook.venues.client import Client
from clearbook.venues.multi.backend import MultiTokenBackend
from clearbook.venues.multi.builder import OrderBuilder, Row
from clearbook.venues.multi.order import WHOLE, ChainOrder
from clearbook.venues.multi.results import PlacedOrderFill

M = TypeVar("M", bound=MultiTokenBackend, covariant=True)

_SHARE_DECIMALS = len(str(WHOLE)) - 1


class MultiTokenClient(Client[M]):
    _fill_type = PlacedOrderFill

    def __init__(self, net: Network, address: str, **options: Any) -> None:
        super().__init__(net, address, **options)
        listing = self._backend.listing
        self.tokens: dict[str, Token] = dict(zip(listing.names, listing.listed, strict=False))
        self.minimums = listing.by_name(enumerate(listing.terms.minimums))
        self.commission = from_atoms(int(listing.terms.rules.commission * WHOLE), _SHARE_DECIMALS)
        self.tolerance = from_atoms(int(listing.terms.rules.tolerance * WHOLE), _SHARE_DECIMALS)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of {len(self.tokens)} tokens {self.address}>"

    def _builder(self, slippage: Number | None) -> OrderBuilder:
        return OrderBuilder(self._backend.listing, self._backend.last_rate, slippage)

    def _read_rows(
        self,
        orders: Orders | Sequence[Row],
        sender: Sender | Mapping[str, Sender],
        slippage: Number | None,
        base: Addressable | None,
        quote: Addressable | None,
    ) -> list[tuple[Row, Sender, ChainOrder]]:
        """Check `submit`'s arguments. Each row that is to be sent comes with its account and its order."""
        rows = standing_rows(orders, None if isinstance(sender, Mapping) else address_of(sender))
        built = self._builder(slippage).rows(rows, base, quote)
        accounts = accounts_for((row.trader for row in rows), sender)
        return [(row, accounts[row.trader], order) for row, order in zip(rows, built, strict=True)]
