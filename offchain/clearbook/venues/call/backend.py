"""What stands behind the client of `CallMarket.sol`."""

import re
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

from clearbook.chain.logs.follower import View
from clearbook.chain.logs.stream import Polling
from clearbook.chain.network import Network
from clearbook.chain.signers import Sender
from clearbook.chain.transactions import Call
from clearbook.errors import NotOrderOwner, OrderNotOpen
from clearbook.orders.grid import price_from_fixed
from clearbook.orders.terms import Limit
from clearbook.venues.call import events
from clearbook.venues.call.errors import explain
from clearbook.venues.call.record import CallRecord
from clearbook.venues.fills import Cursor
from clearbook.venues.history import SHARED_EVENTS
from clearbook.venues.ids import group_of, index_in_group, owner_of, pack_id
from clearbook.venues.pair.backend import PairBackend
from clearbook.venues.pair.history import Entry, fill_entry
from clearbook.venues.pair.results import Fill, Level
from clearbook.venues.pair.snapshot import SIDES, OrderSnapshot
from clearbook.venues.results import OrderStatus

_PAGE = 500
_STATUSES = (None, OrderStatus.OPEN, OrderStatus.CLAIMABLE, OrderStatus.CANCELLED, OrderStatus.CLAIMED)
_LABEL = re.compile(r"([0-9a-fA-F]{4})-(\d{1,9})-([1-9]\d{0,8})")


class CallBackend(PairBackend):
    contract_name = "CallMarket"
    spare_slots = 16  # An order that lands after the deadline closes the round.

    def __init__(self, net: Network, address: str) -> None:
        super().__init__(net, address, explain)
        self.fee = self.contract.read("fee")
        self.record: CallRecord = CallRecord(self.contract, self.terms)
        self.contract.counters = lambda block: {"RoundClosed": self.contract.read("currentRound", block=block)[0] - 1}

    def head(self) -> int:
        return self.node.head()  # The contract lists an owner's orders, so no logs are needed.

    def close_call(self, sender: Sender) -> Call:
        return self.contract.call("close", sender=sender, step="close", spare_slots=5)

    def read_cursor(self, text: str) -> Cursor:
        return events.read_cursor(text)

    def fills(self, owner: str | None, last: Cursor, polling: Polling) -> Iterator[Fill]:
        return events.fills(self, owner, last, polling)

    def encode_order(self, limit: Limit, expiry: int) -> bytes:
        return self.contract.abi.encode("submit", SIDES.index(limit.side), limit.amount, limit.price, expiry)

    def label(self, order_id: int) -> str:
        return f"{owner_of(order_id)[2:6].lower()}-{group_of(order_id)}-{index_in_group(order_id) + 1}"

    def id_of_label(self, label: str, owner: str | None) -> int | None:
        if owner is None or not (parts := _LABEL.fullmatch(label)):
            return None
        if parts[1].lower() != owner[2:6].lower():
            raise NotOrderOwner(f"order {label} belongs to an account that starts 0x{parts[1]}; send from that account")
        return pack_id(int(parts[2]), int(parts[3]) - 1, owner)

    def live_orders(self, owners: Sequence[str], block: int | str) -> list[list[OrderSnapshot]]:
        found: dict[str, list[OrderSnapshot]] = {owner: [] for owner in owners}
        unfinished, start = list(found), 0
        while unfinished:
            pages = self.contract.read_all([("ordersOf", [owner, start, _PAGE]) for owner in unfinished], block=block)
            for owner, page in zip(unfinished, pages, strict=True):
                live = (OrderStatus.OPEN, OrderStatus.CLAIMABLE)
                found[owner] += [order for view in page if (order := _parse(view)) and order.status in live]
            unfinished = [owner for owner, page in zip(unfinished, pages, strict=True) if len(page) == _PAGE]
            start += _PAGE
        return [found[owner] for owner in owners]

    def snapshot(self, order_id: int) -> OrderSnapshot:
        if order := _parse(self.contract.read("order", order_id)):
            return order
        # A later order has taken this one's storage, so only its events are left.
        owner = owner_of(order_id)
        names = ("OrderPlaced", "OrderCancelled", "OrderClaimed")
        events = self.sync().events(names, owner, order_id)
        if len(events) < 2:
            raise OrderNotOpen(f"this market has no order {order_id:#x}")
        placed, ended = events[0].args, events[1]
        limit = Limit(SIDES[placed["side"]], placed["amount"], placed["price"])
        if ended.name == "OrderCancelled":
            return OrderSnapshot(order_id, owner, limit, OrderStatus.CANCELLED)
        return OrderSnapshot(order_id, owner, limit, OrderStatus.CLAIMED, ended.args["filled"], ended.args["value"])

    def levels(self, block: int) -> Iterator[Level]:
        start, tokens = 0, self.terms.base.tokens
        while page := self.contract.read("depth", start, _PAGE, block=block):
            yield from (Level(price_from_fixed(price), tokens(bids), tokens(asks)) for price, bids, asks in page)
            start = page[-1][0] + 1

    def unclaimed(self) -> list[int]:
        view = self.sync()
        open_round = self.contract.read("currentRound", block=view.block)[0]
        waiting = view.unended("OrderPlaced", "id", ("OrderCancelled", "OrderClaimed"))
        return [event.args["id"] for event in waiting if group_of(event.args["id"]) < open_round]

    def history(self, owner: str, view: View) -> Iterator[Entry]:
        @cache
        def price_of(number: int) -> int:
            return int(view.events(("RoundClosed",), None, number)[0].args["price"])

        (live,) = self.live_orders([owner], view.block)
        unclaimed = [p for p in live if p.status is OrderStatus.CLAIMABLE and p.filled]
        own = view.events((*SHARED_EVENTS, "OrderClaimed", "RoundClosed", "RelayPaid"), owner)
        earned = [event for event in view.events(("RelayPaid",), None, owner) if event.args["owner"] != owner]
        for event in sorted(own + earned, key=lambda event: (event.block, event.index)):
            args = event.args
            if event.name == "RelayPaid":
                change = args["fee"] * ((args["relay"] == owner) - (args["owner"] == owner))
                yield Entry("fee", event, *((change, 0) if args["token"] == self.base.address else (0, change)))
            elif event.name == "RoundClosed":
                yield Entry("close", event, quote=args["bounty"], price=args["price"] or None)
            elif event.name == "OrderClaimed":
                kind, price = ("fill", price_of(group_of(args["id"]))) if args["filled"] else ("expire", 0)
                yield fill_entry(kind, event, args["id"], SIDES[args["side"]], args["filled"], args["value"], price)
            else:
                yield self.shared_entry(event)
        for p in unclaimed:
            price = price_of(group_of(p.id))
            yield fill_entry("unclaimed", None, p.id, p.limit.side, p.filled, p.value, price)


def _parse(view: tuple[Any, ...]) -> OrderSnapshot | None:
    order_id, status_number, side, amount, price, filled, value = view
    if (status := _STATUSES[status_number]) is None:
        return None
    return OrderSnapshot(order_id, owner_of(order_id), Limit(SIDES[side], amount, price), status, filled, value)
