"""What came of an order file, whether a model or a chain played it."""

from dataclasses import dataclass, field
from decimal import Decimal

from clearbook.venues.rounds.results import BestPrices, OrderOutcome, RoundResult, Trade


@dataclass(frozen=True, slots=True)
class Change:
    base: Decimal
    quote: Decimal


@dataclass(frozen=True)
class Outcome:
    price: Decimal | None
    """None if nothing traded, or if there was no single price."""
    volume: Decimal
    """In the base token, over all rounds."""
    orders: list[OrderOutcome]
    changes: dict[str, Change]
    """What each trader gained or lost, once everything is claimed."""
    surplus: Decimal
    """The quote that buyers paid and sellers did not get: rounding dust, or on Lissy's market the fee recipient's."""
    rounds: list[RoundResult] = field(default_factory=list)
    """Without those in which nothing happened."""
    trades: list[Trade] = field(default_factory=list)
    """A row for each side of each fill."""
    best_prices: list[BestPrices] = field(default_factory=list)
    """On an order book after each change, and on an auction after each close."""
