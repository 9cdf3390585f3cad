"""A handle on an order in a single-pair market."""

from collections.abc import Hashable
from dataclasses import replace
from decimal import Decimal
from functools import cached_property

from clearbook.chain.transactions import Transaction
from clearbook.orders.grid import price_from_fixed
from clearbook.orders.terms import Limit
from clearbook.venues.handle import L1Handle
from clearbook.venues.pair.backend import PairBackend
from clearbook.venues.pair.results import OrderState
from clearbook.venues.pair.snapshot import Arrival, OrderSnapshot
from clearbook.venues.results import OrderStatus


class Order(L1Handle):
    """A handle on an order. `status`, `filled` and `state` ask the chain each time."""

    def __init__(self, backend: PairBackend, owner: str, limit: Limit, source: int | tuple[Transaction, int]) -> None:
        """`source` is the id, or the transaction and which of its orders this is."""
        self.owner = owner
        self.side = limit.side
        self.amount = backend.terms.base.tokens(limit.amount)
        self.price = price_from_fixed(limit.price)
        self._backend, self._market_address = backend, backend.address
        self._limit, self._source = limit, source
        self._sent_in = None if isinstance(source, int) else source[0]

    def __repr__(self) -> str:
        return f"<Order {self.side} {self.amount:f} at {self.price:f}>"

    def _key(self) -> Hashable:
        return self.id or self._source

    @cached_property
    def _arrival(self) -> Arrival:
        if isinstance(self._source, int):
            return Arrival(self._source)
        transaction, index = self._source
        return self._backend.arrivals(transaction)[index]

    @property
    def id(self) -> int:
        """The contract's id, or 0 if none of it rested in a book. If it was sent without waiting, this waits."""
        return self._arrival.id

    @property
    def label(self) -> str:
        """A short name for people. With its owner, it stands for the id."""
        return self._backend.label(self.id)

    @property
    def status(self) -> OrderStatus:
        return self.state().status

    @property
    def filled(self) -> Decimal:
        return self.state().filled

    def state(self) -> OrderState:
        """An order that did not rest in a book is claimed if it filled whole, and otherwise cancelled."""
        order_id, filled, value = self._arrival
        if order_id:
            rest = self._backend.snapshot(order_id)
        else:
            status = OrderStatus.CLAIMED if filled == self._limit.amount else OrderStatus.CANCELLED
            rest = OrderSnapshot(0, self.owner, self._limit, status)
        whole = rest._replace(filled=rest.filled + filled, value=rest.value + value)
        amount = self._backend.terms.base.tokens(filled + rest.limit.amount) if order_id else self.amount
        return replace(self._backend.state(whole), amount=amount)
