"""What the clients of more than one family return. Amounts are in whole tokens."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

from clearbook.chain.transactions import Transaction


class OrderStatus(StrEnum):
    OPEN = "open"
    CLAIMABLE = "claimable"
    CANCELLED = "cancelled"
    CLAIMED = "claimed"


@dataclass(frozen=True, slots=True)
class Balance:
    wallet: Decimal
    free: Decimal
    """In the market, ready to withdraw or to fund an order."""
    locked: Decimal
    """Behind open orders."""
    claimable: Decimal
    """What a claim would add to `free`."""


@dataclass(frozen=True, slots=True)
class ClaimResult:
    claimed: int
    """How many orders were settled."""
    transactions: list[Transaction]

    @property
    def gas_used(self) -> int:
        return sum(transaction.gas_used for transaction in self.transactions)
