"""An order book's fills. The contract does not say whom a take met, so the queues are rebuilt from its events."""

from collections.abc import Iterator, Sequence
from typing import Any

from clearbook.chain.abi import Event
from clearbook.chain.logs.follower import View
from clearbook.chain.logs.stream import Item, Polling, follow
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit
from clearbook.venues.book.model import BookOrder, Queues
from clearbook.venues.fills import Cursor
from clearbook.venues.pair.backend import PairBackend
from clearbook.venues.pair.results import Fill
from clearbook.venues.pair.snapshot import SIDES

_EVENTS = ("OrderPlaced", "OrderCancelled", "OrderReduced", "Trade", "OrderTaken")


def fills(market: PairBackend, owner: str | None, last: Cursor, polling: Polling) -> Iterator[Fill]:
    """A cursor is a block, and the count of fills before this one in it."""
    return follow(market.contract.follower, _EVENTS, lambda: _Replay(market, owner, last).play, polling)


class _Replay:
    def __init__(self, market: PairBackend, owner: str | None, after: Cursor) -> None:
        self._market, self._owner, self._after = market, owner, after
        self._queues = Queues()
        self._orders: dict[int, BookOrder] = {}
        self._ids: dict[BookOrder, int] = {}
        self._trades: list[dict[str, Any]] = []

    def play(self, view: View, events: Sequence[Event], since: int) -> Iterator[Item[Fill]]:
        cursor, first = (0, 0), max(since, self._after[0])
        times = view.times(event.block for event in events if event.name == "OrderTaken" and event.block >= first)
        for event in events:
            for trade in self._play(event):
                cursor = event.block, cursor[1] + 1 if cursor[0] == event.block else 0
                if cursor > self._after and event.block >= since and self._owner in (None, trade[1]):
                    yield Item(self._market.fill(*trade, cursor, event, times[event.block]), event.block, trade)

    def _play(self, event: Event) -> Iterator[tuple[int, str, Side, int, int]]:
        args = event.args
        if event.name == "OrderPlaced":
            limit = Limit(SIDES[args["side"]], args["amount"], args["price"])
            order = self._orders[args["id"]] = BookOrder(args["owner"], limit, resting=limit.amount)
            self._ids[order] = args["id"]
            self._queues.join(order)
        elif event.name == "OrderCancelled":
            self._queues.cancel(self._forget(args["id"]))
        elif event.name == "OrderReduced":
            self._queues.reduce(self._orders[args["id"]], args["amount"])
        elif event.name == "Trade":
            self._trades.append(args)  # The taker is named after their trades.
        else:
            side, trades, self._trades = SIDES[args["side"]], self._trades, []
            for trade in trades:
                yield args["id"], args["owner"], side, trade["amount"], trade["price"]
                for maker, amount in self._queues.take(side.opposite, trade["price"], trade["amount"]):
                    yield self._ids[maker], maker.owner, side.opposite, amount, trade["price"]
                    if not maker.waiting:
                        self._forget(self._ids[maker])

    def _forget(self, order_id: int) -> BookOrder:
        order = self._orders.pop(order_id)
        del self._ids[order]
        return order
