"""Sending from several accounts at once, until every nonce is mined. A lane is one account's sequence of nonces."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from clearbook.chain.node import Node
from clearbook.chain.rpc import result_or_raise
from clearbook.chain.sending.attempts import empty_transfer
from clearbook.chain.sending.fees import Fees, rate_of
from clearbook.chain.sending.stalls import StallTimer
from clearbook.chain.sending.submission import Progress, Submission
from clearbook.chain.signers import Sender
from clearbook.chain.transactions import WAIT_SECONDS, Call, Transaction
from clearbook.chain.wire import to_int
from clearbook.errors import InputError, NodeError


class Lanes:
    """`max_fee` is the most wei for a unit of gas. `notify` is told of each replacement and repair."""

    def __init__(
        self,
        node: Node,
        senders: Sequence[Sender],
        *,
        max_fee: int | None = None,
        notify: Callable[[str], None] = lambda _: None,
    ) -> None:
        if not senders:
            raise InputError("give at least one account to send from")
        node.check_senders(senders)
        self.node = node
        self.senders = list({sender.address: sender for sender in senders}.values())
        self.fees = Fees(node, node.pool_limits, max_fee)
        self.notify = notify

    def able_to_pay(self, gas: int) -> list[Sender]:
        """The senders who can pay for this much gas. If none can, the first, so that sending reports the lack."""
        cost = gas * rate_of(self.fees.opening())
        able = [each for each, held in zip(self.senders, self.balances(), strict=True) if held >= cost]
        return able or self.senders[:1]

    def balances(self) -> list[int]:
        answers = self.node.read_state("eth_getBalance", [each.address for each in self.senders])
        return [to_int(result_or_raise(answer)) for answer in answers]

    def send_all(
        self, calls: Sequence[Call], progress: Progress | None = None, *, expiry: int | None = None
    ) -> list[Transaction]:
        """Share the calls among the senders, whichever each names, and return the transaction that was mined for each.

        They land in any order, and one that reverted raises from its `wait`. What is unmined at the chain's time
        `expiry` is withdrawn, and left out of the result.
        """
        if not calls:
            return []
        limits = self.node.gas.of(calls)
        senders, submission = self.able_to_pay(max(limits)), self._submission(progress, expiry)
        submission.add([replace(call, sender=senders[n % len(senders)]) for n, call in enumerate(calls)], limits)
        mined = submission.finish()
        self.node.record(mined)
        return mined

    def resolve_pending(self, filler: Callable[[Sender], Call] = empty_transfer) -> None:
        """Wait for or replace the accounts' pending transactions, such as those of a process that was killed.

        One that is stuck is replaced by a `filler`, which does nothing. After that the chain shows all that was done.
        """
        addresses, timer = [each.address for each in self.senders], StallTimer(self.node)
        while True:
            ends, mined = (self.node.nonces.counts(addresses, block) for block in ("pending", "latest"))
            nonces = [range(mined[address], ends[address]) for address in addresses]
            if not (waiting := sum(map(len, nonces))):
                return
            timer.count(waiting)
            if timer.is_stuck():
                break
            if timer.idle_seconds > WAIT_SECONDS:
                raise NodeError(f"no transaction was mined in {WAIT_SECONDS} seconds; {waiting} may still be")
            timer.pause()
        submission = self._submission(None, None)
        for sender, stuck in zip(self.senders, nonces, strict=True):
            if stuck:
                submission.add_fillers(filler(sender), stuck, replacing=True)
        self.notify(f"withdrawing {waiting} stuck from earlier")
        submission.finish()

    def _submission(self, progress: Progress | None, expiry: int | None) -> Submission:
        node = self.node
        return Submission(node, node.nonces, node.gas, self.fees, notify=self.notify, progress=progress, expiry=expiry)
