"""What the rollup's client returns. Amounts are in whole tokens, and tokens go by their names."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

from clearbook.chain.transactions import Transaction


@dataclass(frozen=True, slots=True)
class RollupBalance:
    """In the order in which funds pass through the rollup."""

    wallet: Decimal
    arriving: Decimal
    """Deposited in this epoch, and free from the next."""
    free: Decimal
    """What an order, a payment or a withdrawal may take now."""
    locked: Decimal
    """Behind orders."""
    leaving: Decimal
    """Withdrawn, in a block that is not yet confirmed."""
    claimable: Decimal
    """What a claim would pay to the wallet."""


class RollupOrderStatus(StrEnum):
    POOLED = "pooled"
    """A node has it, and has yet to post it."""
    POSTED = "posted"
    """It is in the inbox, and joins the book when its epoch ends."""
    OPEN = "open"
    CANCELLING = "cancelling"
    """Its cancel is on the way. It can still trade in a block before the cancel's."""
    FILLED = "filled"
    """A remainder under the minimum was refunded."""
    CANCELLED = "cancelled"
    DROPPED = "dropped"
    """It never reached the book, and took no funds."""


@dataclass(frozen=True, slots=True, kw_only=True)
class RollupOrderState:
    """An order at one moment."""

    id: int
    label: str
    epoch: int | None
    """That in which it reached the inbox, if it has."""
    owner: str
    sell: str
    buy: str
    max_sell: Decimal
    min_price: Decimal
    status: RollupOrderStatus
    sold: Decimal
    bought: Decimal
    cancel_failed: bool = False
    """It is open although a cancel was sent: that expired, was dropped, or came after a higher number. Send another."""
    is_partial: bool = False
    """It was placed in a block that is pruned, so its three amounts count only from there."""


@dataclass(frozen=True, slots=True, kw_only=True)
class RollupStatus:
    epoch: int
    """The block that a transaction would join."""
    seconds_left: int
    waiting: int | None
    """The block before, if it is without a final solution."""
    confirmed: int
    """The last block against which the outbox pays."""
    prices: dict[str, Decimal]
    """Those of the last block that traded, if it is one of the last ten, in the last token named."""
    orders: list[RollupOrderState]
    """The owner's, oldest first, those that have ended included."""
    dropped: list[int]
    """The blocks that dropped any of the owner's latest transactions."""
    pruned: int = 0
    """Orders that ended up to this block are not listed, since the node has no history of them."""


@dataclass(frozen=True, slots=True)
class RollupClaim:
    amounts: dict[str, Decimal]
    """What the outbox paid."""
    transactions: list[Transaction]

    @property
    def gas_used(self) -> int:
        return sum(transaction.gas_used for transaction in self.transactions)
