"""What came of an order file, whether a model or a chain played it."""

from dataclasses import dataclass
from decimal import Decimal

from clearbook.orders.limit import LimitOrder


@dataclass(frozen=True, slots=True)
class OrderOutcome:
    order: LimitOrder
    price: Decimal
    """The limit that was placed, which differs from the order's if prices were rounded."""
    filled: Decimal
    cancelled: bool
    """Whether a row cancels it. On an order book it may have traded before that."""
    rejected: str | None = None
    """Why an order book refused it, as it may a post-only or a fill-or-kill order."""


@dataclass(frozen=True, slots=True)
class Change:
    base: Decimal
    quote: Decimal


@dataclass(frozen=True)
class Outcome:
    price: Decimal | None
    """None if nothing traded, or if the venue has no single price."""
    volume: Decimal
    orders: list[OrderOutcome]
    changes: dict[str, Change]
    """What each trader gained or lost, once everything is claimed."""
    surplus: Decimal
    """The quote that buyers paid and sellers did not get: rounding dust, or on Lissy's market the fee recipient's."""
