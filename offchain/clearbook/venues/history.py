"""What every client's `history` shares: the common events, and each row's time and gas."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import TypedDict

from clearbook.chain.abi import Event
from clearbook.chain.node import Node
from clearbook.chain.rpc import result_or_raise
from clearbook.chain.transactions import Receipt
from clearbook.chain.wire import to_int
from clearbook.orders.amounts import from_atoms

SHARED_EVENTS = ("Deposited", "Withdrawn", "OrderPlaced", "OrderCancelled")


class Stamp(TypedDict):
    """When a row happened, and the gas that it cost its owner."""

    time: int | None
    block: int | None
    transaction: str | None
    gas_used: int
    gas_eth: Decimal


def stamps(node: Node, owner: str, sources: Sequence[Event | None]) -> Iterator[Stamp]:
    events = [event for event in sources if event]
    hashes = list({event.transaction for event in events})
    numbers = list({event.block for event in events})
    receipts = node.rpc.batch([("eth_getTransactionReceipt", [hash]) for hash in hashes])
    headers = node.rpc.batch([("eth_getBlockByNumber", [hex(number), False]) for number in numbers])
    uncharged = {hash: Receipt.parse(result_or_raise(raw)) for hash, raw in zip(hashes, receipts, strict=True) if raw}
    times = {number: to_int(result_or_raise(raw)["timestamp"]) for number, raw in zip(numbers, headers, strict=True)}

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
