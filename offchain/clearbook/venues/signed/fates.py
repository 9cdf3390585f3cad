"""What became of signed messages, from a transaction's receipt or from the market's logs."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

from clearbook.chain.abi import Event
from clearbook.chain.contract import Contract
from clearbook.chain.logs.follower import View
from clearbook.chain.transactions import Transaction
from clearbook.chain.wire import to_bytes, to_hex, to_int
from clearbook.errors import BadSignature, WrongRelay
from clearbook.venues.signed.message import Message, is_signed_by_key
from clearbook.venues.signed.model import Nonces
from clearbook.venues.signed.reasons import refusal

_RECENT_BLOCKS = 256
_SKIPS_READ = 8
"""Anyone can fill the log with skips of an owner's nonce, and each takes a request to judge."""


@dataclass(frozen=True, slots=True)
class Fate:
    """What became of a message.

    `status` is pending, skipped, done, expired or void (killed, or another message has spent its nonce). The last three
    are final. One that was skipped works if it is sent again before it expires, once its `reason` is gone.
    """

    status: Literal["pending", "skipped", "done", "expired", "void"]
    reason: str | None = None
    order_id: int | None = None
    """Of the order that it placed."""
    transaction: str | None = None
    """The hash of the one that carried it out, or that skipped it last."""


@dataclass(frozen=True, slots=True)
class Relayed:
    fates: list[Fate]
    """One for each message: done or skipped."""
    transactions: list[Transaction]

    @property
    def gas_used(self) -> int:
        return sum(transaction.gas_used for transaction in self.transactions)


def fates_in(contract: Contract, transaction: Transaction, messages: Sequence[Message]) -> list[Fate]:
    """The fates of the messages that a transaction holds, in its order."""
    done = _done(contract.emitted(transaction, "OrderPlaced", "Relayed"), messages)
    skips: dict[tuple[str, int], list[Event]] = defaultdict(list)
    for event in contract.emitted(transaction, "Skipped"):
        skips[event.args["owner"], event.args["nonce"]].append(event)
    return [
        done.pop(each.digest) if each.digest in done else _skipped(contract, skips[each.owner, each.nonce].pop(0))
        for each in messages
    ]


def fates_on_chain(contract: Contract, messages: Sequence[Message]) -> list[Fate]:
    node = contract.node
    # A devnet makes no block while it is idle. Its clock is read first, so that no block before that time is missed.
    clock = node.now() if node.is_devnet else 0
    view = contract.follower.sync()
    now = max(clock, to_int(node.block(view.block)["timestamp"]))
    owners = list({message.owner for message in messages})
    answers = contract.read_all([("noncesOf", [owner]) for owner in owners], block=view.block)
    nonces = {owner: Nonces(*answer) for owner, answer in zip(owners, answers, strict=True)}
    spent = {message.digest: message for message in messages if not nonces[message.owner].is_free(message.nonce)}
    done = _search(view, list(spent.values()))

    def fate_of(message: Message) -> Fate:
        if message.digest in spent:
            return done.get(message.digest, Fate("void", "it was killed, or another message has spent its nonce"))
        fate = _last_skip(contract, view, message) or Fate("pending")
        if now > message.expiry:
            return replace(fate, status="expired", reason=fate.reason or "it expired before it reached the chain")
        return fate

    return [fate_of(message) for message in messages]


def _done(events: Iterable[Event], messages: Sequence[Message]) -> dict[str, Fate]:
    """By digest, those of the messages that `Relayed` events name. An order's own event is among `events`."""
    kinds, placed, done = {message.digest: message.kind for message in messages}, [], {}
    for event in events:
        if event.name == "OrderPlaced":
            placed.append(event.args["id"])
            continue
        for from_end, digest in enumerate(map(to_hex, event.args["digests"]), -len(event.args["digests"])):
            if digest in kinds:
                order_id = placed[from_end] if kinds[digest] == "Order" else None
                done[digest] = Fate("done", None, order_id, event.transaction)
    return done


def _search(view: View, messages: Sequence[Message]) -> dict[str, Fate]:
    """Most messages that are asked about are recent, so this reads the log backwards in growing steps."""
    wanted, last, span = {to_bytes(message.digest) for message in messages}, view.block, _RECENT_BLOCKS
    done: dict[str, Fate] = {}
    while len(done) < len(wanted) and last >= 0:
        bundles = view.events(("Relayed",), first=max(last - span, 0), last=last)
        for block in {event.block for event in bundles if not wanted.isdisjoint(event.args["digests"])}:
            done |= _done(view.events(("OrderPlaced", "Relayed"), first=block, last=block), messages)
        last, span = last - span - 1, span * 8
    return done


def _last_skip(contract: Contract, view: View, message: Message) -> Fate | None:
    """A skip names only an owner and a nonce, so it may be another message's, or a stranger's doing."""
    skips = [event for event in view.events(("Skipped",), message.owner) if event.args["nonce"] == message.nonce]
    for event in reversed(skips[-_SKIPS_READ:]):
        problem = refusal(contract.abi, event.args["reason"])
        if isinstance(problem, WrongRelay) or (isinstance(problem, BadSignature) and is_signed_by_key(message)):
            continue
        sent = contract.node.rpc.request("eth_getTransactionByHash", event.transaction)
        # A venue may pack a key's last byte elsewhere.
        mark = message.signature[:64] if is_signed_by_key(message) else message.signature
        if sent and mark and mark in to_bytes(sent.get("input") or sent["data"]):
            return _skipped(contract, event)
    return None


def _skipped(contract: Contract, event: Event) -> Fate:
    return Fate("skipped", str(refusal(contract.abi, event.args["reason"])), None, event.transaction)
