"""What the batch exchange's client returns. Amounts are in whole tokens, and tokens go by their names."""

from dataclasses import dataclass
from decimal import Decimal
from enum import StrEnum

from clearbook.chain.transactions import Transaction
from clearbook.venues.results import OrderStatus


class BatchPhase(StrEnum):
    """In the contract's order. `OVERDUE` is past the window for solutions. `CLEARED` and `VOID` are final."""

    UNOPENED = "unopened"
    COLLECTING = "collecting"
    PROVING = "proving"
    OVERDUE = "overdue"
    CLEARED = "cleared"
    VOID = "void"


@dataclass(frozen=True, slots=True, kw_only=True)
class PlacedOrderState:
    """An order at one moment. It is open until its batch is cleared or void."""

    id: int
    label: str
    batch: int
    owner: str
    sell: str
    buy: str
    max_sell: Decimal
    max_buy: Decimal | None
    min_price: Decimal
    status: OrderStatus
    sold: Decimal
    bought: Decimal


@dataclass(frozen=True, slots=True, kw_only=True)
class BatchStatus:
    """The exchange at one block."""

    batch: int
    """The batch that an order would join."""
    deadline: int | None
    """None until its first order."""
    seconds_left: int | None
    placed: int
    """How many orders it has taken, cancelled ones included."""
    waiting: dict[int, BatchPhase]
    """The earlier batches that are neither cleared nor void."""
    orders: list[PlacedOrderState]
    """The owner's orders that are open or claimable."""


@dataclass(frozen=True, slots=True, kw_only=True)
class BatchCloseResult:
    batch: int
    phase: BatchPhase
    """Cleared or void. On version 1 it is still proving if the best solution leaves orders out."""
    prices: dict[str, Decimal]
    """Of the tokens that trade, in units of `reference`."""
    reference: str | None
    """The last listed token that trades."""
    ranks: dict[str, int]
    """Only prices of one rank can be compared."""
    volumes: dict[str, Decimal]
    """What is sold."""
    left_out: int
    """Always 0 from version 2 on."""
    transactions: list[Transaction]

    @property
    def gas_used(self) -> int:
        return sum(transaction.gas_used for transaction in self.transactions)


@dataclass(frozen=True, slots=True, kw_only=True)
class BatchHistoryRow:
    """`changes` are to the trader's free, locked and claimable funds together, and leave out what is zero.

    `kind` is approve, deposit, withdraw, order (which pays the fee), cancel, fill, expire (a claim of an order that did
    not trade), close (a prover's commissions and fees), fee (to or from a relay), or unclaimed (a fill that waits for
    its claim, and so has no transaction). A transaction's gas stands on its first row, and only if the trader sent it.
    """

    kind: str
    time: int | None
    block: int | None
    transaction: str | None
    order: str | None
    changes: dict[str, Decimal]
    gas_used: int
    gas_eth: Decimal
