"""What every client's `history` shares: the common events, and each row's time and gas."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import TypedDict

from clearbook.chain.abi import Event
from clearbook.chain.logs.faults import Inconsistent, patiently
from clearbook.chain.logs.follower import View
from clearbook.chain.node import Node
from clearbook.chain.rpc import result_or_raise
from clearbook.chain.transactions import Receipt
from clearbook.orders.amounts import from_atoms

SHARED_EVENTS = ("Deposited", "Withdrawn", "OrderPlaced", "OrderCancelled")


class Stamp(TypedDict):
    """When a row happened, and the gas that it cost its owner."""

    time: int | None
    block: int | None
    transaction: str | None
    gas_used: int
    gas_eth: Decimal


def stamps(node: Node, view: View, owner: str, sources: Sequence[Event | None]) -> Iterator[Stamp]:
    events = [event for event in sources if event]
    uncharged = _receipts(node, {event.transaction for event in events})
    times = view.times(event.block for event in events)

    for event in sources:
        receipt = uncharged.pop(event.transaction, None) if event else None
        gas, gas_price = (receipt.gas_used, receipt.gas_price) if receipt and receipt.sender == owner else (0, 0)
        yield Stamp(
            time=times[event.block] if event else None,
            block=event.block if event else None,
            transaction=event.transaction if event else None,
            gas_used=gas,
            gas_eth=from_atoms(gas * gas_price, 18),
        )


def _receipts(node: Node, hashes: set[str]) -> dict[str, Receipt]:
    """A backend that lags lacks the newest for a moment. A node that indexes only recent ones lacks some for good."""
    found: dict[str, Receipt] = {}

    def read_the_rest() -> None:
        wanted = list(hashes - found.keys())
        answers = node.rpc.batch([("eth_getTransactionReceipt", [hash]) for hash in wanted])
        found.update({h: Receipt.parse(result_or_raise(raw)) for h, raw in zip(wanted, answers, strict=True) if raw})
        if len(found) < len(hashes):
            raise Inconsistent("the node lacks a receipt")

    with suppress(Inconsistent):
        patiently(read_the_rest)
    return found
