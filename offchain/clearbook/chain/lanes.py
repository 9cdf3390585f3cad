"""Sending from several accounts at once, until every nonce is mined. A lane is one account's sequence of nonces."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from eth_utils.crypto import keccak

from clearbook.chain.fees import Fees, Offer
from clearbook.chain.node import PENDING_PER_SENDER, Node, Progress, already_known, explain_rpc_error
from clearbook.chain.rpc import result_or_raise
from clearbook.chain.signers import Sender, sign
from clearbook.chain.transactions import WAIT_SECONDS, Call, Transaction, call_of, forget_receipt, poll
from clearbook.chain.wire import RpcError, to_hex, to_int
from clearbook.errors import InputError, NodeError, Refused

_STUCK_BLOCKS = 3
_STUCK_SECONDS = 30
"""Transactions are stuck once this many blocks and, off a devnet, seconds have passed with none of them mined."""

RECEIPT_SECONDS, _DEVNET_RECEIPT_SECONDS = 60, 5
"""How far the receipts of a hosted node, and of a busy anvil, may lag behind its nonces."""

_FILL = "fill"
_TOO_CHEAP = ("underpriced", "base fee", "basefee", "fee too low", "feetoolow", "price too low")
_NONCE_USED = ("nonce too low", "oldnonce", "nonce has already been used")


@dataclass(eq=False)
class _NonceSlot:
    """One nonce, and the transactions that were signed for it. At most one of them is ever mined."""

    call: Call
    nonce: int
    gas: int
    offer: Offer
    is_filler: bool = False
    attempts: dict[str, Transaction] = field(default_factory=dict)
    mined: Transaction | None = None

    @property
    def lane(self) -> str:
        return self.call.sender.address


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
        self.fees = Fees(node, max_fee)
        self.notify = notify

    def able_to_pay(self, gas: int) -> list[Sender]:
        """The senders who can pay for this much gas. If none can, the first, so that sending reports the lack."""
        cost = gas * max(self.fees.opening().values())
        able = [each for each, held in zip(self.senders, self.balances(), strict=True) if held >= cost]
        return able or self.senders[:1]

    def balances(self) -> list[int]:
        answers = self.node.rpc.batch([("eth_getBalance", [each.address, "latest"]) for each in self.senders])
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
        limits = self.node.gas_limits(list(calls))
        if self.node.is_anvil:  # It drops a small transaction that follows one too large for the rest of a block.
            limits = [max(limits)] * len(limits)
        senders, offer = self.able_to_pay(max(limits)), self.fees.opening()
        with self.node.nonce_lock:
            nonces = _counts(self.node, (each.address for each in senders), "pending")
            slots = []
            for position, (call, gas) in enumerate(zip(calls, limits, strict=True)):
                turn, place = divmod(position, len(senders))
                sender = senders[place]
                slots.append(_NonceSlot(replace(call, sender=sender), nonces[sender.address] + turn, gas, offer))
            _Submission(self, slots, progress, expiry).run()
        mined = [each.mined for each in slots if each.mined and call_of(each.mined).step != _FILL]
        self.node.record(mined)
        return mined

    def resolve_pending(self) -> None:
        """Wait for or replace the accounts' pending transactions, such as those of a process that was killed.

        One that is stuck is replaced by an empty transfer. After that the chain shows all that was done.
        """
        addresses = [each.address for each in self.senders]
        ends, timer = _counts(self.node, addresses, "pending"), StallTimer(self.node)
        while True:
            mined = _counts(self.node, addresses, "latest")
            waiting = [(each, n) for each in self.senders for n in range(mined[each.address], ends[each.address])]
            if not waiting:
                return
            if timer.is_stuck(len(waiting)):
                break
            timer.pause()
            ends = _counts(self.node, addresses, "pending")
        offer = self.fees.opening()
        self.notify(f"withdrawing {len(waiting)} stuck from earlier")
        with self.node.nonce_lock:
            _Submission(self, [_filler(sender, nonce, offer) for sender, nonce in waiting], None, None).run()


class StallTimer:
    """Tells how long a number of waiting transactions has stayed the same."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._counts: tuple[int, int] | None = None
        self._changed = self._since = time.monotonic()
        self._block = 0
        self._pause = 0.001

    @property
    def idle_seconds(self) -> float:
        return time.monotonic() - self._changed

    def is_stuck(self, waiting: int, without_receipt: int = 0) -> bool:
        """After a yes, the count of blocks starts again."""
        now, head = time.monotonic(), self._node.head()
        if (counts := (waiting, without_receipt)) != self._counts:
            self._counts, self._block, self._pause = counts, head, 0.001
            self._changed = self._since = now
        if self.idle_seconds > WAIT_SECONDS:
            raise NodeError(f"no transaction was mined in {WAIT_SECONDS} seconds; {waiting} may still be")
        self._block = min(self._block, head)
        if head - self._block < _STUCK_BLOCKS or (now - self._since < _STUCK_SECONDS and not self._node.is_devnet):
            return False
        self._since, self._block = now, head
        return True

    def pause(self) -> None:
        time.sleep(self._pause)
        self._pause = min(self._pause * 1.5, 0.1 if self._node.is_devnet else 2)


