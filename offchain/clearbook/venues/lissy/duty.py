"""The keeper's work on Lissy's market."""

from collections.abc import Iterator
from contextlib import suppress

from clearbook.chain.transactions import Call, Transaction
from clearbook.errors import RoundStillOpen
from clearbook.venues.client import backend_of
from clearbook.venues.duty import LOST_RACE, Action, KeeperContext
from clearbook.venues.lissy.client import LissyMarket
from clearbook.venues.lissy.errors import cannot_close


class LissyDuty:
    def __init__(self, market: LissyMarket, keeper: KeeperContext) -> None:
        self._market, self._lanes = backend_of(market), keeper.lanes

    def run(self) -> Iterator[Action]:
        newest, ended, deadline, _ = self._market.contract.read("state")
        # Only the newest round can be short of its deadline.
        for number in range(ended + 1, newest + (self._lanes.node.now() >= deadline)):
            with suppress(*LOST_RACE):
                yield self._close(number)

    def _close(self, number: int) -> Action:
        sender = self._lanes.senders[0]
        if sent := self._market.close(sender, self._send):
            volume = sum(each["amount"] for each in self._market.emitted(sent, "Trade"))
            return Action("close", f"closed round {number}", sent, traded=self._market.record.in_words(volume))
        try:
            voided = self._send(self._market.void_call(sender)).wait()
        except RoundStillOpen:
            raise cannot_close(
                number, f"it will be voided {self._market.grace_seconds:,} s after its deadline"
            ) from None
        return Action("void", f"voided round {number}, which cannot close", [voided])

    def _send(self, call: Call) -> Transaction:
        """Only the trial run raises here, so a close that lost a race voids nothing."""
        return self._lanes.send_all([call])[0]
