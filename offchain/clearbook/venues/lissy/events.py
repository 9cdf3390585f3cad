"""Lissy's orders and fills, from its events. The contract keeps them only in queues, which cannot be listed."""

import time
from collections import Counter
from collections.abc import Iterator
from typing import TYPE_CHECKING

from clearbook.chain.abi import Event
from clearbook.errors import OrderNotOpen
from clearbook.orders.grid import price_from_fixed
from clearbook.orders.terms import Limit
from clearbook.venues.pair import history
from clearbook.venues.pair.history import Entry
from clearbook.venues.pair.order import SIDES, OrderStatus, Position
from clearbook.venues.pair.results import Fill

if TYPE_CHECKING:
    from clearbook.venues.lissy.client import LissyMarket

_CREDITS = {
    "SurplusCredited": "surplus",
    "BountyCredited": "bounty",
    "MarketClosed": "close",
    "MarketVoided": "void",
    "FeesRefunded": "refund",
}


class LissyLog:
    def __init__(self, market: "LissyMarket") -> None:
        self._market = market
        self._events = market._contract.events

    def live(self, block: int, owner: str | None = None) -> list[Position]:
        """The orders of the rounds that have not ended, oldest first."""
        newest, ended, *_ = self._market._contract.read("state", block=block)
        if newest == ended:
            return []
        first = self._opening_block(ended + 1, block)
        filled: Counter[int] = Counter()
        for trade in self._events(("Trade",), first, block):
            filled.update(dict.fromkeys((trade.args["bid"], trade.args["ask"]), trade.args["amount"]))
        standing: dict[int, Event] = {}
        for event in self._events(("OrderPlaced", "OrderCancelled"), first, block, owner):
            if event.name == "OrderCancelled":
                standing.pop(event.args["id"], None)
            elif event.args["id"] >> 32 > ended:
                standing[event.args["id"]] = event
        return [self._position(event, OrderStatus.OPEN, filled[order_id]) for order_id, event in standing.items()]

    def order(self, order_id: int, first: int, block: int) -> Position:
        events = list(self._events(("OrderPlaced", "OrderCancelled"), first, block, None, order_id))
        if not events:
            raise OrderNotOpen(f"this market has no order {order_id:#x}")
        placed = events[0]
        if len(events) > 1:
            return self._position(placed, OrderStatus.CANCELLED, 0)
        trades = self._events(("Trade",), placed.block, block, *[None] * placed.args["side"], order_id)
        ended = self._market._contract.read("state", block=block)[1]
        status = OrderStatus.OPEN if order_id >> 32 > ended else OrderStatus.CLAIMED
        return self._position(placed, status, sum(trade.args["amount"] for trade in trades))

    def fills(
        self, owner: str | None, last: tuple[int, int], poll_seconds: float | None, confirmations: int
    ) -> Iterator[Fill]:
        """A trade is two fills, so a cursor counts two places for each event of its block."""
        placed: dict[int, Event] = {}
        while True:
            head = self._market._node.head() - confirmations
            for trade in self._events(("Trade",), last[0], head):
                for place, order_id in enumerate((trade.args["bid"], trade.args["ask"]), 2 * trade.index):
                    if (trade.block, place) <= last:
                        continue
                    last = trade.block, place
                    if order_id not in placed:
                        first = self._opening_block(order_id >> 32, head)
                        placed = {e.args["id"]: e for e in self._events(("OrderPlaced",), first, trade.block)}
                    if owner in (None, (order := placed[order_id].args)["owner"]):
                        yield Fill(
                            order_id=order_id,
                            owner=order["owner"],
                            side=SIDES[order["side"]],
                            amount=self._market._terms.base.tokens(trade.args["amount"]),
                            price=price_from_fixed(order["price"]),
                            round=order_id >> 32,
                            cursor=f"{trade.block}:{place}",
                        )
            if poll_seconds is None:
                return
            time.sleep(poll_seconds)

    def entries(self, owner: str, block: int) -> Iterator[Entry]:
        market = self._market
        own = list(self._events((*history.SHARED_EVENTS, *_CREDITS), market._first_block, block, owner))
        placed = {event.args["id"]: event for event in own if event.name == "OrderPlaced"}
        trades = list(self._events(("Trade",), market._first_block, block))
        for event in sorted(own + trades, key=lambda event: (event.block, event.index)):
            args = event.args
            if event.name == "Trade":
                for order_id in (each for each in (args["bid"], args["ask"]) if each in placed):
                    fill = self._position(placed[order_id], OrderStatus.CLAIMED, args["amount"])
                    side, price = fill.limit.side, fill.limit.price
                    yield history.fill_entry(
                        "fill", event, market._label(order_id), side, fill.filled, fill.value, price
                    )
            elif event.name in _CREDITS:
                yield Entry(_CREDITS[event.name], event, quote=args.get("value", 0))
            else:
                label = market._label(args["id"]) if "id" in args else None
                yield history.shared_entry(event, base_token=market.base.address, fee=market._fee, label=label)
        if due := market._refund_due(owner, block):
            yield Entry("unclaimed", None, quote=due)

    def _opening_block(self, number: int, last: int) -> int:
        return next(self._events(("MarketOpened",), self._market._first_block, last, number)).block

    def _position(self, placed: Event, status: OrderStatus, filled: int) -> Position:
        args = placed.args
        value = self._market._terms.proceeds_rounded_down(filled, args["price"])
        limit = Limit(SIDES[args["side"]], args["amount"], args["price"])
        return Position(args["id"], args["owner"], limit, status, filled, value)
