"""The keeper's work on a call market."""

from collections.abc import Iterator
from contextlib import suppress

from clearbook.orders.amounts import count
from clearbook.venues.call.client import CallMarket
from clearbook.venues.client import backend_of
from clearbook.venues.duty import LOST_RACE, Action, KeeperContext


class CallDuty:
    def __init__(self, market: CallMarket, keeper: KeeperContext) -> None:
        self._market, self._lanes = backend_of(market), keeper.lanes
        self._claims = keeper.claim

    def run(self) -> Iterator[Action]:
        _, deadline, _ = self._market.contract.read("currentRound")
        if deadline and self._lanes.node.now() >= deadline:
            call = self._market.close_call(self._lanes.senders[0])
            with suppress(*LOST_RACE):
                sent = [self._lanes.send_all([call])[0].wait()]
                (closed,) = self._market.emitted(sent, "RoundClosed")
                traded = self._market.record.in_words(closed["volume"], closed["price"])
                yield Action("close", f"closed round {closed['round']}", sent, traded=traded)
        if self._claims:
            yield from self._claim()

    def _claim(self) -> Iterator[Action]:
        if not (ids := self._market.unclaimed()):
            return
        result = self._market.send_claims(ids, self._lanes.senders[0], self._lanes.send_all)
        yield Action("claim", f"claimed {count(result.claimed, 'order')}", result.transactions)
