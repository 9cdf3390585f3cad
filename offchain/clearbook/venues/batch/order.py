"""An order on a batch exchange."""

from decimal import Decimal
from functools import cached_property

from clearbook.chain.transactions import Transaction, call_of, succeeded
from clearbook.venues.batch.backend import BatchBackend
from clearbook.venues.batch.ids import label_of, split
from clearbook.venues.batch.ledger import OrderSnapshot, Placed
from clearbook.venues.batch.results import PlacedOrderState
from clearbook.venues.handle import L1Handle
from clearbook.venues.multi.listing import Listing
from clearbook.venues.multi.order import ChainOrder
from clearbook.venues.results import OrderStatus


class PlacedOrder(L1Handle):
    """A handle on an order. `status`, `sold`, `bought` and `state` ask the chain each time."""

    def __init__(self, backend: BatchBackend, source: Placed | tuple[Transaction, ChainOrder], place: int = 0) -> None:
        """`source` is the order as the chain has it, or as it was sent in a transaction that may not be mined yet.

        `place` is which of that transaction's orders it is.
        """
        known = source if isinstance(source, Placed) else Placed(0, call_of(source[0]).sender.address, source[1], 0)
        terms = state_of(backend.listing, OrderSnapshot(known, OrderStatus.OPEN))
        self.owner, self.sell, self.buy = terms.owner, terms.sell, terms.buy
        self.max_sell, self.max_buy, self.min_price = terms.max_sell, terms.max_buy, terms.min_price
        self._listing, self._ledger = backend.listing, backend.ledger
        self._source, self._place = source, place
        self._market_address = backend.address
        self._sent_in = None if isinstance(source, Placed) else source[0]

    def __repr__(self) -> str:
        label = f" {self.label}" if isinstance(self._source, Placed) or succeeded(self._source[0]) else ""
        return f"<PlacedOrder{label}: {self.max_sell:f} {self.sell} for {self.buy} at {self.min_price:f}>"

    def _key(self) -> int:
        return self.id

    @cached_property
    def _placed(self) -> Placed:
        if isinstance(self._source, Placed):
            return self._source
        return Placed.of(self._ledger.contract.emitted(self._source[0], "OrderPlaced")[self._place])

    @property
    def id(self) -> int:
        """The contract's id. If the order was sent without waiting, this waits, as `label` and `batch` do."""
        return self._placed.id

    @property
    def label(self) -> str:
        return label_of(self.id)

    @property
    def batch(self) -> int:
        return split(self.id)[0]

    @property
    def status(self) -> OrderStatus:
        return self.state().status

    @property
    def sold(self) -> Decimal:
        return self.state().sold

    @property
    def bought(self) -> Decimal:
        return self.state().bought

    def state(self) -> PlacedOrderState:
        (snapshot,) = self._ledger.snapshots([self._placed], self._ledger.sync())
        return state_of(self._listing, snapshot)


def placement_of(order: PlacedOrder) -> Placed:
    return order._placed


def state_of(listing: Listing, snapshot: OrderSnapshot) -> PlacedOrderState:
    order_id, owner, order, _ = snapshot.placed
    sells, buys = listing.units[order.sell].tokens, listing.units[order.buy].tokens
    return PlacedOrderState(
        id=order_id,
        label=label_of(order_id),
        batch=split(order_id)[0],
        owner=owner,
        sell=listing.names[order.sell],
        buy=listing.names[order.buy],
        max_sell=sells(order.max_sell),
        max_buy=buys(order.max_buy) if order.max_buy else None,
        min_price=listing.min_price(order),
        status=snapshot.status,
        sold=sells(snapshot.sold),
        bought=buys(snapshot.bought),
    )
