"""What the multi-token clients return. Amounts are in whole tokens, and tokens go by their names."""

from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True, slots=True, kw_only=True)
class PlacedOrderFill:
    order_id: int
    batch: int
    owner: str
    sell: str
    buy: str
    sold: Decimal
    bought: Decimal
    cursor: str
    """Pass this as `after` to go on from the next fill."""
