"""The errors that only `OrderBook` has, as sentences in human units."""

from typing import Any

from clearbook.errors import (
    CannotFill,
    OrderTooLarge,
    Refused,
    WouldCross,
)
from clearbook.orders.amounts import plain
from clearbook.orders.grid import price_from_fixed
from clearbook.orders.terms import Terms


def explain(terms: Terms, name: str, values: tuple[Any, ...]) -> Refused | None:
    match name, values:
        case "NoRoom", (price, room):
            return OrderTooLarge(
                f"price {plain(price_from_fixed(price))} has room for {terms.base.show(room)} more; "
                "lower the amount, or use another price"
            )
        case "WouldCross", (price, best):
            return WouldCross(
                f"a post-only order at {plain(price_from_fixed(price))} would trade with one at "
                f"{plain(price_from_fixed(best))}; choose a price short of that, or a limit order"
            )
        case "CannotFill", (amount, available):
            return CannotFill(
                f"a fill-or-kill order for {terms.base.show(amount)} would get only {terms.base.show(available)}; "
                "lower the amount, or widen the price"
            )
    return None
