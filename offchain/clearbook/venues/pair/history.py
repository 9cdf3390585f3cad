"""One trader's dealings with a market, as rows that sum to what they have in it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from clearbook.chain.abi import Event
from clearbook.chain.logs.follower import View
from clearbook.chain.node import Node
from clearbook.orders.grid import price_from_fixed
from clearbook.orders.limit import Side
from clearbook.orders.terms import Terms
from clearbook.venues.history import stamps


@dataclass(frozen=True, slots=True, kw_only=True)
class HistoryRow:
    """`base` and `quote` are changes to the trader's free, locked and claimable funds together.

    `kind` is approve, deposit, withdraw, order, cancel, fill, expire (a claim of an order that did not trade), close,
    or unclaimed (a fill that waits for its claim, and so has no transaction). Lissy's market adds void, bounty,
    refund, surplus (what the fee recipient gets), default and bond, and the order book reduce and take (what an order
    traded as it arrived). The call market adds fee, which an owner paid or a relay earned for a signed message.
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
    order: int | None = None
    side: Side | None = None
    amount: int | None = None
    price: int | None = None


def fill_entry(
    kind: str, event: Event | None, order_id: int, side: Side, filled: int, value: int, price: int | None
) -> Entry:
    sign = 1 if side is Side.BID else -1
    return Entry(kind, event, sign * filled, -sign * value, order_id, side, filled, price if filled else None)


def history_rows(
    node: Node, view: View, terms: Terms, owner: str, entries: Sequence[Entry], label: Callable[[int], str]
) -> Iterator[HistoryRow]:
    for entry, stamp in zip(entries, stamps(node, view, owner, [entry.event for entry in entries]), strict=True):
        yield HistoryRow(
            kind=entry.kind,
            order=label(entry.order) if entry.order else None,
            side=entry.side,
            amount=None if entry.amount is None else terms.base.tokens(entry.amount),
            price=None if entry.price is None else price_from_fixed(entry.price),
            base=terms.base.tokens(entry.base),
            quote=terms.quote.tokens(entry.quote),
            **stamp,
        )
