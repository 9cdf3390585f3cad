"""An order that names both of its tokens."""

from dataclasses import dataclass, field
from decimal import Decimal

from clearbook.errors import InputError

BOUNDS = ("max_sell", "max_buy", "min_price")


@dataclass(frozen=True, slots=True, kw_only=True)
class BatchOrder:
    """An offer to sell one token for another. A bound of None is no bound."""

    trader: str
    sell: str
    buy: str
    max_sell: Decimal | None
    max_buy: Decimal | None
    min_price: Decimal | None
    """The least that it buys for each token that it sells."""
    number: int
    """The position in the file, from 1, counting neither the header nor empty rows."""
    origin: str
    """Where a person finds the row, such as `orders.csv, line 7`."""
    time: Decimal | None = field(default=None, compare=False)
    """In seconds, as for a `LimitOrder`."""


def check_shape(sell: str, buy: str, *, has_cap: bool) -> None:
    if sell == buy:
        raise InputError(f"the order sells {sell!r} for itself; name two tokens, or remove it")
    if not has_cap:
        raise InputError("the order has neither max_sell nor max_buy; give it one, or both")
