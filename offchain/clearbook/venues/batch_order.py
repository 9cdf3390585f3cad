"""An order on a batch exchange."""

from decimal import Decimal

from clearbook.chain.transactions import Transaction
from clearbook.errors import InputError
from clearbook.venues.batch_ids import label_of, split
from clearbook.venues.batch_ledger import Ledger, Placed, Standing
from clearbook.venues.batch_listing import Listing
from clearbook.venues.batch_results import PlacedOrderState
from clearbook.venues.order import OrderStatus


class PlacedOrder:
    """A handle on an order. `status`, `sold`, `bought` and `state` ask the chain each time."""

    def __init__(self, listing: Listing, ledger: Ledger, placed: Placed, sent: Transaction | None = None) -> None:
        terms = state_of(listing, Standing(placed, OrderStatus.OPEN))
        self.id, self.label, self.batch, self.owner = terms.id, terms.label, terms.batch, terms.owner
        self.sell, self.buy = terms.sell, terms.buy
        self.max_sell, self.max_buy, self.min_price = terms.max_sell, terms.max_buy, terms.min_price
        self._listing = listing
        self._ledger = ledger
        self._placed = placed
        self._sent = sent
        self._exchange = ledger.contract.address

    def __repr__(self) -> str:
        return f"<PlacedOrder {self.label}: {self.max_sell:f} {self.sell} for {self.buy} at {self.min_price:f}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PlacedOrder) and (self._exchange, self.id) == (other._exchange, other.id)

    def __hash__(self) -> int:
        return hash((self._exchange, self.id))

    @property
    def transaction(self) -> Transaction:
        if self._sent is None:
            raise InputError("this order was read from the chain, so its transaction is in the exchange's history")
        return self._sent

    @property
    def gas_used(self) -> int:
        return self.transaction.gas_used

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
        (standing,) = self._ledger.standings([self._placed], self._ledger.contract.node.head())
        return state_of(self._listing, standing)


def state_of(listing: Listing, standing: Standing) -> PlacedOrderState:
    order_id, owner, order, _ = standing.placed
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
        status=standing.status,
        sold=sells(standing.sold),
        bought=buys(standing.bought),
    )
