"""An order that was sent to an order book. It may have traded at once, and only what rests has an id."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from clearbook.venues.pair.order import Order, OrderState, OrderStatus, Position


class Arrival(NamedTuple):
    id: int
    taken: int
    value: int


class SentBookOrder(Order):
    @cached_property
    def _arrival(self) -> Arrival:
        assert not isinstance(self._source, int)
        (transaction, index), contract = self._source, self._market._contract
        events = contract.emitted(transaction, "OrderTaken", "OrderPlaced")
        arrivals: list[Arrival] = []
        for args in (event.args for event in events):
            # An order that takes and then rests has both events, with the same id.
            if "filled" in args or not arrivals or arrivals[-1].id != args["id"]:
                arrivals.append(Arrival(args["id"], args.get("filled", 0), args.get("value", 0)))
        return arrivals[index]

    @cached_property
    def id(self) -> int:
        """That of the part that rests, or 0. If the order was sent without waiting, this waits."""
        return self._arrival.id

    def state(self) -> OrderState:
        """An order that did not rest is claimed if it filled whole, and otherwise cancelled."""
        order_id, taken, value = self._arrival
        if order_id:
            rest = self._market._position(order_id, self.transaction.block)
        else:
            status = OrderStatus.CLAIMED if taken == self._limit.amount else OrderStatus.CANCELLED
            rest = Position(0, self.owner, self._limit, status)
        whole = rest._replace(filled=rest.filled + taken, value=rest.value + value)
        return replace(self._market._state(whole), amount=self.amount)

    def _key(self) -> tuple[object, ...]:
        return super()._key() if self.id else (self._source,)
