"""What waits for a block: the inbox of the epoch in progress, and the transactions that the aggregator has accepted.

A transaction is checked against the open block's state. Fills only add to that, so one that passes will survive the
filter, unless its owner sends a rival by another way. Transactions are saved in parcels, each of which is
kept until blocks have applied it and a reorg can no longer undo that.
"""

import time
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from itertools import chain, islice

from clearbook.chain.addresses import checksummed
from clearbook.orders.amounts import count
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.node.cancels import cancels_among, still_resting
from clearbook_rollup.node.claims import Claims, Tally
from clearbook_rollup.node.entries import Entry, Signers, deposits_in, grouped, joined, recover
from clearbook_rollup.node.quotas import Quotas
from clearbook_rollup.node.store import Store
from clearbook_rollup.rpc.values import MAX_SEQUENCE
from clearbook_rollup.rpc.views import Refusal
from clearbook_rollup.wire.messages import Message

HELD_EPOCHS = 3
"""How long a transaction that no longer passes is held back, in case its funds return or its rival goes."""

_USED = "used"

Key = tuple[bytes, int]
"""An owner and a sequence number."""


class Pool:
    """The caller holds the engine's lock."""

    def __init__(
        self, engine: Engine, store: Store, signers: Signers, most: int, quotas: Quotas, warn: Callable[[str], None]
    ) -> None:
        self._quotas = quotas
        self._engine, self._store, self._signers, self._most, self._warn = engine, store, signers, most, warn
        self.tally = Tally(0, engine.account)
        """Of the inbox and of the queue."""
        self.arriving: Counter[tuple[bytes, int]] = Counter()
        """Deposits, by owner and token."""
        self.queue: dict[Key, Entry] = {}
        """To be posted, in this order."""
        self.held: dict[bytes, dict[int, Entry]] = {}
        self.queued_since = 0.0
        self.posted_in: dict[Key, int] = {}
        """The epochs of the transactions that wait behind a blob that cannot be read."""
        self._parcels: dict[int, Sequence[Entry]] = {}
        self._held_from: dict[bytes, int] = {}

    def __len__(self) -> int:
        return len(self.queue) + sum(map(len, self.held.values()))

    def first(self, count: int) -> list[Entry]:
        return list(islice(self.queue.values(), count))

    def admit(self, entries: Sequence[Entry], landing_epoch: int) -> list[Refusal | None]:
        """If this raises, nothing was saved, and the pool must be rebuilt."""
        if not self.queue:
            self.queued_since = time.monotonic()
        room = self._most - len(self)
        taken: list[Entry] = []
        answers: list[Refusal | None] = []
        for entry in entries:
            claims, held = self.tally.peek(entry.owner), self.held.get(entry.owner)
            if claims.has(entry) or (held and entry.sequence in held and held[entry.sequence].body == entry.body):
                answers.append(None)
                continue
            refusal = self._refusal(entry, claims, landing_epoch)
            if refusal is None and len(taken) >= room:
                refusal = Refusal("full", f"the pool holds its limit of {self._most:,}; send it again later")
            if (refusal := refusal or self._quotas.take(entry, claims)) is None:
                self.tally[entry.owner] = claims
                self._enqueue(entry, claims)
                taken.append(entry)
            answers.append(refusal)
        if parcels := list(grouped(taken)):
            self._parcels |= zip(self._store.add_parcels(map(joined, parcels)), parcels, strict=True)
        return answers

    def notice(self, messages: Sequence[Message]) -> bool:
        """Add new messages of this epoch. False if they may conflict with the pool, which must then be rebuilt."""
        foreign = []
        for entry in self._signers.entries(messages):
            key = entry.owner, entry.sequence
            if (queued := self.queue.get(key)) and queued.body == entry.body:
                del self.queue[key]
            else:
                foreign.append(entry)
        self.tally.count(foreign)
        for to, token, amount in deposits_in(messages):
            self.arriving[to, token] += amount
        rivals = {each.owner for each in foreign}
        return not rivals or (rivals.isdisjoint(self.held) and rivals.isdisjoint(owner for owner, _ in self.queue))

    def rebuild(self, applied: int, epoch: int, l1_block: int) -> None:
        """From the store. The engine has `applied` every block before `epoch`, unless a blob cannot be read."""
        self.tally, self.arriving, self.queue, self.held = Tally(applied + 1, self._engine.account), Counter(), {}, {}
        self._quotas.start(epoch)
        waiting = {each: self._store.readable(each) for each in self._store.epochs(applied + 1, epoch)}
        self.notice(inbox := [message for messages in waiting.values() for message in messages])
        self._signers.keep_only(inbox)
        self.posted_in = {
            (entry.owner, entry.sequence): each
            for each in waiting.keys() - {epoch}
            for entry in self._signers.entries(waiting[each])
        }

        self._parcels = {id: self._parcels.get(id) or self._load(id) for id in self._store.open_parcels()}
        lost: dict[str, list[Entry]] = defaultdict(list)
        for id, entries in self._parcels.items():
            self._parcels[id] = [each for each in entries if self._is_still_wanted(each, lost)]
        self._report(lost)
        self._held_from = {owner: self._held_from.get(owner, epoch) for owner in self.held}
        self._store.close_parcels([id for id, entries in self._parcels.items() if not entries], l1_block)
        self._parcels = {id: entries for id, entries in self._parcels.items() if entries}

    def forget_parcels(self) -> None:
        """After a reorg, what was left out of a parcel as done may be due again."""
        self._parcels = {}

    def _report(self, lost: dict[str, list[Entry]]) -> None:
        """Nearly all whose numbers are used were applied. A cancel among them was not, if its offer still rests."""
        voided = still_resting(self._engine, cancels_among(lost.pop(_USED, [])))
        if failed := voided + cancels_among(chain(*lost.values())):
            self._store.add_failed_cancels(self.tally.epoch, (each.row for each in failed))
        if voided:
            owner, offer, _ = voided[0].row
            self._warn(
                f"{count(len(voided), 'accepted cancel')} had no effect, since the account used a higher number first "
                f"or was dropped; offer {offer} of {checksummed('0x' + owner.hex())} still rests"
            )
        for cause, entries in lost.items():
            self._warn(f"gave up on {len(entries):,} pooled transactions that {cause}")

    def _is_still_wanted(self, entry: Entry, lost: dict[str, list[Entry]]) -> bool:
        """If so, and it is not in the inbox, it is queued or held."""
        claims, epoch = self.tally[entry.owner], self.tally.epoch
        if entry.sequence <= claims.account.sequence:
            lost[_USED].append(entry)
            return False
        if claims.has(entry):
            return True
        if entry.last_epoch < epoch:
            lost["expired"].append(entry)
            return False
        if not (entry.owner in self.held or claims.is_dropped or claims.clashes(entry)):
            self._enqueue(entry, claims)
        elif epoch < self._held_from.get(entry.owner, epoch) + HELD_EPOCHS:
            self.held.setdefault(entry.owner, {})[entry.sequence] = entry
        else:
            lost["their accounts can no longer pay for"].append(entry)
            return False
        return True

    def _enqueue(self, entry: Entry, claims: Claims) -> None:
        claims.add(entry)
        self.queue[entry.owner, entry.sequence] = entry

    def _load(self, id: int) -> list[Entry]:
        return list(filter(None, recover(self._engine, self._store.parcel(id))[1]))

    def _refusal(self, entry: Entry, claims: Claims, landing_epoch: int) -> Refusal | None:
        if entry.last_epoch < landing_epoch:
            return Refusal("expired", f"its last epoch is {entry.last_epoch}, and it would land in {landing_epoch}")
        if entry.sequence > MAX_SEQUENCE:
            return Refusal("malformed", "its number is over 2^39, and could leave the account none to withdraw with")
        if entry.sequence in claims.bodies:
            return Refusal("conflict", f"another transaction of the account's already has the number {entry.sequence}")
        # A higher number may land an epoch sooner, and would make this one stale.
        if entry.sequence <= claims.highest:
            return Refusal("stale", f"its number is {entry.sequence}, and the account's next is {claims.highest + 1}")
        if claims.is_dropped or entry.owner in self.held:
            return Refusal("conflict", "the account's earlier transactions overdraw or conflict; wait an epoch or two")
        if claims.cancels_twice(entry):
            return Refusal("conflict", "a cancel of the same offer is already waiting")
        if entry.amount > claims.available(entry.token):
            return Refusal("overdraft", self._shortfall(entry, claims))
        return None

    def _shortfall(self, entry: Entry, claims: Claims) -> str:
        owner, available = checksummed("0x" + entry.owner.hex()), claims.available(entry.token)
        text = f"it needs {entry.amount:,} units of token {entry.token}, and {owner} has {available:,} available"
        if self.arriving[entry.owner, entry.token]:
            return f"{text}; its deposit can be spent from epoch {self.tally.epoch + 1} on"
        if not claims.account.sequence and not any(claims.account.balances):
            return f"{text}; if that is not your address, the signature is for other fields or another rollup"
        return text
