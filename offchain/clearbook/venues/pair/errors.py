"""The contracts' errors, as sentences in human units."""

from collections.abc import Callable
from typing import Any

from clearbook.chain.addresses import checksummed
from clearbook.chain.tokens import Token, unit_of
from clearbook.errors import (
    CannotFill,
    InsufficientFunds,
    MarketFull,
    MarketNotOpen,
    NothingToClose,
    NotOrderOwner,
    OrderExpired,
    OrderNotOpen,
    OrderTooLarge,
    Refused,
    RoundEnded,
    RoundStillOpen,
    WouldCross,
)
from clearbook.orders.amounts import plain
from clearbook.orders.grid import price_from_fixed
from clearbook.orders.terms import Terms


def explain(terms: Terms, base: Token, quote: Token, name: str, values: tuple[Any, ...]) -> Refused | None:
    """Errors that the client's own checks come before are left to the general wording."""

    def show(token: str, atoms: int) -> str:
        return unit_of(base if checksummed(token) == base.address else quote).show(atoms)

    match name, values:
        case "LevelFull", (price, maximum):
            return OrderTooLarge(
                f"one side of price {plain(price_from_fixed(price))} holds at most {terms.base.show(maximum)} in a "
                "round; lower the amount, or use another price"
            )
        case "TooManyOrders", (maximum,):
            return Refused(f"one account places at most {maximum:,} orders in a round; wait for the next")
        case "OrderTooSmall", (value, _):
            return terms.too_small(value)
        case "OrderNotOpen", _:
            return OrderNotOpen("there is no such open order; it was never placed, or is cancelled or settled")
        case "NotOrderOwner", (_, owner):
            return NotOrderOwner(f"the order belongs to {checksummed(owner)}; send from that account")
        case "NothingToClose", (number,):
            return NothingToClose(f"round {number} has no orders, so there is nothing to close; place one to start it")
        case "RoundStillOpen", (number, deadline, time):
            return RoundStillOpen(f"round {number} is open for {deadline - time} s more; close it after that")
        case "RoundNotClosed", (number,):
            return RoundStillOpen(f"round {number} has not been closed; close it first")
        case "RoundEnded", (number,):
            return RoundEnded(
                f"round {number} is past its deadline, so its orders are final; the close frees what is left"
            )
        case "AmountTooLarge", (_, maximum):
            return OrderTooLarge(f"an order holds at most {terms.base.show(maximum)}; lower the amount")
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
        case "MarketFull", (maximum,):
            return MarketFull(f"the round already holds its {maximum:,} orders; use another round or market")
        case "MarketNotOpen", _:
            return MarketNotOpen("no round is open: it has not started, or it is over")
        case "CannotOpen", (number,):
            return Refused(f"no round can be opened now; round {number} is still live, or was the market's only one")
        case "TooEarlyToVoid", (number, earliest, time):
            return RoundStillOpen(f"round {number} cannot be voided for {earliest - time:,} s more; close it, or wait")
    return explain_shared(show, name, values)


def explain_shared(show: Callable[[str, int], str], name: str, values: tuple[Any, ...]) -> Refused | None:
    """The errors of every venue. `show` writes atoms of a token, given by its address."""
    match name, values:
        case "InsufficientBalance", (token, available, needed):
            return InsufficientFunds(
                f"this needs {show(token, needed)}, and the free balance in the market is {show(token, available)}; "
                "claim or cancel orders, deposit more, or lower the amount"
            )
        case "HoldingsTooLarge", (token, _, maximum):
            return OrderTooLarge(f"the market can hold only {show(token, maximum)} in all; deposit less")
        case "OrderExpired", (expiry, time):
            return OrderExpired(f"the order expired {time - expiry} s before it reached the chain; send a new one")
        case "InvalidRecipient", (to,):
            return Refused(f"funds sent to {checksummed(to)} would be lost; withdraw to another address")
        case "EtherRefused", (to,):
            return Refused(f"{checksummed(to)} does not accept ETH; withdraw to another address")
        case "SafeERC20FailedOperation", (token,):
            return Refused(f"the token at {checksummed(token)} refused the transfer; check that it allows this account")
    return None
