"""What every client's `history` shares: the common events, and each row's time and gas."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from decimal import Decimal
from heapq import merge
from math import inf
from typing import Protocol, TypedDict, TypeVar

from clearbook.chain.abi import Abi, Event
from clearbook.chain.addresses import ZERO_ADDRESS
from clearbook.chain.contract import Contract
from clearbook.chain.logs.follower import Follower, View
from clearbook.chain.node import Node
from clearbook.chain.receipts import read_receipts
from clearbook.chain.wire import to_bytes, to_hex
from clearbook.notes import add_note
from clearbook.orders.amounts import count, from_atoms

SHARED_EVENTS = ("Deposited", "Withdrawn", "OrderPlaced", "OrderCancelled")

_APPROVAL = Abi(
    [
        {
            "type": "event",
            "name": "Approval",
            "inputs": [
                {"name": "owner", "type": "address", "indexed": True},
                {"name": "spender", "type": "address", "indexed": True},
                {"name": "value", "type": "uint256", "indexed": False},
            ],
        }
    ]
)


class _Entry(Protocol):
    @property
    def event(self) -> Event | None: ...


E = TypeVar("E", bound=_Entry)


class Stamp(TypedDict):
    """When a row happened, and the gas that it cost its owner."""

    time: int | None
    block: int | None
    transaction: str | None
    gas_used: int
    gas_eth: Decimal


def stamps(node: Node, view: View, owner: str, sources: Sequence[Event | None]) -> Iterator[Stamp]:
    events = [event for event in sources if event]
    hashes = {event.transaction for event in events}
    uncharged = read_receipts(node, hashes)
    if lacking := [event.transaction for event in events if event.transaction not in uncharged]:
        add_note(
            f"The node has no receipt for {count(len(hashes) - len(uncharged), 'transaction')}, such as {lacking[0]}. "
            "Their gas counts as 0, so the total may be too low. Use a node that keeps every receipt."
        )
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


def with_approvals(
    market: Contract, view: View, owner: str, tokens: Iterable[str], entries: Sequence[E], new: Callable[[Event], E]
) -> list[E]:
    """The entries, and in its place a `new` one for each transaction that only let the market take the owner's tokens.

    Approvals are read from the market's deployment on.
    """
    topics = [*_APPROVAL.topics("Approval"), None, to_hex(to_bytes(market.address).rjust(32, b"\0"))]
    approvals: dict[str, Event] = {}
    for token in set(tokens) - {ZERO_ADDRESS}:
        follower = Follower(market.node, _APPROVAL, token, market.deployed_at, lambda _: {}, topics)
        approvals |= {each.transaction: each for each in follower.view_at(view.block).events(("Approval",), owner)}
    for each in entries:  # Some tokens log an approval whenever it is spent.
        if each.event:
            approvals.pop(each.event.transaction, None)
    ordered = sorted(approvals.values(), key=lambda event: (event.block, event.index))
    return list(merge(entries, map(new, ordered), key=_position))


def _position(entry: _Entry) -> tuple[float, int]:
    return (entry.event.block, entry.event.index) if entry.event else (inf, 0)
