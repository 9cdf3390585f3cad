"""The errors that every venue's contract has, as sentences in human units."""

from collections.abc import Callable
from typing import Any

from clearbook.chain.addresses import checksummed
from clearbook.errors import InsufficientFunds, OrderExpired, OrderTooLarge, Refused


def explain_shared(show: Callable[[str, int], str], name: str, values: tuple[Any, ...]) -> Refused | None:
    """`show` writes atoms of a token, given by its address."""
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
