"""The errors that the single-pair contracts share, as sentences in human units."""

from typing import Any

from clearbook.chain.addresses import checksummed
from clearbook.errors import (
    NotOrderOwner,
    OrderNotOpen,
    OrderTooLarge,
    Refused,
    RoundEnded,
    RoundStillOpen,
)
from clearbook.orders.terms import Terms
from clearbook.venues.errors import explain_shared


def explain_pair(terms: Terms, base: str, name: str, values: tuple[Any, ...]) -> Refused | None:
    """`base` is that token's address. Errors that the client's own checks catch first keep the general wording."""

    def show(token: str, atoms: int) -> str:
        return (terms.base if checksummed(token) == base else terms.quote).show(atoms)

    match name, values:
        case "OrderTooSmall", (value, _):
            return terms.too_small(value)
        case "OrderNotOpen", _:
            return OrderNotOpen("there is no such open order; it was never placed, or is cancelled or settled")
        case "NotOrderOwner", (_, owner):
            return NotOrderOwner(f"the order belongs to {checksummed(owner)}; send from that account")
        case "RoundStillOpen", (number, deadline, time):
            return RoundStillOpen(f"round {number} is open for {deadline - time} s more; close it after that")
        case "RoundEnded", (number,):
            return RoundEnded(
                f"round {number} is past its deadline, so its orders are final; the close frees what is left"
            )
        case "AmountTooLarge", (_, maximum):
            return OrderTooLarge(f"an order holds at most {terms.base.show(maximum)}; lower the amount")
    return explain_shared(show, name, values)
