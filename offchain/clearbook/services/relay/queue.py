"""One market's messages: which to accept, when and what to send, and what became of them.

The store holds all that lasts, and the chain says what has been done. So after a crash nothing needs repair: a message
that has landed fails its next trial for its nonce, and its fate is then read from the logs.
"""

import threading
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from clearbook.chain.addresses import ZERO_ADDRESS
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import Token, unit_of
from clearbook.chain.transactions import Call, Transaction, succeeded
from clearbook.errors import InputError, OrderExpired, Refused, WrongRelay
from clearbook.orders.amounts import plain
from clearbook.services.relay.policy import Policy
from clearbook.services.relay.quotas import Quotas
from clearbook.services.relay.store import Saved, Store
from clearbook.venues.client import backend_of
from clearbook.venues.signed.bundles import MOST_MESSAGES
from clearbook.venues.signed.desk import desk_of, next_call
from clearbook.venues.signed.fates import Fate, fates_in
from clearbook.venues.signed.message import Message
from clearbook.venues.vault import VaultBackend

_PENDING = Fate("pending")
_FINAL = ("done", "expired", "void")
_REORG_SECONDS = 1800
"""After a reorg, the fates of the last so many seconds are read again. Ethereum is final in under half of that."""
_LISTED = 100


@dataclass(frozen=True)
class Terms:
    relay: str
    fees: Mapping[str, int]
    """The least fee in atoms, by the address of each token that the relay takes."""
    next_nonce: int | None


@dataclass(frozen=True)
class Bundle:
    call: Call
    messages: Sequence[Message]


