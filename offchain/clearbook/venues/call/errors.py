"""The errors that only `CallMarket` has, as sentences in human units."""

from typing import Any

from clearbook.errors import (
    NothingToClose,
    OrderTooLarge,
    Refused,
    RoundStillOpen,
)
from clearbook.orders.amounts import plain
from clearbook.orders.grid import price_from_fixed
from clearbook.orders.terms import Terms


def explain(terms: Terms, name: str, values: tuple[Any, ...]) -> Refused | None:
    match name, values:
        case "LevelFull", (price, maximum):
            return OrderTooLarge(
                f"one side of price {plain(price_from_fixed(price))} holds at most {terms.base.show(maximum)} in a "
                "round; lower the amount, or use another price"
            )
        case "TooManyOrders", (maximum,):
            return Refused(f"one account places at most {maximum:,} orders in a round; wait for the next")
        case "NothingToClose", (number,):
            return NothingToClose(f"round {number} has no orders, so there is nothing to close; place one to start it")
        case "RoundNotClosed", (number,):
            return RoundStillOpen(f"round {number} has not been closed; close it first")
    return None
