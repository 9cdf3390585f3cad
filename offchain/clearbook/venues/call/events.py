"""A call market's fills, worked out at each close from the round's orders and its result."""

from collections.abc import Iterator

from clearbook.chain.abi import Event
from clearbook.chain.node import REORG_BLOCKS
from clearbook.orders.limit import Side
from clearbook.venues.call.clearing import share
from clearbook.venues.fills import Cursor, Polling
from clearbook.venues.pair.backend import PairBackend
from clearbook.venues.pair.results import Fill
from clearbook.venues.pair.snapshot import SIDES


def fills(market: PairBackend, owner: str | None, last: Cursor, polling: Polling) -> Iterator[Fill]:
    """Fills come in the order in which their orders were placed, so the cursor is that event's block and log index."""
    searched = last[0] - 1
    for head in polling.heads(market.node):
        # Orders are read only once their round has closed, so a reorg before the close leaves no stale ones behind.
        # A reorg may also put a close into blocks that have been searched, so the newest are searched again.
        closes = market.contract.events(("RoundClosed",), max(last[0], searched - REORG_BLOCKS), head)
        if any((close.block, close.index) > last for close in closes):
            placed: dict[int, Event] = {}
            for event in market.contract.events(("OrderPlaced", "OrderCancelled", "RoundClosed"), last[0], head):
                if (event.block, event.index) <= last:
                    continue
                if event.name == "RoundClosed":
                    yield from _fills_of_round(market, event.args["round"], list(placed.values()))
                    placed, last = {}, (event.block, event.index)
                elif event.name == "OrderCancelled":
                    placed.pop(event.args["id"], None)
                elif owner in (None, event.args["owner"]):
                    placed[event.args["id"]] = event
        searched = head


def _fills_of_round(market: PairBackend, number: int, orders: list[Event]) -> Iterator[Fill]:
    if not orders:
        return
    price, margin, margin_side, filled, total = market.contract.read("result", number)
    for event in orders if price else ():
        side, amount, limit = SIDES[event.args["side"]], event.args["amount"], event.args["price"]
        if (limit, side) == (margin, SIDES[margin_side]):
            amount = share(amount, claimed=0, filled=filled, offered=total, lot=market.terms.lot)
        elif limit < margin if side is Side.BID else limit > margin:
            amount = 0
        if amount:
            yield market.fill(event.args["id"], event.args["owner"], side, amount, price, (event.block, event.index))
