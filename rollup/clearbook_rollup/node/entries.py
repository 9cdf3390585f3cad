"""Transactions with their owners. Signature recovery is the slowest step, so each is recovered once."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from clearbook_rollup.engine.decoding import TRANSACTION, owners
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.engine.kernels import Records
from clearbook_rollup.engine.words import owner_keys
from clearbook_rollup.wire.messages import DEPOSIT_BYTES, MAX_MESSAGE_BYTES, Deposit, Kind, Message
from clearbook_rollup.wire.parameters import Parameters
from clearbook_rollup.wire.signing import SIGNATURE_BYTES
from clearbook_rollup.wire.transactions import BODY_BYTES, Offer, Pay, Withdraw, decode

_FIELDS = "start", "length", "sequence", "last_epoch", "token", "amount", "is_valid"
_LONGEST_BODY = max(BODY_BYTES.values())


class Entry(NamedTuple):
    """A transaction that is well formed. It debits `amount` of `token`, which may be nothing."""

    owner: bytes
    sequence: int
    last_epoch: int
    token: int
    amount: int
    body: bytes
    signature: bytes


def recover(engine: Engine, data: bytes) -> tuple[Records, list[Entry | None]]:
    """A signed message's transactions, in the engine's form and in this. None stands for one that is not valid."""
    records = engine.recover(data)
    entries: list[Entry | None] = []
    for owner, start, length, sequence, last_epoch, token, amount, is_valid in zip(
        owners(records), *(records[name].tolist() for name in _FIELDS), strict=True
    ):
        middle = start + length - SIGNATURE_BYTES
        body, signature = data[start:middle], data[middle : start + length]
        entries.append(Entry(owner, sequence, last_epoch, token, amount, body, signature) if is_valid else None)
    return records, entries


def grouped(entries: Sequence[Entry]) -> Iterator[Sequence[Entry]]:
    """As many as each signed message holds."""
    first = size = 0
    for index, entry in enumerate(entries):
        length = len(entry.body) + SIGNATURE_BYTES
        if size + length > MAX_MESSAGE_BYTES:
            yield entries[first:index]
            first, size = index, 0
        size += length
    if size:
        yield entries[first:]


def joined(entries: Iterable[Entry]) -> bytes:
    return b"".join([each.body + each.signature for each in entries])


def deposits_in(messages: Iterable[Message]) -> Iterator[Deposit]:
    for data in (each.data for each in messages if each.kind == Kind.DEPOSIT):
        yield from (Deposit.decode(data[start : start + DEPOSIT_BYTES]) for start in range(0, len(data), DEPOSIT_BYTES))


class Signers:
    """Who signed what, for the messages that no block has applied yet."""

    def __init__(self, engine: Engine, parameters: Parameters) -> None:
        self._engine, self._parameters = engine, parameters
        self._known: dict[bytes, tuple[Records, Sequence[Entry]]] = {}

    def remember(self, data: bytes, entries: Sequence[Entry]) -> None:
        """For a message that this node posts."""
        records = np.zeros(len(entries), TRANSACTION)
        records["owner"], records["is_valid"] = owner_keys([each.owner for each in entries]), True
        self._known[data] = records, entries

    def entries(self, messages: Iterable[Message]) -> Iterator[Entry]:
        for message in messages:
            if message.kind == Kind.SIGNED:
                yield from self._recovered(message.data)[1]
            elif message.kind == Kind.DIRECT:
                yield from self._direct(message)

    def records(self, messages: Iterable[Message]) -> dict[bytes, Records]:
        """What `Engine.begin` takes as `known_signers`."""
        return {each.data: self._recovered(each.data)[0] for each in messages if each.kind == Kind.SIGNED}

    def forget(self, messages: Iterable[Message]) -> None:
        for message in messages:
            self._known.pop(message.data, None)

    def keep_only(self, messages: Iterable[Message]) -> None:
        self._known = {each.data: self._known[each.data] for each in messages if each.data in self._known}

    def _recovered(self, data: bytes) -> tuple[Records, Sequence[Entry]]:
        if data not in self._known:
            records, entries = recover(self._engine, data)
            self._known[data] = records, list(filter(None, entries))
        return self._known[data]

    def _direct(self, message: Message) -> Iterator[Entry]:
        start = 0
        while each := decode(message.data[start : start + _LONGEST_BODY]):
            body = message.data[start : start + BODY_BYTES[each.KIND]]
            start += len(body)
            match each:
                case Offer(sell=token, amount=amount) | Pay(token=token, amount=amount):
                    pass
                case Withdraw(token=token, amount=amount):
                    pass
                case _:
                    token = amount = 0
            if each.is_well_formed(self._parameters):
                yield Entry(message.sender, each.sequence, each.last_epoch, token, amount, body, b"")
