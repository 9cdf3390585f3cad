"""A call market's fills, worked out at each close from the round's orders and its result."""

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING

from clearbook.chain.abi import Event
from clearbook.chain.node import REORG_BLOCKS
from clearbook.orders.grid import price_from_fixed
from clearbook.orders.limit import Side
from clearbook.venues.call.clearing import share
from clearbook.venues.pair.order import SIDES
from clearbook.venues.pair.results import Fill

if TYPE_CHECKING:
    from clearbook.venues.call.client import CallMarket


def follow_fills(
    market: "CallMarket", owner: str | None, last: tuple[int, int], poll_seconds: float | None, confirmations: int
) -> Iterator[Fill]:
    """Fills come in the order in which their orders were placed, so the place of that event is the cursor."""
    searched = last[0] - 1
    while True:
        head = market._node.head() - confirmations
        # Orders are read only once their round has closed, so a reorg before the close leaves no stale ones behind.
        # A reorg may also put a close into blocks that have been searched, so the newest are searched again.
        closes = market._contract.events(("RoundClosed",), max(last[0], searched - REORG_BLOCKS), head)
        if any((close.block, close.index) > last for close in closes):
            placed: dict[int, Event] = {}
            for event in market._contract.events(("OrderPlaced", "OrderCancelled", "RoundClosed"), last[0], head):
                if (event.block, event.index) <= last:
                    continue
                if event.name == "RoundClosed":
                    yield from _fills(market, event.args["round"], list(placed.values()))
                    placed, last = {}, (event.block, event.index)
                elif event.name == "OrderCancelled":
                    placed.pop(event.args["id"], None)
                elif owner in (None, event.args["owner"]):
                    placed[event.args["id"]] = event
        searched = head
        if poll_seconds is None:
            return
        time.sleep(poll_seconds)


def _fills(market: "CallMarket", number: int, orders: list[Event]) -> Iterator[Fill]:
    if not orders:
        return
    price, margin, margin_side, filled, total = market._contract.read("result", number)
    for event in orders if price else ():
        side, amount, limit = SIDES[event.args["side"]], event.args["amount"], event.args["price"]
        if (limit, side) == (margin, SIDES[margin_side]):
            amount = share(amount, claimed=0, filled=filled, offered=total, lot=market._terms.lot)
        elif limit < margin if side is Side.BID else limit > margin:
            amount = 0
        if amount:
            yield Fill(
                order_id=event.args["id"],
                owner=event.args["owner"],
                side=side,
                amount=market._terms.base.tokens(amount),
                price=price_from_fixed(price),
                round=number,
                cursor=f"{event.block}:{event.index}",
            )
