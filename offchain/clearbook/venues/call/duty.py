"""The keeper's work on markets that trade in rounds."""

from collections.abc import Iterator
from contextlib import suppress

from clearbook.chain.anchor import Anchor
from clearbook.chain.lanes import Lanes
from clearbook.chain.rpc import chunks
from clearbook.chain.transactions import Transaction
from clearbook.errors import MarketNotOpen, NothingToClose, Refused, RoundStillOpen
from clearbook.orders.amounts import count
from clearbook.venues.call.client import CallMarket
from clearbook.venues.duty import Action
from clearbook.venues.lissy.client import LissyMarket

_OVERTAKEN = (NothingToClose, RoundStillOpen, MarketNotOpen)
"""What a close meets when a rival was first, or the next block is earlier than the keeper's clock."""


class CallDuty:
    def __init__(self, market: CallMarket, lanes: Lanes, *, claim: bool) -> None:
        self._market, self._contract, self._lanes = market, market._contract, lanes
        self._claims = claim
        self._claimed: tuple[int, Anchor] | None = None

    def run(self) -> Iterator[Action]:
        number, deadline, _ = self._contract.read("currentRound")
        if deadline and self._lanes.node.now() >= deadline:
            call = self._contract.call("close", sender=self._lanes.senders[0], step="close", spare_gas=100_000)
            with suppress(*_OVERTAKEN):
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


class LissyDuty:
    def __init__(self, market: LissyMarket, lanes: Lanes) -> None:
        self._market, self._contract, self._lanes = market, market._contract, lanes

    def run(self) -> Iterator[Action]:
        newest, ended, deadline, _ = self._contract.read("state")
        # Only the newest round can be short of its deadline.
        for number in range(ended + 1, newest + (self._lanes.node.now() >= deadline)):
            with suppress(*_OVERTAKEN):
                yield self._close(number)

    def _close(self, number: int) -> Action:
        sent: list[Transaction] = []
        while not (sent and self._contract.emitted(sent[-1], "MarketClosed")):
            try:
                sent += self._send(self._market._encode_close())
            except Refused as error:  # Only the trial run raises here, so a close that lost a race voids nothing.
                if type(error) is not Refused:
                    raise
                return self._void(number)
        return Action("close", f"closed round {number}", sent)

    def _void(self, number: int) -> Action:
        try:
            (sent,) = self._send(self._contract.abi.encode("voidMarket"))
            return Action("void", f"voided round {number}, which cannot close", [sent.wait()])
        except RoundStillOpen:
            raise Refused(
                f"round {number} cannot be closed: its queues fail, or it is past the gas cap; "
                f"it will be voided {self._market.grace_seconds:,} s after its deadline"
            ) from None

    def _send(self, data: bytes) -> list[Transaction]:
        return self._lanes.send_all([self._contract.call_with(data, sender=self._lanes.senders[0], step="close")])
