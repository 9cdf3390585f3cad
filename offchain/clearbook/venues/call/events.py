"""A call market's fills, worked out from each round's orders, its close and its claims.

The orders at a price that fills in part get their shares rounded down at the close. The lots that are left over go to
some of them as they are claimed, so each such odd lot is a fill of its own, made by the claim.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from clearbook.chain.abi import Event
from clearbook.chain.logs.faults import Inconsistent
from clearbook.chain.logs.follower import View
from clearbook.chain.logs.stream import Item, Polling, follow
from clearbook.orders.limit import Side
from clearbook.venues.call.clearing import share
from clearbook.venues.fills import Cursor, parse_cursor
from clearbook.venues.ids import group_of
from clearbook.venues.pair.backend import PairBackend
from clearbook.venues.pair.results import Fill
from clearbook.venues.pair.snapshot import SIDES

_EVENTS = ("RoundClosed", "OrderClaimed")
_ODD_LOT = 1
"""The third part of an odd lot's cursor, after the claim's block and log index."""
_KEPT_ROUNDS = 256


class _Shares(NamedTuple):
    price: int
    orders: dict[int, tuple[Event, int]]
    """By id, in the order of placing: each order's event, and the atoms that it is sure of."""


def read_cursor(text: str) -> Cursor:
    return parse_cursor(text, 18, 9, 1) if str(text).count(":") == 2 else parse_cursor(text, 18, 9)


def fills(market: PairBackend, owner: str | None, last: Cursor, polling: Polling) -> Iterator[Fill]:
    """A close's fills are in the order of placing, so the cursor is the block and log index of that event."""
    return follow(market.contract.follower, _EVENTS, lambda: _Rounds(market, owner, last).play, polling, last[0])


class _Rounds:
    def __init__(self, market: PairBackend, owner: str | None, after: Cursor) -> None:
        self._market, self._owner, self._after = market, owner, after[:2]
        self._is_before_close = len(after) == 2
        """Whether the cursor is among the fills of a close that is yet to be played. Claims before that are past."""
        self._rounds: dict[int, _Shares] = {}

    def play(self, view: View, events: Sequence[Event], since: int) -> Iterator[Item[Fill]]:
        times = view.times(event.block for event in events)
        for event in (each for each in events if (each.block, each.index) > self._after):
            if event.name == "RoundClosed":
                is_first, self._is_before_close = self._is_before_close, False
                if event.args["price"] and event.block >= since:
                    yield from self._at_close(view, event, times[event.block], self._after if is_first else ())
            elif not self._is_before_close and event.block >= since:
                yield from self._odd_lot(view, event, times[event.block])

    def _at_close(self, view: View, close: Event, time: int, after: Cursor) -> Iterator[Item[Fill]]:
        price, orders = self._shares(view, close.args["round"])
        for order_id, (placed, amount) in orders.items():
            owner, cursor = placed.args["owner"], (placed.block, placed.index)
            if amount and self._owner in (None, owner) and cursor > after:
                trade = order_id, owner, SIDES[placed.args["side"]], amount, price
                yield Item(self._market.fill(*trade, cursor, close, time), close.block, trade)

    def _odd_lot(self, view: View, claim: Event, time: int) -> Iterator[Item[Fill]]:
        order_id, owner, filled = claim.args["id"], claim.args["owner"], claim.args["filled"]
        if not filled or self._owner not in (None, owner):
            return
        price, orders = self._shares(view, group_of(order_id))
        if amount := filled - orders[order_id][1]:
            trade, cursor = (order_id, owner, SIDES[claim.args["side"]], amount, price), (claim.block, claim.index)
            yield Item(self._market.fill(*trade, (*cursor, _ODD_LOT), claim, time), claim.block, (*trade, _ODD_LOT))

    def _shares(self, view: View, number: int) -> _Shares:
        if number not in self._rounds:
            if len(self._rounds) >= _KEPT_ROUNDS:
                del self._rounds[next(iter(self._rounds))]
            self._rounds[number] = _shares(view, number, self._market.terms.lot)
        return self._rounds[number]


def _shares(view: View, number: int, lot: int) -> _Shares:
    """On each side the close's volume fills the best prices first."""
    opened, close = view.events(("RoundOpened",), number)[0], view.events(("RoundClosed",), None, number)[0]
    placed: dict[int, Event] = {}
    for event in view.events(("OrderPlaced", "OrderCancelled"), first=opened.block, last=close.block):
        if event.name == "OrderCancelled":
            placed.pop(event.args["id"], None)
        elif group_of(event.args["id"]) == number:
            placed[event.args["id"]] = event

    def level_of(order: Event) -> tuple[Side, int]:
        """The best sorts first."""
        side = SIDES[order.args["side"]]
        return side, -order.args["price"] if side is Side.BID else order.args["price"]

    offered: Counter[tuple[Side, int]] = Counter()
    for order in placed.values():
        offered[level_of(order)] += order.args["amount"]
    left, filled = dict.fromkeys(Side, close.args["volume"]), {}
    for level in sorted(offered):
        filled[level] = min(offered[level], left[level[0]])
        left[level[0]] -= filled[level]
    if any(left.values()):
        raise Inconsistent(f"the node's logs lack some orders of round {number}; use another node")

    def sure_of(order: Event) -> int:
        level = level_of(order)
        return share(order.args["amount"], claimed=0, filled=filled[level], offered=offered[level], lot=lot)

    return _Shares(close.args["price"], {order_id: (order, sure_of(order)) for order_id, order in placed.items()})
