"""Lissy's orders and fills, from its events. The contract keeps them only in queues, which cannot be listed."""

from collections import Counter
from collections.abc import Iterator, Sequence

from clearbook.chain.abi import Event
from clearbook.chain.logs.follower import View
from clearbook.chain.logs.stream import Item, Polling, follow
from clearbook.errors import OrderNotOpen
from clearbook.orders.terms import Limit
from clearbook.venues.fills import Cursor
from clearbook.venues.history import SHARED_EVENTS
from clearbook.venues.ids import group_of
from clearbook.venues.pair.backend import PairBackend
from clearbook.venues.pair.history import Entry, fill_entry
from clearbook.venues.pair.results import Fill
from clearbook.venues.pair.snapshot import SIDES, OrderSnapshot
from clearbook.venues.results import OrderStatus

_CREDITS = {
    "SurplusCredited": "surplus",
    "BountyCredited": "bounty",
    "MarketClosed": "close",
    "MarketVoided": "void",
    "FeesRefunded": "refund",
}


def live_orders(market: PairBackend, view: View, owner: str | None = None) -> list[OrderSnapshot]:
    """The orders of the rounds that have not ended, oldest first."""
    newest, ended, *_ = market.contract.read("state", block=view.block)
    if newest == ended:
        return []
    first = view.events(("MarketOpened",), ended + 1)[0].block
    filled: Counter[int] = Counter()
    for trade in view.events(("Trade",), first=first):
        filled.update(dict.fromkeys((trade.args["bid"], trade.args["ask"]), trade.args["amount"]))
    resting: dict[int, Event] = {}
    for event in view.events(("OrderPlaced", "OrderCancelled"), owner, first=first):
        if event.name == "OrderCancelled":
            resting.pop(event.args["id"], None)
        elif group_of(event.args["id"]) > ended:
            resting[event.args["id"]] = event
    return [_snapshot(market, event, OrderStatus.OPEN, filled[order_id]) for order_id, event in resting.items()]


def snapshot(market: PairBackend, view: View, order_id: int) -> OrderSnapshot:
    events = view.events(("OrderPlaced", "OrderCancelled"), None, order_id)
    if not events:
        raise OrderNotOpen(f"this market has no order {order_id:#x}")
    placed = events[0]
    if len(events) > 1:
        return _snapshot(market, placed, OrderStatus.CANCELLED, 0)
    trades = view.events(("Trade",), *[None] * placed.args["side"], order_id)
    ended = market.contract.read("state", block=view.block)[1]
    status = OrderStatus.OPEN if group_of(order_id) > ended else OrderStatus.CLAIMED
    return _snapshot(market, placed, status, sum(trade.args["amount"] for trade in trades))


def fills(market: PairBackend, owner: str | None, last: Cursor, polling: Polling) -> Iterator[Fill]:
    """A trade is two fills, so a cursor is the block, and twice the log index plus 0 for the bid or 1 for the ask."""

    def play(view: View, trades: Sequence[Event], since: int) -> Iterator[Item[Fill]]:
        times = view.times(trade.block for trade in trades)
        for trade in trades:
            for number, order_id in enumerate((trade.args["bid"], trade.args["ask"]), 2 * trade.index):
                if (cursor := (trade.block, number)) <= last or trade.block < since:
                    continue
                for placed in view.events(("OrderPlaced",), owner, order_id):
                    order = placed.args
                    fill = order_id, order["owner"], SIDES[order["side"]], trade.args["amount"], order["price"]
                    yield Item(market.fill(*fill, cursor, trade, times[trade.block]), trade.block, fill)

    return follow(market.contract.follower, ("Trade",), lambda: play, polling, last[0])


def history(market: PairBackend, owner: str, view: View) -> Iterator[Entry]:
    own = view.events((*SHARED_EVENTS, *_CREDITS, "AskDefaulted"), owner)
    placed = {event.args["id"]: event for event in own if event.name == "OrderPlaced"}
    trades = view.events(("Trade",))
    bonds = view.events(("BondSlashed",)) if market.contract.abi.topics("BondSlashed") else []
    for event in sorted(own + trades + bonds, key=lambda event: (event.block, event.index)):
        args = event.args
        if event.name == "Trade":
            for order_id in (each for each in (args["bid"], args["ask"]) if each in placed):
                fill = _snapshot(market, placed[order_id], OrderStatus.CLAIMED, args["amount"])
                side, price = fill.limit.side, fill.limit.price
                yield fill_entry("fill", event, order_id, side, fill.filled, fill.value, price)
        elif event.name == "AskDefaulted":
            yield Entry("default", event, order=args["id"])
        elif event.name == "BondSlashed":
            for party, sign in (("seller", -1), ("recipient", 1)):
                if args[party] == owner:
                    yield Entry("bond", event, base=sign * args["amount"], order=args["id"])
        elif event.name in _CREDITS:
            yield Entry(_CREDITS[event.name], event, quote=args.get("value", 0))
        else:
            yield market.shared_entry(event)
    if due := market.refund_due(owner, view.block):
        yield Entry("unclaimed", None, quote=due)


def _snapshot(market: PairBackend, placed: Event, status: OrderStatus, filled: int) -> OrderSnapshot:
    args = placed.args
    value = market.terms.proceeds_rounded_down(filled, args["price"])
    limit = Limit(SIDES[args["side"]], args["amount"], args["price"])
    return OrderSnapshot(args["id"], args["owner"], limit, status, filled, value)
