"""What a played file gives on every venue. Amounts are in tokens, and times are seconds on the file's clock."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

from clearbook.orders.limit import LimitOrder, Side


@dataclass(frozen=True, slots=True)
class OrderOutcome:
    order: LimitOrder
    price: Decimal
    """The limit that was last placed, which differs from the order's if it was rounded or amended."""
    filled: Decimal
    cancelled: bool
    """Whether a row cancels it. It may have traded before that."""
    rejected: str | None = None
    """Why the venue refused it, as an order book may a post-only or a fill-or-kill order."""
    amended: Decimal | None = None
    """What its last amendment made its amount, with what had filled by then."""

    @property
    def amount(self) -> Decimal:
        """The order's amount, as last amended."""
        return self.order.amount if self.amended is None else self.amended


@dataclass(frozen=True, slots=True)
class RoundResult:
    """One round of a played file."""

    round: int
    time: Decimal | None
    """When it closed, in seconds on the file's clock."""
    price: Decimal | None
    """None if nothing traded, or if the venue has no single price."""
    volume: Decimal
    orders: int
    """How many stood at the close, with those that were carried. On an order book, how many arrived."""
    close_gas: int | None = None
    """None unless the round was closed on a chain."""


@dataclass(frozen=True, slots=True)
class Trade:
    """One side of a fill."""

    time: Decimal | None
    round: int
    order: int
    """The order's number in the file."""
    side: Side
    amount: Decimal
    price: Decimal
    """What this side paid or got for each token, after any commission."""
    limit: Decimal
    """The order's limit at the time, as the file gives it."""


@dataclass(frozen=True, slots=True)
class Offer:
    """What is left of an order in some round."""

    order: int
    side: Side
    amount: Decimal
    price: Decimal


@dataclass(frozen=True, slots=True)
class BestPrices:
    """The highest bid and the lowest ask after the row with this number."""

    time: Decimal | None
    row: int
    bid: Decimal | None
    ask: Decimal | None


def choose_round(rounds: Sequence[RoundResult], number: int | None) -> RoundResult | None:
    """The round with this number, if it was played. With no number, the one that traded most."""
    if number is None:
        return max(rounds, key=lambda each: (each.volume, each.orders), default=None)
    return next((each for each in rounds if each.round == number), None)


def single_price(rounds: Iterable[RoundResult]) -> Decimal | None:
    """The price of a whole file, if all that traded did so at one."""
    prices = {each.price for each in rounds if each.volume}
    return prices.pop() if len(prices) == 1 else None
