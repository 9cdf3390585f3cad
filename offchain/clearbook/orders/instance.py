"""One batch of an exchange, as a problem for a solver."""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from clearbook.orders.amounts import plain
from clearbook.orders.multi_token import BOUNDS, BatchOrder

KIND, FORMAT = "clearbook-batch", 1


@dataclass(frozen=True, kw_only=True)
class BatchInstance:
    """A batch's orders and rules, in whole tokens. `solve`, `verify` and `verify_on_chain` take it for the orders."""

    chain_id: int
    market: str
    batch: int
    phase: str
    """A `BatchPhase`. While it is collecting, the orders may still change."""
    deadline: int
    window_end: int
    """Solutions are taken from `deadline` until this time."""
    commission: Decimal
    tolerance: Decimal
    decimals: dict[str, int]
    """Of every listed token, in the contract's order."""
    orders: list[BatchOrder]
    """Without the cancelled ones. The order with the label 3-7 has the `number` 7. Each is funded."""

    def __repr__(self) -> str:
        return f"<BatchInstance: batch {self.batch}, {self.phase}, of {len(self.orders):,} orders>"

    def to_dict(self) -> dict[str, Any]:
        """The document that `clearbook instance --json` prints and `clearbook solve` takes, ready for `json.dump`."""
        return {
            "kind": KIND,
            "format": FORMAT,
            "chain_id": self.chain_id,
            "market": self.market,
            "batch": self.batch,
            "phase": str(self.phase),
            "deadline": self.deadline,
            "window_end": self.window_end,
            "commission": plain(self.commission),
            "tolerance": plain(self.tolerance),
            "decimals": dict(self.decimals),
            "orders": [
                {"order": order.number, "trader": order.trader, "sell": order.sell, "buy": order.buy}
                | {name: None if (bound := getattr(order, name)) is None else plain(bound) for name in BOUNDS}
                for order in self.orders
            ],
        }
