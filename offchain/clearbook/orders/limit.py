"""The rows of an order file for a single-pair market."""

from dataclasses import dataclass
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
        match str(text).strip().casefold():
            case "bid" | "buy":
                return cls.BID
            case "ask" | "sell":
                return cls.ASK
        raise InputError(f"side {text!r} is not known; use bid or buy, ask or sell")


@dataclass(frozen=True, slots=True, kw_only=True)
class LimitOrder:
    """An offer to buy or sell `amount` base tokens at `price` quote tokens each, or better."""

    trader: str
    side: Side
    amount: Decimal
    price: Decimal
    number: int
    """The position in the file, from 1, counting neither the header nor empty rows."""
    origin: str
    """Where a person finds the row, such as `orders.csv, line 7`."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Cancellation:
    """A row that cancels the earlier `order`."""

    order: LimitOrder
    number: int
    origin: str


OrderRow: TypeAlias = LimitOrder | Cancellation