class _Submission:
    """Sends and resends transactions until each nonce is mined. The node's nonce counts say what is left to do."""

    def __init__(self, lanes: Lanes, slots: list[_NonceSlot], progress: Progress | None, expiry: int | None) -> None:
        self._node, self._fees, self._notify = lanes.node, lanes.fees, lanes.notify
        self._slots = list(slots)
        self._senders = {each.lane: each.call.sender for each in slots}
        self._progress = progress
        self._reported: set[_NonceSlot] = set()
        self._expiry = expiry

    def run(self) -> None:
        timer = StallTimer(self._node)
        lag = _DEVNET_RECEIPT_SECONDS if self._node.is_devnet else RECEIPT_SECONDS
        while True:
            # In this order, a transaction that is mined in between is not taken for lost.
            known = _counts(self._node, self._senders, "pending")
            mined = _counts(self._node, self._senders, "latest")
            self._collect(mined)
            waiting = [each for each in self._slots if each.nonce >= mined[each.lane]]
            wanted = (each for each in self._slots if not each.is_filler)
            unexplained = [each for each in wanted if each.nonce < mined[each.lane] and not each.mined]
            if not waiting and not unexplained:
                return
            is_stuck = timer.is_stuck(len(waiting), len(unexplained))
            if not waiting and timer.idle_seconds > lag:
                lost = unexplained[0]
                raise NodeError(
                    f"another transaction took nonce {lost.nonce} of {lost.lane}; give each program accounts of its own"
                )
            due = [each for each in waiting if each.nonce < mined[each.lane] + PENDING_PER_SENDER]
            if self._expiry is not None and self._node.now() >= self._expiry:
                self._withdraw(waiting)
                continue
            if is_stuck and due:
                self._raise_offers(due)
            else:
                due = [each for each in due if not each.attempts or each.nonce >= known[each.lane]]
            self._broadcast(self._fill_gaps(known, waiting) + due)
            timer.pause()

    def _collect(self, mined: dict[str, int]) -> None:
        for slot in self._slots:
            if slot.mined and slot.nonce >= mined[slot.lane]:  # A reorg has undone it.
                forget_receipt(slot.mined)
                slot.mined = None
        landed = [each for each in self._slots if each.nonce < mined[each.lane] and not each.mined]
        absent = poll(self._node.rpc, [attempt for each in landed for attempt in each.attempts.values()])
        for slot in landed:
            slot.mined = next((attempt for attempt in slot.attempts.values() if attempt not in absent), None)
        new = {each for each in landed if each.mined and not each.is_filler} - self._reported
        self._reported |= new
        if new and self._progress:
            self._progress(len(new))

    def _raise_offers(self, slots: list[_NonceSlot]) -> None:
        offers = {tuple(each.offer.items()) for each in slots}
        higher = {offer: self._fees.above(dict(offer)) for offer in offers}
        for slot in slots:
            slot.offer = higher[tuple(slot.offer.items())]
        self._notify(f"replacing {len(slots)} stuck at a higher fee")

    def _withdraw(self, waiting: list[_NonceSlot]) -> None:
        """Those that were never sent are forgotten. The others are replaced by an empty transfer."""
        self._expiry = None
        sent = [each for each in waiting if each.attempts]
        self._slots = [each for each in self._slots if each.attempts]
        for slot in sent:
            filler = _filler(slot.call.sender, slot.nonce, self._fees.above(slot.offer))
            slot.call, slot.gas, slot.offer, slot.is_filler = filler.call, filler.gas, filler.offer, True
        if sent:
            self._notify(f"withdrawing {len(sent)} that came too late")
        self._broadcast(sent)

    def _fill_gaps(self, known: dict[str, int], waiting: list[_NonceSlot]) -> list[_NonceSlot]:
        """A reorg or a restart can lose a transaction from before these, and none behind it is mined without one."""
        fillers = []
        for lane in {each.lane for each in waiting}:
            first = min(each.nonce for each in self._slots if each.lane == lane)
            if known[lane] < first:
                self._notify(f"filling a gap of {first - known[lane]} in the nonces of {lane}")
                offer = self._fees.opening()
                fillers += [_filler(self._senders[lane], nonce, offer) for nonce in range(known[lane], first)]
        self._slots += fillers
        return fillers

    def _broadcast(self, slots: list[_NonceSlot]) -> None:
        """In waves of one transaction for each lane, since a node may take a batch of requests in any order."""
        queue = sorted(slots, key=lambda each: each.nonce)
        while queue:
            wave = list({each.lane: each for each in reversed(queue)}.values())
            answers = self._node.rpc.batch([("eth_sendRawTransaction", [self._sign(each)]) for each in wave])
            for slot, answer in zip(wave, answers, strict=True):
                if self._is_accepted(slot, answer):
                    queue.remove(slot)

    def _is_accepted(self, slot: _NonceSlot, answer: Any) -> bool:
        if not isinstance(answer, RpcError) or already_known(answer):
            return True
        reason = answer.reason.lower()
        if any(words in reason for words in _NONCE_USED):
            return True
        if not any(words in reason for words in _TOO_CHEAP):
            raise explain_rpc_error(slot.call, answer, slot.gas)
        slot.offer = self._fees.above(slot.offer)
        return False

    def _sign(self, slot: _NonceSlot) -> str:
        call = slot.call
        fields: dict[str, Any] = {**slot.offer, "chainId": self._node.chain_id, "nonce": slot.nonce}
        fields |= {"gas": slot.gas, "value": call.value, "data": call.data}
        raw = sign(call.sender, fields | ({} if call.to is None else {"to": call.to}))
        hash = to_hex(keccak(raw))
        slot.attempts.setdefault(hash, Transaction(self._node.rpc, call, hash))
        return to_hex(raw)


def _filler(sender: Sender, nonce: int, offer: Offer) -> _NonceSlot:
    """An empty transfer to oneself, which only uses up a nonce. Some rollups charge more than 21,000 gas for it."""
    call = Call(sender=sender, to=sender.address, data=b"", step=_FILL, explain=lambda _: Refused("a transfer failed"))
    return _NonceSlot(call, nonce, 100_000, offer, is_filler=True)


def _counts(node: Node, addresses: Iterable[str], block: str) -> dict[str, int]:
    listed = list(addresses)
    answers = node.rpc.batch([("eth_getTransactionCount", [address, block]) for address in listed])
    return {address: to_int(result_or_raise(answer)) for address, answer in zip(listed, answers, strict=True)}
