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
    time: int | None = None
    """In seconds since 1970."""
    block: int | None = None
    transaction: str | None = None
    """The one that cleared the batch, or on a rollup the one that posted the block's solution."""
