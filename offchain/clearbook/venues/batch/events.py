"""A batch exchange's fills, and a trader's history, from its events."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from clearbook.chain.abi import Event
from clearbook.chain.logs import read_logs
from clearbook.chain.node import REORG_BLOCKS
from clearbook.chain.rpc import chunks
from clearbook.venues.batch.backend import BatchBackend
from clearbook.venues.batch.ids import label_of, split
from clearbook.venues.batch.ledger import Ledger, Placed
from clearbook.venues.batch.results import BatchHistoryRow
from clearbook.venues.fills import Cursor, Polling
from clearbook.venues.history import SHARED_EVENTS, stamps
from clearbook.venues.multi.listing import Listing
from clearbook.venues.multi.results import PlacedOrderFill
from clearbook.venues.results import OrderStatus

_IDS_PER_QUERY = 500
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
    contract, ledger, searched = backend.contract, backend.ledger, last[0] - 1
    for head in polling.heads(contract.node):
        # A reorg may put a clearing into blocks that have been searched, so the newest are searched again.
        for cleared in contract.events(("BatchCleared",), max(last[0], searched - REORG_BLOCKS), head):
            if (end := (cleared.block, cleared.index, _WHOLE_BATCH)) <= last:
                continue
            batch = cleared.args["batch"]
            (opened,) = contract.events(("BatchOpened",), ledger.first_block, cleared.block, batch)
            placed = map(Placed.of, contract.events(("OrderPlaced",), opened.block, cleared.block, owner))
            orders = [each for each in placed if split(each.id)[0] == batch]
            for each, _, sold, bought in ledger.snapshots(orders, contract.node.head()):
                if sold and (cursor := (cleared.block, cleared.index, split(each.id)[1])) > last:
                    trade = (each.order.sell, sold), (each.order.buy, bought)
                    yield backend.listing.fill(each.id, batch, each.owner, *trade, cursor)
            last = end
        searched = head


def history_rows(backend: BatchBackend, owner: str) -> list[BatchHistoryRow]:
    listing, ledger, node = backend.listing, backend.ledger, backend.node
    entries = list(_entries(listing, ledger, owner, node.head()))
    return [
        BatchHistoryRow(
            kind=entry.kind,
            order=None if entry.order is None else label_of(entry.order),
            changes=listing.by_name(entry.changes),
            **stamp,
        )
        for entry, stamp in zip(entries, stamps(node, owner, [entry.event for entry in entries]), strict=True)
    ]


def _entries(listing: Listing, ledger: Ledger, owner: str, block: int) -> Iterator[_Entry]:
    events = list(ledger.contract.events((*SHARED_EVENTS, "BatchCleared"), ledger.first_block, block, owner))
    placed = {event.args["id"]: Placed.of(event) for event in events if event.name == "OrderPlaced"}
    events += _settlements(ledger, list(placed.values()), block)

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
            case "BatchCleared":
                yield _Entry("close", event, None, [*enumerate(args["commissions"]), (listing.ether, args["fees"])])
            case "OrderSettled":
                changes = trade(args["id"], args["sold"], args["bought"])
                yield _Entry("fill" if args["sold"] else "expire", event, args["id"], changes)
    for each, status, sold, bought in ledger.snapshots(list(placed.values()), block):
        if status is OrderStatus.CLAIMABLE and sold:
            yield _Entry("unclaimed", None, each.id, trade(each.id, sold, bought))


def _settlements(ledger: Ledger, orders: Sequence[Placed], block: int) -> Iterator[Event]:
    """The event does not name the owner, so it is looked up by id."""
    contract = ledger.contract
    for some in chunks(orders, _IDS_PER_QUERY):
        topics = [contract.abi.topics("OrderSettled"), [f"0x{each.id:064x}" for each in some]]
        logs = read_logs(contract.node.rpc, contract.address, topics, some[0].block, block)
        yield from filter(None, map(contract.abi.decode_event, logs))
