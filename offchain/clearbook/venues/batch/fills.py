"""A batch exchange's fills, worked out as each batch clears from its orders and its solution."""

import re
import time
from collections.abc import Iterator

from clearbook.chain.node import REORG_BLOCKS
from clearbook.errors import InputError
from clearbook.venues.batch.ids import split
from clearbook.venues.batch.ledger import Ledger, Placed
from clearbook.venues.batch.results import PlacedOrderFill
from clearbook.venues.multi.listing import Listing

Cursor = tuple[int, int, int]
"""The block and the log index of a batch's clearing, and an order's index. Batches need not clear in their order."""

_WHOLE_BATCH = 2**32


def parse_cursor(cursor: str) -> Cursor:
    if not (parts := re.fullmatch(r"(\d{1,18}):(\d{1,9}):(\d{1,10})", str(cursor).strip())):
        raise InputError(f"{cursor!r} is not a cursor; pass the `cursor` of an earlier fill")
    return int(parts[1]), int(parts[2]), int(parts[3])


def follow_fills(
    listing: Listing, ledger: Ledger, owner: str | None, last: Cursor, poll_seconds: float | None, confirmations: int
) -> Iterator[PlacedOrderFill]:
    contract, searched = ledger.contract, last[0] - 1
    while True:
        head = contract.node.head() - confirmations
        # A reorg may put a clearing into blocks that have been searched, so the newest are searched again.
        for cleared in contract.events(("BatchCleared",), max(last[0], searched - REORG_BLOCKS), head):
            if (end := (cleared.block, cleared.index, _WHOLE_BATCH)) <= last:
                continue
            batch = cleared.args["batch"]
            (opened,) = contract.events(("BatchOpened",), ledger.first_block, cleared.block, batch)
            placed = map(Placed.of, contract.events(("OrderPlaced",), opened.block, cleared.block, owner))
            orders = [each for each in placed if split(each.id)[0] == batch]
            for each, _, sold, bought in ledger.standings(orders, contract.node.head()):
                if sold and (cursor := (cleared.block, cleared.index, split(each.id)[1])) > last:
                    yield PlacedOrderFill(
                        order_id=each.id,
                        batch=batch,
                        owner=each.owner,
                        sell=listing.names[each.order.sell],
                        buy=listing.names[each.order.buy],
                        sold=listing.units[each.order.sell].tokens(sold),
                        bought=listing.units[each.order.buy].tokens(bought),
                        cursor=":".join(map(str, cursor)),
                    )
            last = end
        searched = head
        if poll_seconds is None:
            return
        time.sleep(poll_seconds)
