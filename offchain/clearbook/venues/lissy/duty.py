"""The keeper's work on Lissy's market."""

from collections.abc import Iterator
from contextlib import suppress

from clearbook.chain.transactions import Transaction
from clearbook.errors import Refused, RoundStillOpen
from clearbook.venues.client import backend_of
from clearbook.venues.duty import LOST_RACE, Action, KeeperContext
from clearbook.venues.lissy.client import LissyMarket
from clearbook.venues.lissy.errors import cannot_close


class LissyDuty:
    def __init__(self, market: LissyMarket, keeper: KeeperContext) -> None:
        self._market, self._lanes = backend_of(market), keeper.lanes
        self._contract = self._market.contract

    def run(self) -> Iterator[Action]:
        newest, ended, deadline, _ = self._contract.read("state")
        # Only the newest round can be short of its deadline.
        for number in range(ended + 1, newest + (self._lanes.node.now() >= deadline)):
            with suppress(*LOST_RACE):
                yield self._close(number)

    def _close(self, number: int) -> Action:
        sent: list[Transaction] = []
        while not (sent and self._contract.emitted(sent[-1], "MarketClosed")):
            try:
                sent += self._send(self._market.encode_close())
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
            cure = f"it will be voided {self._market.grace_seconds:,} s after its deadline"
            raise cannot_close(number, cure) from None

    def _send(self, data: bytes) -> list[Transaction]:
        return self._lanes.send_all([self._contract.call_with(data, sender=self._lanes.senders[0], step="close")])
