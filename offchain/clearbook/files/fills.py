"""Tells fills from cancels, in a feed that reports both as an order that shrinks or goes."""

from collections import defaultdict, deque
from decimal import Decimal
from typing import NamedTuple

from clearbook.files.flow import Flow, Stamp
from clearbook.orders.amounts import EXACT
from clearbook.orders.limit import LimitOrder, Side

_SECONDS_APART = 5
_CANDIDATES = 16
_PAIRED = (
    "Where a bid and an ask that cross shrink together by one amount, that is a trade, and is left to each venue's "
    "own matching"
)
_UNPAIRED = (
    "A deletion with nothing left is played as a cancel, though the order was probably filled, so a venue with rounds "
    "trades less than it would have"
)


class _Shrink(NamedTuple):
    stamp: Stamp
    price: Decimal


class Fills:
    """Played as cancels, fills would take from an auction the very orders that were going to trade in it."""

    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        self._waiting: defaultdict[tuple[Side, Decimal], deque[_Shrink]] = defaultdict(
            lambda: deque(maxlen=_CANDIDATES)
        )
        self._paired: dict[int, str] = {}
        self._emptied: list[Stamp] = []

    def shrink(self, stamp: Stamp, order: LimitOrder, left: Decimal) -> None:
        """Call it before the row is added to the flow."""
        if (amount := EXACT.subtract(self._flow.left(order), left)) <= 0:
            return
        new = _Shrink(stamp, self._flow.price(order))
        others = self._waiting.get((order.side.opposite, amount), deque())
        for other in reversed(others):
            if _traded(*((new, other) if order.side is Side.BID else (other, new))):
                others.remove(other)
                self._paired.update(each.stamp[:2] for each in (other, new))
                return
        self._waiting[order.side, amount].append(new)

    def empty(self, stamp: Stamp, order: LimitOrder) -> None:
        """A deletion that says that nothing is left."""
        self.shrink(stamp, order, Decimal(0))
        self._emptied.append(stamp)

    def finish(self) -> None:
        """Take the rows that reported a trade out of the flow."""
        flow = self._flow
        if self._paired:
            flow.rows[:] = [row for row in flow.rows if row.number not in self._paired]
        for origin in self._paired.values():
            flow.remark(_PAIRED, origin)
        for number, origin, _ in self._emptied:
            if number not in self._paired:
                flow.remark(_UNPAIRED, origin)


def _traded(bid: _Shrink, ask: _Shrink) -> bool:
    first, second = bid.stamp[2], ask.stamp[2]
    return bid.price >= ask.price and (first is None or second is None or abs(first - second) <= _SECONDS_APART)
