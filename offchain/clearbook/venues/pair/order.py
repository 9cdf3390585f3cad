"""An order on a chain."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from clearbook.chain.transactions import Transaction
from clearbook.orders.grid import price_from_fixed
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit
from clearbook.venues.handle import L1Handle

if TYPE_CHECKING:
    from clearbook.venues.pair.client import Market

SIDES = (Side.BID, Side.ASK)
"""By their number in the contracts."""


class OrderStatus(StrEnum):
    OPEN = "open"
    CLAIMABLE = "claimable"
    CANCELLED = "cancelled"
    CLAIMED = "claimed"


class Position(NamedTuple):
    """An order at one moment, in atoms."""

    id: int
    owner: str
    limit: Limit
    status: OrderStatus
    filled: int = 0
    value: int = 0
    claimed: int = 0
    """On an order book, the part of `filled` that has been paid out."""

    @property
    def can_claim(self) -> bool:
        return self.status is OrderStatus.CLAIMABLE or (self.status is OrderStatus.OPEN and self.filled > self.claimed)


@dataclass(frozen=True, slots=True)
class OrderState:
    """An order at one moment. `value` is the quote paid or received for `filled`."""

    id: int
    label: str
    owner: str
    side: Side
    amount: Decimal
    price: Decimal
    status: OrderStatus
    filled: Decimal
    value: Decimal


class Order(L1Handle):
    """A handle on an order. `status`, `filled` and `state` ask the chain each time."""

    def __init__(self, market: "Market", owner: str, limit: Limit, source: int | tuple[Transaction, int]) -> None:
        """`source` is the id, or the transaction and which of its orders this is."""
        self.owner = owner
        self.side = limit.side
        self.amount = market._terms.base.tokens(limit.amount)
        self.price = price_from_fixed(limit.price)
        self._limit = limit
        self._market = market
        self._source = source
        self._sent_in = None if isinstance(source, int) else source[0]

    def __repr__(self) -> str:
        return f"<Order {self.side} {self.amount:f} at {self.price:f}>"

    def _key(self) -> tuple[object, ...]:
        return self._market.address, self.id

    @cached_property
    def id(self) -> int:
        """The contract's id. If the order was sent without waiting, this waits."""
        if isinstance(self._source, int):
            return self._source
        transaction, index = self._source
        return int(self._market._contract.emitted(transaction, "OrderPlaced")[index].args["id"])

    @property
    def label(self) -> str:
        """A short name for people. With its owner, it stands for the id."""
        return self._market._label(self.id)

    @property
    def status(self) -> OrderStatus:
        return self.state().status

    @property
    def filled(self) -> Decimal:
        return self.state().filled

    def state(self) -> OrderState:
        since = None if isinstance(self._source, int) else self.transaction.block
        return self._market._state(self._market._position(self.id, since))
