"""One trader's dealings with a market, as rows that sum to what they have in it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple, TypedDict

from clearbook.chain.abi import Event
from clearbook.chain.node import Node
from clearbook.chain.rpc import result_or_raise
from clearbook.chain.transactions import Receipt
from clearbook.chain.wire import to_int
from clearbook.orders.amounts import from_atoms
from clearbook.orders.grid import price_from_fixed
from clearbook.orders.limit import Side
from clearbook.orders.terms import Terms
from clearbook.venues.pair.order import SIDES


@dataclass(frozen=True, slots=True, kw_only=True)
class HistoryRow:
    """`base` and `quote` are changes to the trader's free, locked and claimable funds together.

    `kind` is deposit, withdraw, order, cancel, fill, expire (a claim of an order that did not trade), close, or
    unclaimed (a fill that waits for its claim, and so has no transaction). Lissy's market adds void, bounty, refund
    and surplus (what the fee recipient gets), and the order book take (what an order traded as it arrived).
    A transaction's gas stands on its first row, and only if the trader sent it.
    """

    kind: str
    time: int | None
    block: int | None
    transaction: str | None
    order: str | None
    side: Side | None
    amount: Decimal | None
    price: Decimal | None
    base: Decimal
    quote: Decimal
    gas_used: int
    gas_eth: Decimal


class Entry(NamedTuple):
    """A row in atoms, before its time and gas are looked up."""

    kind: str
    event: Event | None
    base: int = 0
    quote: int = 0
    order: str | None = None
    side: Side | None = None
    amount: int | None = None
    price: int | None = None


SHARED_EVENTS = ("Deposited", "Withdrawn", "OrderPlaced", "OrderCancelled")


def shared_entry(event: Event, *, base_token: str, fee: int, label: str | None) -> Entry:
    """The row for one of `SHARED_EVENTS`."""
    args = event.args
    if event.name == "OrderPlaced":
        return Entry("order", event, 0, -fee, label, SIDES[args["side"]], args["amount"], args["price"])
    if event.name == "OrderCancelled":
        return Entry("cancel", event, order=label)
    kind, change = ("deposit", args["amount"]) if event.name == "Deposited" else ("withdraw", -args["amount"])
    return Entry(kind, event, base=change) if args["token"] == base_token else Entry(kind, event, quote=change)


def fill_entry(
    kind: str, event: Event | None, label: str | None, side: Side, filled: int, value: int, price: int | None
) -> Entry:
    sign = 1 if side is Side.BID else -1
    return Entry(kind, event, sign * filled, -sign * value, label, side, filled, price if filled else None)


class Stamp(TypedDict):
    """When a row happened, and the gas that it cost its owner."""

    time: int | None
    block: int | None
    transaction: str | None
    gas_used: int
    gas_eth: Decimal


def rows(node: Node, terms: Terms, owner: str, entries: Sequence[Entry]) -> Iterator[HistoryRow]:
    for entry, stamp in zip(entries, stamps(node, owner, [entry.event for entry in entries]), strict=True):
        yield HistoryRow(
            kind=entry.kind,
            order=entry.order,
            side=entry.side,
            amount=None if entry.amount is None else terms.base.tokens(entry.amount),
            price=None if entry.price is None else price_from_fixed(entry.price),
            base=terms.base.tokens(entry.base),
            quote=terms.quote.tokens(entry.quote),
            **stamp,
        )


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
