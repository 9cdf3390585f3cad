"""`BatchExchange`'s errors, as sentences in human units."""

from typing import Any

from clearbook.chain.addresses import checksummed
from clearbook.errors import (
    NothingToClose,
    NotOrderOwner,
    OrderNotOpen,
    OrderTooLarge,
    OrderTooSmall,
    Refused,
    RoundEnded,
    RoundStillOpen,
    SolutionRefused,
)
from clearbook.venues.batch.ids import label_of
from clearbook.venues.batch.results import BatchPhase
from clearbook.venues.errors import explain_shared
from clearbook.venues.multi.listing import Listing

_AGAIN = "prove the batch again"
_RULE_5 = "the solution breaks rule 5 (only the commission is left over)"
_BREACHES = {
    "LastAtomWithheld": (1, "one price", "it must be filled whole, and its last atom buys nothing"),
    "LimitCrossed": (2, "limits", "it trades at a rate under its min_price"),
    "CapPassed": (2, "limits", "it trades past its max_sell or max_buy"),
    "OrderLeftOut": (4, "nobody is left out", "it is in the money and is not filled"),
    "FalseRank": (4, "nobody is left out", "it sells a token of a higher rank than the one that it buys"),
}


def explain(listing: Listing, name: str, values: tuple[Any, ...]) -> Refused | None:
    def show(token: str, atoms: int) -> str:
        return listing.units[listing.index_of(token)].show(atoms)

    match name, values:
        case _, (order,) if name in _BREACHES:
            rule, title, cause = _BREACHES[name]
            message = f"the solution breaks rule {rule} ({title}) at order {label_of(order)}: {cause}; {_AGAIN}"
            return SolutionRefused(message, rule, order)
        case "TokenMinted", (token,):
            minted = listing.names[listing.index_of(token)]
            cause = f"more {minted} is bought than is sold"
            return SolutionRefused(f"the solution breaks rule 3 (conservation): {cause}; {_AGAIN}", 3)
        case "SurplusTooLarge", (token, surplus, most):
            cause = f"it leaves {show(token, surplus)} over, and may leave {show(token, most)}"
            return SolutionRefused(f"{_RULE_5}: {cause}; {_AGAIN}", 5)
        case "SoldForNothing", (token,):
            cause = f"an order sells {listing.names[listing.index_of(token)]} for nothing, though some is left over"
            return SolutionRefused(f"{_RULE_5}: {cause}; {_AGAIN}", 5)
        case "MalformedSolution", (part, position):
            return SolutionRefused(f"the solution is malformed in its {part}, at position {position}; {_AGAIN}")
        case "NotTheSolution", _:
            return SolutionRefused("another solution cleared this batch; settle with the one in `SolutionVerified`")
        case "NotTheMargin", (order,):
            cause = f"the proof is not that of the pair of order {label_of(order)}"
            return SolutionRefused(f"{cause}; make it from the solution in `SolutionVerified`", order=order)
        case "WrongPhase", (batch, phase):
            return wrong_phase(batch, list(BatchPhase)[phase])
        case "BatchForgotten", (batch,):
            return Refused(f"batch {batch} is settled, and a later one has its storage; read its orders from the logs")
        case "OutOfRange", (index, length):
            return Refused(f"the batch has {length:,} of these orders or chunks, so none at index {index:,}")
        case "OrderNotOpen", (order,):
            return OrderNotOpen(f"there is no open order {label_of(order)}; it was never placed, or is cancelled")
        case "NotOrderOwner", (order,):
            return NotOrderOwner(f"order {label_of(order)} belongs to another account; send from that account")
        case "OrderTooSmall", (token, amount, minimum):
            return OrderTooSmall(
                f"the order is for {show(token, amount)}, under the minimum of {show(token, minimum)}; raise the amount"
            )
        case "SameToken", (token,):
            return Refused(f"the order sells {checksummed(token)} for itself; name two tokens")
        case "UnsupportedToken", (token,):
            return Refused(f"this exchange does not list {checksummed(token)}; use one of its tokens")
        case "InvalidLimit", (mantissa, exponent):
            return Refused(f"the limit {mantissa}e{exponent} needs five digits, and an exponent from -44 to 35")
        case "InvalidAmount", (amount,):
            return OrderTooLarge(f"an order cannot hold {amount} atoms; use under 2^112, to 25 significant digits")
    return explain_shared(show, name, values)


def wrong_phase(batch: int, phase: BatchPhase) -> Refused:
    match phase:
        case BatchPhase.UNOPENED:
            return NothingToClose(f"batch {batch} has no orders, so there is nothing to close; place one to start it")
        case BatchPhase.COLLECTING:
            return RoundStillOpen(f"batch {batch} still takes orders; close it after its deadline")
        case BatchPhase.PROVING:
            return RoundEnded(
                f"batch {batch} is past its deadline and waits for a solution; its orders are final until it is closed"
            )
        case BatchPhase.OVERDUE:
            return RoundEnded(f"batch {batch} is past its window for solutions; close it, and claim its orders")
    return RoundEnded(f"batch {batch} is already {phase}; claim its orders")
