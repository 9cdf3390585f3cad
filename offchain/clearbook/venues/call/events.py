"""A call market's fills, worked out at each close from the round's orders and its result."""

from collections.abc import Iterator, Sequence

from clearbook.chain.abi import Event
from clearbook.chain.logs.faults import Inconsistent, patiently
from clearbook.chain.logs.follower import View
from clearbook.chain.logs.stream import Item, Polling, follow
from clearbook.orders.limit import Side
from clearbook.venues.call.clearing import share
from clearbook.venues.fills import Cursor
from clearbook.venues.pair.backend import PairBackend
from clearbook.venues.pair.results import Fill
from clearbook.venues.pair.snapshot import SIDES

_EVENTS = ("OrderPlaced", "OrderCancelled", "RoundClosed")


def fills(market: PairBackend, owner: str | None, last: Cursor, polling: Polling) -> Iterator[Fill]:
    """Fills come in the order in which their orders were placed, so the cursor is that event's block and log index."""
    return follow(market.contract.follower, _EVENTS, lambda: _Rounds(market, owner, last).play, polling, last[0])


class _Rounds:
    def __init__(self, market: PairBackend, owner: str | None, after: Cursor) -> None:
        self._market, self._owner, self._after = market, owner, after
        self._placed: dict[int, Event] = {}

    def play(self, _: View, events: Sequence[Event], since: int) -> Iterator[Item[Fill]]:
        for event in events:
            if event.name == "RoundClosed":
                if self._placed and event.args["price"] and event.block >= since:
                    yield from self._fills(event)
                self._placed = {}
            elif event.name == "OrderCancelled":
                self._placed.pop(event.args["id"], None)
            elif self._owner in (None, event.args["owner"]) and (event.block, event.index) > self._after:
                self._placed[event.args["id"]] = event

    def _fills(self, close: Event) -> Iterator[Item[Fill]]:
        market = self._market
        price, margin, margin_side, filled, total = patiently(lambda: self._result(close))
        for order_id, event in self._placed.items():
            side, amount, limit = SIDES[event.args["side"]], event.args["amount"], event.args["price"]
            if (limit, side) == (margin, SIDES[margin_side]):
                amount = share(amount, claimed=0, filled=filled, offered=total, lot=market.terms.lot)
            elif limit < margin if side is Side.BID else limit > margin:
                amount = 0
            if amount:
                fill = market.fill(order_id, event.args["owner"], side, amount, price, (event.block, event.index))
                yield Item(fill, close.block, (order_id, side, amount, price))

    def _result(self, close: Event) -> tuple[int, ...]:
        """From the newest state, since the node may not keep that of the close."""
        result: tuple[int, ...] = self._market.contract.read("result", close.args["round"])
        if result[0] != close.args["price"]:
            raise Inconsistent(f"the node's state does not show the close of round {close.args['round']}; try again")
        return result
