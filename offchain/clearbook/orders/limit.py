"""The rows of an order file for a single-pair market."""

from dataclasses import dataclass, field
from decimal import Decimal
from enum import StrEnum
from typing import TypeAlias

from clearbook.errors import InputError


class Side(StrEnum):
    BID = "bid"
    ASK = "ask"

    @classmethod
    def parse(cls, text: str) -> "Side":
        """Accept bid or buy, ask or sell, in any letter case."""
        if side := _SIDES.get(str(text).strip().casefold()):
            return side
        raise InputError(f"side {text!r} is not known; use bid or buy, ask or sell")

    @property
    def opposite(self) -> "Side":
        return Side.ASK if self is Side.BID else Side.BID


_SIDES = {"bid": Side.BID, "buy": Side.BID, "ask": Side.ASK, "sell": Side.ASK}


class OrderType(StrEnum):
    """All but `LIMIT` need an order book."""

    LIMIT = "limit"
    MARKET = "market"
    """Takes what is there, up to its worst price. It has no minimum."""
    IOC = "ioc"
    """Immediate or cancel: takes what is there, and drops the rest."""
    FOK = "fok"
    """Fill or kill: takes its whole amount, or is refused."""
    POST = "post"
    """Post only: rests, or is refused if it would take."""
    POST_OR_SKIP = "post-or-skip"
    """Rests, or is dropped if it would take, while the rest of its transaction goes on."""

    @classmethod
    def parse(cls, text: str) -> "OrderType":
        try:
            return cls(str(text).strip().casefold())
        except ValueError:
            raise InputError(f"type {text!r} is not known; use {', '.join(cls)}, or in a file cancel") from None

    @property
    def can_rest(self) -> bool:
        return self in (OrderType.LIMIT, OrderType.POST, OrderType.POST_OR_SKIP)


@dataclass(frozen=True, slots=True, kw_only=True)
class LimitOrder:
    """An offer to buy or sell `amount` base tokens at `price` quote tokens each, or better."""

    trader: str
    side: Side
    amount: Decimal
    price: Decimal
    type: OrderType = OrderType.LIMIT
    number: int
    """The position in the file, from 1, counting neither the header nor empty rows."""
    origin: str
    """Where a person finds the row, such as `orders.csv, line 7`."""
    time: Decimal | None = field(default=None, compare=False)
    """In seconds: since 1970 for a date, since midnight for a clock time. Every row of a file has one, or none has."""
    id: str | None = field(default=None, compare=False)
    """What the file calls the order."""
    any_price: bool = field(default=False, compare=False)
    """Whether the trader set no limit. `price` is then 0 for an ask at zero, and otherwise the worst in the file."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Cancellation:
    """A row that cancels all that is left of the earlier `order`."""

    order: LimitOrder
    number: int
    origin: str
    time: Decimal | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True, kw_only=True)
class Reduction:
    """A row that takes `amount` off what is left of the earlier `order`, which keeps its place in the queue."""

    order: LimitOrder
    amount: Decimal
    """Above zero. If no more than this is left, the order is cancelled."""
    number: int
    origin: str
    time: Decimal | None = field(default=None, compare=False)


@dataclass(frozen=True, slots=True, kw_only=True)
class Amendment:
    """A row that changes the earlier `order`. It keeps its place in the queue only if it shrinks at the same price."""

    order: LimitOrder
    """As it was first placed, whatever has changed it since."""
    amount: Decimal | None
    """What is to be left of it, above zero. None leaves that as it is."""
    price: Decimal | None
    """None leaves it as it is."""
    number: int
    origin: str
    time: Decimal | None = field(default=None, compare=False)


OrderRow: TypeAlias = LimitOrder | Cancellation | Reduction | Amendment
