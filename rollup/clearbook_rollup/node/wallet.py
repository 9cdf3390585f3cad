"""The node's account on L1: it sends, logs what was mined, and keeps back the money for disputes."""

import threading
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

CHALLENGE_GAS, MOVE_GAS, PROOF_GAS = 250_000, 70_000, 2_000_000
"""The last covers the costliest proof, and collecting the winnings."""

GAME_GAS = 81 * MOVE_GAS + PROOF_GAS
"""One side of the longest game."""


class Commitments(NamedTuple):
    gas: int = 0
    """To finish the games that the account is in."""
    challenges: int = 0
    """The false assertions that it has yet to challenge."""


class Purse(NamedTuple):
    wei: int
    rate: int
    """What it would offer for a unit of gas, which allows for the base fee to double."""

    @property
    def gas(self) -> int:
        return self.wei // max(self.rate, 1)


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
        self._sending = threading.Lock()
        """If posting and the defence share the account, neither must take the other's transaction for a stuck one."""
        self.commitments = Commitments()
        self.last_purse: Purse | None = None
        self.last_block = 0
        """The latest on L1 in which a transaction of its own succeeded."""
        self.lanes = Lanes(self._node, [sender], max_fee=max_fee, notify=lambda text: log.add("resend", text))

    def resolve_pending(self) -> None:
        """Wait for or replace what an earlier run or a failed send left waiting, so that L1 shows all that was done."""
        with self._sending:
            if not self._node.has_waiting(self.sender.address):
                return
            try:
                self.lanes.resolve_pending()
            except OtherKindInPool:  # Only blobs can replace blobs.
                self.lanes.resolve_pending(lambda sender: self._rollup.post_blobs(Kind.SIGNED, [b""], sender=sender))

    def run(self, tasks: Sequence[Task]) -> bool:
        """Send the tasks together, though each may fail alone. Returns whether any succeeded."""
        ready = []
        for task in tasks:
            with self._log.trying(task.kind):
                (gas,) = self._node.gas.of([task.call])
                ready.append(task._replace(call=replace(task.call, gas=gas)))
        if not ready:
            return False
        mined = {call_of(each).data: each for each in self._send([each.call for each in ready])}
        succeeded = False
        for kind, text, call in ready:
            with self._log.trying(kind):
                self._log.add(kind, text, [self._record_block(mined[call.data])])
                succeeded = True
        return succeeded

    def send_blobs(self, kind: Kind, messages: Sequence[bytes], epoch: int = 0) -> Transaction:
        self.lanes.fees.opening()  # It refuses while gas costs more than the ceiling.
        (mined,) = self._send([self._rollup.post_blobs(kind, messages, sender=self.sender, epoch=epoch)])
        return self._record_block(mined)

    def purse(self) -> Purse:
        self.last_purse = Purse(self.lanes.balances()[0], self.lanes.fees.going_rate())
        return self.last_purse

    def reserve(self, rate: int) -> int:
        """The wei that it keeps back for disputes."""
        gas, challenges = self.commitments
        games = max(self._spare_games, challenges)
        return (gas + games * GAME_GAS) * rate + games * self._rollup.settings.bond

    def check_reserve(self) -> None:
        held, rate = self.purse()
        if held < (needed := self.reserve(rate)):
            self._run_low(held, f"its reserve for disputes costs {ether(needed)}")

    def can_spare(self, purpose: str, *, wei: int = 0, gas: int = 0) -> bool:
        """Whether the account, after this expense, would still have enough for disputes. If not, that is logged."""
        held, rate = self.purse()
        if not (reserve := self.reserve(rate)):
            return True
        if held < (needed := wei + gas * rate + reserve):
            self._run_low(held, f"{purpose} costs {ether(needed)} with the reserve for disputes")
        return held >= needed

    def _run_low(self, held: int, need: str) -> None:
        self._log.alarm(f"{self.sender.address} runs low: it holds {ether(held)} ETH, and {need}; send it some")

    def _send(self, calls: Sequence[Call]) -> list[Transaction]:
        with self._sending:
            return self.lanes.send_all(calls)

    def _record_block(self, transaction: Transaction) -> Transaction:
        """If it reverted, this raises the reason."""
        self.last_block = max(self.last_block, transaction.block)
        return transaction


def ether(wei: int) -> str:
    return f"{Decimal(f'{wei:.4e}').scaleb(-18).normalize():f}"
