"""A single-pair order as the contracts have it, in atoms."""

from typing import NamedTuple

from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit
from clearbook.venues.results import OrderStatus

SIDES = (Side.BID, Side.ASK)
"""By their number in the contracts."""


class OrderSnapshot(NamedTuple):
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


class Arrival(NamedTuple):
    """What an order did in the transaction that placed it. Only on an order book can it trade there."""

    id: int
    """That of the part that rests, or 0."""
    filled: int = 0
    value: int = 0
