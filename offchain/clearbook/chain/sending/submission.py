"""Sending some calls and following them until each is mined, or is known not to be."""

import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace

from clearbook.chain.sending.attempts import Attempts, empty_transfer
from clearbook.chain.sending.broadcast import Broadcaster
from clearbook.chain.sending.fees import Fees, Offer
from clearbook.chain.sending.gas import GasLimits
from clearbook.chain.sending.nonces import Nonces
from clearbook.chain.sending.stalls import StallTimer
from clearbook.chain.sending.view import NodeView
from clearbook.chain.transactions import WAIT_SECONDS, Call, Transaction, known_receipt, read_receipts, set_receipt
from clearbook.chain.wire import RpcError, Unavailable
from clearbook.errors import ClearbookError, NodeError

PENDING_PER_SENDER = 64
"""Public nodes drop transactions when one account has too many waiting."""

OUTAGE_SECONDS, DEVNET_OUTAGE_SECONDS = 120, 2
"""How long a node may be out of reach before the wait for a transaction is given up."""

_QUICK_LOOKS = 5
"""A devnet mostly mines at once, so there it looks for receipts so many times before it asks what is wrong."""

Progress = Callable[[int], None]
"""Called with the number of transactions that have just been mined."""


class Submission:
    """`notify` is told of each replacement and repair. What is unmined at the chain's time `expiry` is withdrawn."""

    def __init__(
        self,
        node: NodeView,
        nonces: Nonces,
        gas: GasLimits,
        fees: Fees,
        *,
        notify: Callable[[str], None] = lambda _: None,
        progress: Progress | None = None,
        expiry: int | None = None,
    ) -> None:
        self._node, self._nonces, self._gas, self._fees = node, nonces, gas, fees
        self._notify, self._progress, self._expiry = notify, progress, expiry
        self._broadcaster = Broadcaster(node, nonces, fees)
        self._all: list[Attempts] = []
        self._reported: set[Attempts] = set()
        self._spent: set[Attempts] = set()
        """Fillers whose nonces are used."""
        self._most_pending: Counter[str] = Counter()
        """The highest count that the node has given for each lane since it last seemed stuck."""

    def add(self, calls: Sequence[Call], limits: Sequence[int], *, in_order: bool = False) -> list[Transaction]:
        """With `in_order`, tips fall by one wei along the calls, which asks the block's builder to keep their order."""
        if self._node.is_anvil:
            # When a block is nearly full, anvil skips a transaction, tries a smaller one behind it, and drops that one
            # for its nonce. With equal limits, none is smaller.
            limits = [max(limits)] * len(limits)
        headroom = 4 if in_order and len(calls) > 1 else 2
        offers = {blobs: self._opening(headroom, blobs) for blobs in {bool(call.blobs) for call in calls}}
        for position, (call, gas) in enumerate(zip(calls, limits, strict=True), 1):
            lead = len(calls) - position if in_order else 0
            self._add(call, gas, {name: fee + lead for name, fee in offers[bool(call.blobs)].items()})
        return [each.transaction for each in self._all[-len(calls) :]]

    def add_fillers(self, filler: Call, nonces: range, *, replacing: bool) -> None:
        """Use up these nonces with a call that does nothing. If `replacing`, it outbids what waits at them."""
        (gas,), offer = self._gas.of([filler]), self._opening(2, bool(filler.blobs))
        for nonce in nonces:
            each = self._add(filler, gas, offer)
            each.nonce, each.is_filler, each.is_replacing = nonce, True, replacing

    def hand_over(self, *, together: bool = False) -> None:
        """Return once the node holds every transaction."""
        self._run(WAIT_SECONDS, lambda: all(each.is_held for each in self._all), together=together)

    def finish(self, timeout: float = WAIT_SECONDS) -> list[Transaction]:
        """Wait until all are mined, and return those that were not withdrawn. `timeout` starts anew with each."""
        self._run(timeout, lambda: not self._unmined())
        return [each.transaction for each in self._all if _is_carried_out(each)]

    def look(self) -> None:
        """Fetch the receipts that exist."""
        self._collect(self._unmined())

    def _opening(self, headroom: int, blobs: bool) -> Offer:
        offer = self._fees.opening(headroom=headroom, blobs=blobs)
        return offer if self._node.is_anvil else self._fees.salted(offer)

    def _add(self, call: Call, gas: int, offer: Offer) -> Attempts:
        self._all.append(Attempts(call, gas, offer, Transaction(self._node.rpc, replace(call, gas=gas), "", self)))
        return self._all[-1]

    def _unmined(self) -> list[Attempts]:
        return [each for each in self._all if not known_receipt(each.transaction) and each not in self._spent]

    def _run(self, timeout: float, is_done: Callable[[], bool], *, together: bool = False) -> None:
        timer, looks, failing_since = StallTimer(self._node), _QUICK_LOOKS * self._node.is_devnet, None
        try:
            while not is_done():
                try:
                    if due := self._due(together):
                        self._send(due, together)
                    if not is_done():
                        if (looks := looks - 1) >= 0:
                            self.look()
                        else:
                            self._review(timer)
                    failing_since = None
                except Unavailable:
                    failing_since = failing_since or time.monotonic()
                    patience = DEVNET_OUTAGE_SECONDS if self._node.is_devnet else OUTAGE_SECONDS
                    if time.monotonic() - failing_since >= min(patience, timeout):
                        raise
                if not is_done():
                    timer.count(len(self._unmined()))
                    if timer.idle_seconds >= timeout:
                        put_off = (each.last_rejection for each in self._unmined() if not each.is_held)
                        raise next(filter(None, put_off), NodeError(f"there is no receipt after {timeout:g} seconds"))
                    timer.pause()
        except ClearbookError as error:
            raise self._with_outcome(error) from None

    def _send(self, due: list[Attempts], together: bool) -> None:
        dropped = [(each, each.offer) for each in due if each.was_accepted and not each.is_replacing]
        self._broadcaster.send(due, together=together)
        if raised := sum(each.offer != offer for each, offer in dropped):
            self._notify(f"replacing {raised} dropped at a higher fee")

    def _due(self, together: bool) -> list[Attempts]:
        """What the node does not hold, as far as each lane has room. Fillers go first, as the rest wait for them."""
        places: Counter[str] = Counter()
        due = []
        for each in sorted(self._unmined(), key=lambda each: not each.is_filler):
            places[each.lane] += 1
            if not each.is_held and (together or places[each.lane] <= PENDING_PER_SENDER):
                due.append(each)
        return due

    def _review(self, timer: StallTimer) -> None:
        """Compare the node's counts with what was sent, and mend what has gone wrong."""
        is_stuck = timer.is_stuck()
        numbered = [(each, each.nonce) for each in self._all if each.nonce is not None]
        lanes = {each.lane for each, _ in numbered}
        # In this order, a transaction that is mined in between is not taken for lost.
        pending, mined = self._nonces.counts(lanes, "pending"), self._nonces.counts(lanes, "latest")
        self._most_pending |= Counter(pending)

        # A receipt above the count is from before a reorg, or the count is stale.
        doubtful = [each for each, nonce in numbered if nonce >= mined[each.lane] and known_receipt(each.transaction)]
        used = [each for each, nonce in numbered if nonce < mined[each.lane] and not known_receipt(each.transaction)]
        self._collect(doubtful + used)
        self._spent = {each for each in used if each.is_filler and not any(each.hashes.values())}
        for each in used:
            if each not in self._spent and not known_receipt(each.transaction):
                self._find_out(each)

        waiting = [each for each, n in numbered if n >= mined[each.lane] and not known_receipt(each.transaction)]
        for each, nonce in numbered:
            if nonce >= pending[each.lane] and each in waiting:  # The node has dropped it.
                each.is_held = False
        if self._expiry is not None and self._node.now() >= self._expiry:
            self._withdraw(waiting)
        elif is_stuck:
            # What waits behind a transaction from elsewhere would gain nothing from a higher fee.
            unblocked = {each.lane for each in waiting if each.nonce == mined[each.lane]}
            self._raise_offers([each for each in waiting if each.lane in unblocked and each.was_accepted])
        if is_stuck or self._node.is_anvil:
            self._fill_gaps(waiting)

    def _collect(self, some: list[Attempts]) -> None:
        receipts = read_receipts(self._node.rpc, [hash for each in some for hash in each.hashes])
        for each in some:
            hash = next((hash for hash in each.hashes if hash in receipts), each.transaction.hash)
            set_receipt(each.transaction, hash, receipts.get(hash))
            if hash in receipts:
                each.is_held = each.was_accepted = True
                self._node.saw_block(receipts[hash].block)
        new = set(filter(_is_carried_out, some)) - self._reported
        self._reported |= new
        if new and self._progress:
            self._progress(len(new))

    def _find_out(self, each: Attempts) -> None:
        """The nonce is used, and no attempt has a receipt. Receipts can lag."""
        if self._broadcaster.was_mined(each) is not False:
            return
        if each.is_filler:
            self._spent.add(each)
        elif each.was_accepted:  # Its owner may have cancelled it from a wallet, so it is not sent again.
            each.may_be_out = False
            raise NodeError(
                f"another transaction took nonce {each.nonce} of {each.lane}, so {each.transaction.hash} was not "
                "mined; send it again, and give each program accounts of its own"
            )
        else:
            each.forget_nonce()

    def _raise_offers(self, stuck: list[Attempts]) -> None:
        higher: dict[tuple[int, ...], Offer] = {}
        for each in stuck:
            if (key := (each.gas, *each.offer.values())) not in higher:
                higher[key] = self._fees.replacing(each.offer, each.gas)
            each.reprice(higher[key])
        if stuck:
            self._notify(f"replacing {len(stuck)} stuck at a higher fee")

    def _withdraw(self, waiting: list[Attempts]) -> None:
        """Those that were never sent are forgotten. The others are replaced by an empty transfer."""
        sent = [each for each in waiting if each.may_be_out and not each.is_filler]
        for each, gas in zip(sent, self._gas.of([empty_transfer(each.call.sender) for each in sent]), strict=True):
            each.reprice(self._fees.replacing(each.offer, gas))
            each.call, each.gas, each.is_filler = empty_transfer(each.call.sender), gas, True
        self._all, self._expiry = [each for each in self._all if each.may_be_out or each.is_filler], None
        if sent:
            self._notify(f"withdrawing {len(sent)} that came too late")

    def _fill_gaps(self, waiting: list[Attempts]) -> None:
        """A reorg or a restart can lose a transaction from before these, and none behind it is mined without one."""
        for lane, sender in {each.lane: each.call.sender for each in waiting}.items():
            first = min(each.nonce for each in self._all if each.lane == lane and each.nonce is not None)
            if gap := range(self._most_pending[lane], first):
                self._notify(f"filling a gap of {len(gap)} in the nonces of {lane}")
                self.add_fillers(empty_transfer(sender), gap, replacing=False)
        self._most_pending.clear()

    def _with_outcome(self, error: ClearbookError) -> ClearbookError:
        """The error, with what is known of the transactions that were sent."""
        out = [each for each in self._all if each.may_be_out and any(each.hashes.values())]
        if not out:
            return error
        text, unmined = str(error), [each for each in out if not known_receipt(each.transaction)]
        if others := len(out) - bool(unmined):
            text += f" ({others} others of the batch were sent, and may be mined)"
        if unmined:
            hashes = " or ".join(hash for hash, is_wanted in unmined[0].hashes.items() if is_wanted)
            text += f". Transaction {hashes} may still be mined, so look it up before you send again"
        # A refusal promises that no funds moved.
        is_open = any(each.may_be_out and not each.is_held for each in unmined) or len(out) == len(self._all)
        if isinstance(error, RpcError) or (is_open and not isinstance(error, NodeError)):
            return NodeError(text)
        return type(error)(text)


def _is_carried_out(each: Attempts) -> bool:
    return known_receipt(each.transaction) is not None and each.hashes[each.transaction.hash]
