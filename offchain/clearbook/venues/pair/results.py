"""What the single-pair clients return. Amounts and prices are in human units."""

from dataclasses import dataclass
from decimal import Decimal

from clearbook.chain.transactions import Transaction
from clearbook.orders.limit import Side
from clearbook.venues.results import Balance, OrderStatus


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


@dataclass(frozen=True, slots=True)
class Balances:
    base: Balance
    quote: Balance


@dataclass(frozen=True, slots=True)
class Level:
    price: Decimal
    bids: Decimal
    asks: Decimal


@dataclass(frozen=True, slots=True, kw_only=True)
class Status:
    """The market at one block."""

    round: int | None
    finished: bool = False
    """Whether the market takes no more orders, ever."""
    deadline: int | None
    """None until the round's first order."""
    seconds_left: int | None
    """0 once the round can be closed."""
    price: Decimal | None
    """What a close would give now. None if nothing would trade, or if the venue has no single price."""
    volume: Decimal
    bounty: Decimal
    levels: list[Level]
    orders: list[OrderState]
    """The owner's orders that are open or claimable."""


@dataclass(frozen=True, slots=True, kw_only=True)
class CloseResult:
    round: int
    price: Decimal | None
    """None if nothing traded, or if the venue has no single price."""
    volume: Decimal
    bounty: Decimal
    surplus: Decimal = Decimal(0)
    """On Lissy's market, what was credited to the block's fee recipient."""
    transactions: list[Transaction]

    @property
    def transaction(self) -> Transaction:
        """The one that ended the round. Only a close in steps has others."""
        return self.transactions[-1]

    @property
    def gas_used(self) -> int:
        return sum(transaction.gas_used for transaction in self.transactions)


@dataclass(frozen=True, slots=True, kw_only=True)
class Fill:
    order_id: int
    owner: str
    side: Side
    amount: Decimal
    price: Decimal
    round: int | None
    cursor: str
    """Pass this as `after` to go on from the next fill."""
    time: int | None = None
    """In seconds since 1970."""
    block: int | None = None
    transaction: str | None = None
    """The one that made the trade: a close, a taker's order, or for an odd lot its claim."""


@dataclass(frozen=True, slots=True)
class Quote:
    filled: Decimal
    value: Decimal
    """The quote tokens that `filled` would cost or fetch."""