class Queue:
    def __init__(self, name: str, market: Any, sender: Sender, store: Store, policy: Policy, lock: threading.Lock):
        """`lock` is held for each admission to the store, on whichever market."""
        self.name, self.desk = name, desk_of(market)
        self._backend: VaultBackend = backend_of(market)
        self.address, self.tokens = self._backend.address, self._backend.held
        self._sender, self._store, self._policy, self._quotas = sender, store, policy, Quotas(store, policy)
        self._admitting, self._owners_locks = lock, [threading.Lock() for _ in range(64)]
        # Two devnets can have a market at the same address.
        self._key = f"{self._backend.node.chain_id}-{self.address}-{self._backend.contract.read('deployedAt')}"
        self._fees = _fees_in_atoms(self.tokens, policy)

    def size(self) -> int:
        return self._store.backlog(self._key).size

    def terms(self, owner: str | None) -> Terms:
        if owner is None:
            return Terms(self._sender.address, self._fees, None)
        waiting = self._parsed(self._store.waiting_of(self._key, owner))  # First, since one may land meanwhile.
        nonce = max([self.desk.next_nonce(owner), *(message.nonce + 1 for message in waiting)])
        return Terms(self._sender.address, self._fees, nonce)

    def accept(self, message: Message) -> Fate:
        """Try a message after its owner's others, and save it. One that is known already keeps its fate."""
        message = self.desk.parse(message.to_json())  # One that could not be read back would block the queue.
        with self._owners_locks[hash(message.owner) % len(self._owners_locks)]:
            if (known := self.fate(message.digest)) and known.status != "skipped":
                return known
            is_free = self._require_terms(message) == 0
            self._quotas.require_room(self._key, message.owner, is_free=is_free)
            earlier = self._parsed(self._store.waiting_of(self._key, message.owner))
            if problem := self.desk.check([*earlier, message], relay=self._sender)[-1]:
                raise problem
            if self._too_late([message]):
                raise OrderExpired(self._lateness())
            with self._admitting:
                self._quotas.admit(self._key, message, is_free=is_free)
        return _PENDING

    def fate(self, digest: str) -> Fate | None:
        if (saved := self._store.find(self._key, digest)) is None:
            return None
        if saved.fate.status != "skipped":
            return saved.fate
        (on_chain,) = self.desk.fates(self._parsed([saved]))  # It is still alive, and another may have sent it.
        if on_chain.status == "expired":
            return Fate("expired", saved.fate.reason, None, saved.fate.transaction)
        return on_chain if on_chain.status in _FINAL else saved.fate

    def messages(self, owner: str) -> list[tuple[Message, Fate]]:
        latest = self._store.latest_of(self._key, owner, _LISTED)
        return [(self.desk.parse(saved.document), saved.fate) for saved in latest]

    def is_due(self) -> bool:
        if not (backlog := self._store.backlog(self._key)).size:
            return False
        if backlog.size >= MOST_MESSAGES or not 0 <= time.time() - backlog.first_accepted < self._policy.hold_seconds:
            return True
        saved = self._store.find(self._key, backlog.first_to_expire)
        assert saved is not None
        deadline = self.desk.deadline(self.desk.parse(saved.document))
        return self._backend.node.now() >= deadline - self._policy.lead_seconds

    def next_bundle(self) -> Bundle | None:
        """The first messages that work on the present state. Those before them that do not are ended, unsent."""
        while waiting := self._parsed(self._store.waiting(self._key, MOST_MESSAGES)):
            barred = {owner: self._quotas.why_barred(owner) for owner in {each.owner for each in waiting}}
            failed = {each: Fate("skipped", barred[each.owner]) for each in waiting if barred[each.owner]}
            failed |= dict.fromkeys(self._too_late(waiting), Fate("skipped", self._lateness()))
            if not failed:
                call, count = next_call(self.desk, waiting, self._sender)
                problems = zip(waiting, self.desk.check(waiting[:count], relay=self._sender), strict=False)
                failed = {each: Fate("skipped", str(problem)) for each, problem in problems if problem}
                if not failed:
                    return Bundle(call, waiting[:count])
            self._end(failed)
        return None

    def settle(self, bundle: Bundle, sent: Transaction) -> list[Fate]:
        """Note what a mined bundle did. If it reverted, its messages still wait, and the reason is raised."""
        if not succeeded(sent):
            self._quotas.count_skips([self._sender.address] * len(bundle.messages))
            sent.wait()
        fates = dict(zip(bundle.messages, fates_in(self._backend.contract, sent, bundle.messages), strict=True))
        self._quotas.count_skips([each.owner for each, fate in fates.items() if fate.status != "done"])
        self._end(fates)
        return list(fates.values())

    def review(self) -> None:
        """After a reorg or a restart: a message whose end has been undone waits again."""
        ended = [each for each in self._store.last_ended(self._key, _REORG_SECONDS) if each.fate.status != "skipped"]
        messages, changed = self._parsed(ended), {}
        for saved, message, fate in zip(ended, messages, self.desk.fates(messages) if ended else (), strict=True):
            if fate != saved.fate:
                changed[message.digest] = fate if fate.status in _FINAL else _PENDING
        self._store.set_fates(self._key, changed)

    def _end(self, fates: Mapping[Message, Fate]) -> None:
        """A message that failed may have done so because it has landed, been killed or expired."""
        failed = [message for message, fate in fates.items() if fate.status != "done"]
        on_chain = zip(failed, self.desk.fates(failed) if failed else (), strict=True)
        final = {message: fate for message, fate in on_chain if fate.status in _FINAL}
        self._store.set_fates(self._key, {message.digest: fate for message, fate in {**fates, **final}.items()})

    def _too_late(self, messages: Sequence[Message]) -> list[Message]:
        """Those that pass a trial now and may well fail in the block, which would cost their signer nothing."""
        soonest = self._backend.node.now() + self._policy.least_seconds_left
        last_cancel = max((each for each in messages if each.kind == "Cancel"), key=attrgetter("expiry"), default=None)
        is_round_ending = last_cancel is not None and self.desk.deadline(last_cancel) < soonest
        return [each for each in messages if each.expiry < soonest or (each.kind == "Cancel" and is_round_ending)]

    def _lateness(self) -> str:
        return (
            f"the relay needs {self._policy.least_seconds_left} s before a message's expiry, and before the deadline "
            "for a cancel; give a later expiry, or send it directly"
        )

    def _require_terms(self, message: Message) -> int:
        """Returns the fee that the relay asks."""
        if (least := self._fees.get(message.fee_token)) is None:
            taken = " or ".join(each.symbol for each in self.tokens if each.address in self._fees) or "other tokens"
            raise Refused(f"the relay takes its fee only in {taken}; send this one directly")
        ours = self._sender.address
        # Anyone could copy a message that names no relay from the pool, take its fee, and leave this relay the gas.
        if message.relay != ours and (least or message.relay != ZERO_ADDRESS):
            raise WrongRelay(f"the message must name this relay; sign it with `relay` set to {ours}")
        if message.fee < least:
            token = self.tokens[self._backend.index_of(message.fee_token)]
            asked = f"{plain(unit_of(token).tokens(least))} {token.symbol} ({least} atoms)"
            raise Refused(f"the relay asks a fee of {asked}; sign the message again with that `fee`")
        return least

    def _parsed(self, saved: Sequence[Saved]) -> list[Message]:
        return [self.desk.parse(each.document) for each in saved]


def is_called(token: Token, name: str) -> bool:
    return name.casefold() in (token.symbol.casefold(), token.address.casefold())


def _fees_in_atoms(tokens: Sequence[Token], policy: Policy) -> dict[str, int]:
    fees = {} if policy.fees else {token.address: 0 for token in tokens}
    for name, amount in policy.fees.items():
        if len(named := [token for token in tokens if is_called(token, name)]) > 1:
            raise InputError(f"a market has several tokens called {name}; give each fee by the token's address")
        fees |= {token.address: unit_of(token).atoms(amount, "fee") for token in named}
    return fees
