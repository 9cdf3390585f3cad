"""A batch exchange's fills, and a trader's history, from its events."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from clearbook.chain.abi import Event
from clearbook.chain.logs.follower import View
from clearbook.chain.logs.stream import Item, Polling, follow
from clearbook.venues.batch.backend import BatchBackend
from clearbook.venues.batch.ids import label_of, split
from clearbook.venues.batch.ledger import Ledger, Placed
from clearbook.venues.batch.results import BatchHistoryRow
from clearbook.venues.fills import Cursor
from clearbook.venues.history import SHARED_EVENTS, stamps, with_approvals
from clearbook.venues.multi.listing import Listing
from clearbook.venues.multi.results import PlacedOrderFill
from clearbook.venues.results import OrderStatus

_WHOLE_BATCH = 2**32


class _Entry(NamedTuple):
    kind: str
    event: Event | None
    order: int | None
    changes: Sequence[tuple[int, int]]


def fills(backend: BatchBackend, owner: str | None, last: Cursor, polling: Polling) -> Iterator[PlacedOrderFill]:
    """Worked out as each batch clears, from its orders and its solution.

    Batches need not clear in order, so a cursor is the clearing's block and log index, and then the order's index.
    """
    ledger = backend.ledger

    def play(view: View, clearings: Sequence[Event], since: int) -> Iterator[Item[PlacedOrderFill]]:
        times = view.times(cleared.block for cleared in clearings)
        for cleared in clearings:
            if (cleared.block, cleared.index, _WHOLE_BATCH) <= last or cleared.block < since:
                continue
            orders = [each for each in ledger.orders_of(cleared, view) if owner in (None, each.owner)]
            for each, (sold, bought) in zip(orders, ledger.fills(cleared, orders, view), strict=True):
                batch, index = split(each.id)
                if sold and (cursor := (cleared.block, cleared.index, index)) > last:
                    trade = (each.order.sell, sold), (each.order.buy, bought)
                    fill = backend.listing.fill(
                        each.id,
                        batch,
                        each.owner,
                        *trade,
                        cursor,
                        times[cleared.block],
                        cleared.block,
                        cleared.transaction,
                    )
                    yield Item(fill, cleared.block, (each.id, each.owner, trade))

    return follow(backend.contract.follower, ("BatchCleared",), lambda: play, polling, last[0])


def history_rows(backend: BatchBackend, owner: str) -> list[BatchHistoryRow]:
    listing, node, view = backend.listing, backend.node, backend.sync()
    entries = list(_entries(listing, backend.ledger, owner, view))
    tokens = [deposit.args["token"] for deposit in view.events(("Deposited",), owner)]
    entries = with_approvals(backend.contract, view, owner, tokens, entries, lambda e: _Entry("approve", e, None, []))
    return [
        BatchHistoryRow(
            kind=entry.kind,
            order=None if entry.order is None else label_of(entry.order),
            changes=listing.by_name(entry.changes),
            **stamp,
        )
        for entry, stamp in zip(entries, stamps(node, view, owner, [entry.event for entry in entries]), strict=True)
    ]


def _entries(listing: Listing, ledger: Ledger, owner: str, view: View) -> Iterator[_Entry]:
    events = view.events((*SHARED_EVENTS, "BatchCleared", "RelayPaid"), owner)
    events += [event for event in view.events(("RelayPaid",), None, owner) if event.args["owner"] != owner]
    placed = {event.args["id"]: Placed.of(event) for event in events if event.name == "OrderPlaced"}
    events += [event for order_id in placed for event in view.events(("OrderSettled",), order_id)]  # It has no owner.

    def trade(order_id: int, sold: int, bought: int) -> list[tuple[int, int]]:
        return [(placed[order_id].order.sell, -sold), (placed[order_id].order.buy, bought)]

    for event in sorted(events, key=lambda each: (each.block, each.index)):
        args = event.args
        match event.name:
            case "Deposited":
                yield _Entry("deposit", event, None, [(listing.index_of(args["token"]), args["amount"])])
            case "Withdrawn":
                yield _Entry("withdraw", event, None, [(listing.index_of(args["token"]), -args["amount"])])
            case "OrderPlaced":
                yield _Entry("order", event, args["id"], [(listing.ether, -listing.fee)])
            case "OrderCancelled":
                yield _Entry("cancel", event, args["id"], [])
            case "RelayPaid":
                change = args["fee"] * ((args["relay"] == owner) - (args["owner"] == owner))
                yield _Entry("fee", event, None, [(listing.index_of(args["token"]), change)])
            case "BatchCleared":
                yield _Entry("close", event, None, [*enumerate(args["commissions"]), (listing.ether, args["fees"])])
            case "OrderSettled":
                changes = trade(args["id"], args["sold"], args["bought"])
                yield _Entry("fill" if args["sold"] else "expire", event, args["id"], changes)
    for each, status, sold, bought in ledger.live(owner, view):
        if status is OrderStatus.CLAIMABLE and sold:
            yield _Entry("unclaimed", None, each.id, trade(each.id, sold, bought))
