"""An order book's fills. The contract does not say whom a take met, so the queues are rebuilt from its events."""

import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from clearbook.chain.abi import Event
from clearbook.orders.grid import price_from_fixed
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit
from clearbook.venues.book.model import BookOrder, Queues
from clearbook.venues.pair.order import SIDES
from clearbook.venues.pair.results import Fill

if TYPE_CHECKING:
    from clearbook.venues.book.client import OrderBook

_EVENTS = ("OrderPlaced", "OrderCancelled", "Trade", "OrderTaken")


def follow_fills(
    market: "OrderBook", owner: str | None, last: tuple[int, int], poll_seconds: float | None, confirmations: int
) -> Iterator[Fill]:
    """A cursor is a block, and the count of fills before this one in it."""
    node, replay = market._node, _Replay(market)
    while True:
        head = node.head() - confirmations
        if replay.hash is not None and (replay.block > head or node.block(replay.block)["hash"] != replay.hash):
            replay = _Replay(market)  # A reorg has changed blocks that were played.
        for place, fill in replay.play_to(head):
            if place > last:
                last = place
                if owner in (None, fill.owner):
                    yield fill
        if poll_seconds is None:
            return
        time.sleep(poll_seconds)


class _Replay:
    def __init__(self, market: "OrderBook") -> None:
        self.block = market._first_block - 1
        self.hash: Any = None
        self._market = market
        self._queues = Queues()
        self._orders: dict[int, BookOrder] = {}
        self._ids: dict[BookOrder, int] = {}
        self._trades: list[dict[str, Any]] = []

    def play_to(self, head: int) -> Iterator[tuple[tuple[int, int], Fill]]:
        if head <= self.block:
            return
        self.hash, place = self._market._node.block(head)["hash"], (0, 0)
        for event in self._market._contract.events(_EVENTS, self.block + 1, head):
            for order_id, owner, side, amount, price in self._play(event):
                place = event.block, place[1] + 1 if place[0] == event.block else 0
                fill = Fill(
                    order_id=order_id,
                    owner=owner,
                    side=side,
                    amount=self._market._terms.base.tokens(amount),
                    price=price_from_fixed(price),
                    round=None,
                    cursor=f"{place[0]}:{place[1]}",
                )
                yield place, fill
        self.block = head

    def _play(self, event: Event) -> Iterator[tuple[int, str, Side, int, int]]:
        args = event.args
        if event.name == "OrderPlaced":
            limit = Limit(SIDES[args["side"]], args["amount"], args["price"])
            order = self._orders[args["id"]] = BookOrder(args["owner"], limit, resting=limit.amount)
            self._ids[order] = args["id"]
            self._queues.join(order)
        elif event.name == "OrderCancelled":
            self._queues.cancel(self._forget(args["id"]))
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
