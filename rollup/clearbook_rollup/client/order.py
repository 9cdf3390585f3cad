"""An order on a rollup."""

from decimal import Decimal

from clearbook.chain.transactions import Transaction
from clearbook.venues.handle import Handle
from clearbook_rollup.client.ledger import Ledger, OrderSnapshot
from clearbook_rollup.client.results import RollupOrderState, RollupOrderStatus
from clearbook_rollup.wire.transactions import Offer


class RollupOrder(Handle):
    """A handle on an order. `status`, `sold`, `bought` and `state` are asked each time."""

    def __init__(self, ledger: Ledger, owner: bytes, offer: Offer, transaction: Transaction | None = None) -> None:
        terms = ledger.state_of(owner, OrderSnapshot(offer, None, RollupOrderStatus.POOLED))
        self.id, self.label, self.owner = terms.id, terms.label, terms.owner
        self.sell, self.buy, self.max_sell, self.min_price = terms.sell, terms.buy, terms.max_sell, terms.min_price
        self.transaction = transaction
        """The L1 transaction that it is in, if this handle comes from sending it straight to the inbox."""
        self._ledger, self._owner, self._offer = ledger, owner, offer
        self._market_address = ledger.view.address

    def __repr__(self) -> str:
        return f"<RollupOrder {self.label}: {self.max_sell:f} {self.sell} for {self.buy} at {self.min_price:f}>"

    def _key(self) -> int:
        return self.id

    @property
    def status(self) -> RollupOrderStatus:
        return self.state().status

    @property
    def sold(self) -> Decimal:
        return self.state().sold

    @property
    def bought(self) -> Decimal:
        return self.state().bought

    def state(self) -> RollupOrderState:
        snapshot = self._ledger.snapshot(self._owner, self._offer.sequence, self._offer)
        assert snapshot is not None
        return self._ledger.state_of(self._owner, snapshot)
