"""The keeper's work on a call market."""

from collections.abc import Iterator
from contextlib import suppress

from clearbook.chain.anchor import Anchor
from clearbook.chain.rpc import chunks
from clearbook.orders.amounts import count
from clearbook.venues.call.client import CallMarket
from clearbook.venues.duty import LOST_RACE, Action, KeeperContext


class CallDuty:
    def __init__(self, market: CallMarket, keeper: KeeperContext) -> None:
        self._market, self._contract, self._lanes = market, market._contract, keeper.lanes
        self._claims = keeper.claim
        self._claimed: tuple[int, Anchor] | None = None

    def run(self) -> Iterator[Action]:
        number, deadline, _ = self._contract.read("currentRound")
        if deadline and self._lanes.node.now() >= deadline:
            call = self._contract.call("close", sender=self._lanes.senders[0], step="close", spare_gas=100_000)
            with suppress(*LOST_RACE):
                yield Action("close", f"closed round {number}", [self._lanes.send_all([call])[0].wait()])
        if self._claims:
            yield from self._claim()

    def _claim(self) -> Iterator[Action]:
        """Finding what is unclaimed takes the whole log, so it is done once for each round."""
        anchor, number = Anchor(self._lanes.node), self._contract.read("currentRound")[0]
        if self._claimed and self._claimed[0] == number and self._claimed[1].holds():
            return
        if not (ids := self._market._unclaimed()):
            self._claimed = number, anchor
            return
        claims = map(self._market._encode_claim, chunks(ids, self._market._CLAIMS_PER_CALL))
        calls = [self._contract.call_with(data, sender=self._lanes.senders[0], step="claim") for data in claims]
        sent = self._lanes.send_all(calls)
        claimed = sum(len(self._contract.emitted(each, "OrderClaimed")) for each in sent)
        yield Action("claim", f"claimed {count(claimed, 'order')}", sent)
