"""The node's account on L1: it sends, logs what was mined, and keeps back the money for disputes."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from clearbook.chain.lanes import Lanes
from clearbook.chain.sending.rejections import OtherKindInPool
from clearbook.chain.signers import Sender
from clearbook.chain.transactions import Call, Transaction, call_of
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.node.log import Log
from clearbook_rollup.wire.messages import Kind

SPARE_GAMES = 5
"""How many more games a node that asserts or challenges keeps the money for, besides those that it is in."""

GAME_GAS = 81 * 70_000 + 2_000_000
"""One side of the longest game, and the costliest proof."""


class Task(NamedTuple):
    """A call, with what to log once it is mined."""

    kind: str
    text: str
    call: Call


class Wallet:
    def __init__(self, rollup: RollupContract, sender: Sender, max_fee: int | None, log: Log, *, stakes: bool) -> None:
        self._rollup, self._node, self._log = rollup, rollup.node, log
        self.sender = sender
        self._spare_games = SPARE_GAMES if stakes else 0
        self.open_games = 0
        self.last_block = 0
        """The latest on L1 in which a transaction of its own succeeded."""
        self.lanes = Lanes(self._node, [sender], max_fee=max_fee, notify=lambda text: log.add("resend", text))

    def resolve_pending(self) -> None:
        """Wait for or replace the pending transactions of an earlier run. Only blobs can replace blobs."""
        try:
            self.lanes.resolve_pending()
        except OtherKindInPool:
            self.lanes.resolve_pending(lambda sender: self._rollup.post_blobs(Kind.SIGNED, [b""], sender=sender))

    def run(self, tasks: Sequence[Task]) -> bool:
        """Send the tasks together, though each may fail alone. Returns whether any succeeded."""
        ready = []
        for task in tasks:
            with self._log.trying(task.kind):
                (gas,) = self._node.gas.of([task.call])
                ready.append(task._replace(call=replace(task.call, gas=gas)))
        mined = {call_of(each).data: each for each in self.lanes.send_all([each.call for each in ready])}
        succeeded = False
        for kind, text, call in ready:
            with self._log.trying(kind):
                self._log.add(kind, text, [self._record_block(mined[call.data])])
                succeeded = True
        return succeeded

    def send_blobs(self, kind: Kind, messages: Sequence[bytes], epoch: int = 0) -> Transaction:
        self.lanes.fees.opening()  # It refuses while gas costs more than the ceiling.
        (mined,) = self.lanes.send_all([self._rollup.post_blobs(kind, messages, sender=self.sender, epoch=epoch)])
        return self._record_block(mined)

    def can_spare(self, purpose: str, *, wei: int = 0, gas: int = 0) -> bool:
        """Whether the account, after this expense, would still have enough for disputes. If not, that is logged."""
        if not (games := self._spare_games + self.open_games):
            return True
        wei += (gas + games * GAME_GAS) * self.lanes.fees.going_rate() + self._spare_games * self._rollup.settings.bond
        if (held := self.lanes.balances()[0]) < wei:
            figures = f"it holds {ether(held)} ETH, and {purpose} costs {ether(wei)} with the reserve for disputes"
            self._log.add("warning", f"{self.sender.address} runs low: {figures}; send it some")
        return held >= wei

    def _record_block(self, transaction: Transaction) -> Transaction:
        """If it reverted, this raises the reason."""
        self.last_block = max(self.last_block, transaction.block)
        return transaction


def ether(wei: int) -> str:
    return f"{Decimal(f'{wei:.4e}').scaleb(-18).normalize():f}"
