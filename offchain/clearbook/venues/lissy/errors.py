"""The errors that only `LissyMarket` has, as sentences in human units."""

from typing import Any

from clearbook.errors import (
    MarketFull,
    MarketNotOpen,
    Refused,
    RoundStillOpen,
)
from clearbook.orders.terms import Terms


def explain(terms: Terms, name: str, values: tuple[Any, ...]) -> Refused | None:
    match name, values:
        case "MarketFull", (maximum,):
            return MarketFull(f"the round already holds its {maximum:,} orders; use another round or market")
        case "MarketNotOpen", _:
            return MarketNotOpen("no round is open: it has not started, or it is over")
        case "CannotOpen", (number,):
            return Refused(f"no round can be opened now; round {number} is still live, or was the market's only one")
        case "TooEarlyToVoid", (number, earliest, time):
            return RoundStillOpen(f"round {number} cannot be voided for {earliest - time:,} s more; close it, or wait")
    return None


def cannot_close(number: int, advice: str) -> Refused:
    return Refused(f"round {number} cannot be closed: its queues fail, or it is past the gas cap; {advice}")
