"""From messages to arrays of transactions and deposits."""

from collections.abc import Mapping, Sequence

import numpy as np

from clearbook_rollup.engine.kernels import Record, Records, Words, Workers, inner, kernel
from clearbook_rollup.engine.minimums import Minimums, meets_minimums, minimums_of
from clearbook_rollup.engine.signatures import recover_owners
from clearbook_rollup.engine.words import Bytes, addresses_in, number_at, owner_at, owner_keys, store
from clearbook_rollup.wire.limits import HIGHEST, LEAST_DIGITS, PER_POWER
from clearbook_rollup.wire.messages import DEPOSIT_BYTES, Kind, Message
from clearbook_rollup.wire.parameters import Parameters
from clearbook_rollup.wire.signing import SIGNATURE_BYTES
from clearbook_rollup.wire.transactions import BODY_BYTES, Cancel, Offer, Pay, Withdraw

OFFER, CANCEL, PAY, WITHDRAW = Offer.KIND, Cancel.KIND, Pay.KIND, Withdraw.KIND

TRANSACTION = np.dtype(
    [
        *((name, "i8") for name in ("start", "sequence", "last_epoch", "amount", "offer_epoch", "offer_sequence")),
        *((name, "i8", 4) for name in ("owner", "to")),
        ("limit", "i4"),
        *((name, "i2") for name in ("length", "kind", "token", "buy")),
        ("is_valid", "?"),
    ],
    align=True,
)
"""`token` is what an offer sells, too. A field that a kind lacks is zero. One that is not valid is skipped."""

DEPOSIT = np.dtype([("to", "i8", 4), ("token", "i8"), ("amount", "i8")])

_LENGTHS = np.array([BODY_BYTES.get(kind, 0) for kind in range(256)])
_SHORTEST = min(BODY_BYTES.values())
_A_TASK = 4000


class Decoder:
    def __init__(self, parameters: Parameters, workers: Workers) -> None:
        self._parameters, self._workers = parameters, workers
        self._minimums = minimums_of(parameters)

    def transactions(self, messages: Sequence[Message], epoch: int, known: Mapping[bytes, Records]) -> Records:
        """The messages' transactions, with their owners. `known` maps a signed message's data to an earlier result."""
        messages = [each for each in messages if each.kind in (Kind.SIGNED, Kind.DIRECT)]
        data = np.frombuffer(b"".join([each.data for each in messages]), np.uint8)
        ends = np.cumsum([0] + [len(each.data) for each in messages])
        is_signed = np.array([each.kind == Kind.SIGNED for each in messages], bool)
        starts, sources = _scan(data, ends, is_signed)

        found: Records = np.zeros(len(starts), TRANSACTION)
        senders = owner_keys([each.sender for each in messages])

        def parse(part: slice) -> None:
            _parse(data, starts[part], sources[part], is_signed, senders, self._minimums, epoch, found[part])

        self._workers.split(parse, len(found), _A_TASK)
        is_unknown = is_signed[sources]
        firsts = np.searchsorted(sources, np.arange(len(messages) + 1))
        for index, message in enumerate(messages if known else ()):
            if message.kind == Kind.SIGNED and (earlier := known.get(message.data)) is not None:
                part = slice(firsts[index], firsts[index + 1])
                found["owner"][part], is_unknown[part] = earlier["owner"], False
                found["is_valid"][part] &= earlier["is_valid"]
        recover_owners(self._parameters, data, found, np.flatnonzero(is_unknown & found["is_valid"]), self._workers)
        return found

    def deposits(self, messages: Sequence[Message]) -> Records:
        """The messages' well-formed deposits."""
        whole = [
            each.data[: len(each.data) // DEPOSIT_BYTES * DEPOSIT_BYTES]
            for each in messages
            if each.kind == Kind.DEPOSIT
        ]
        return _parse_deposits(np.frombuffer(b"".join(whole), np.uint8), self._parameters.tokens)


def owners(transactions: Records) -> list[bytes]:
    return addresses_in(transactions["owner"])


@kernel
def _scan(data: Bytes, ends: Words, is_signed: Records) -> tuple[Words, Words]:
    """Where each transaction starts, and which message it is in."""
    starts, sources, count = np.empty(len(data) // _SHORTEST, np.int64), np.empty(len(data) // _SHORTEST, np.int64), 0
    for message in range(len(is_signed)):
        start, end = ends[message], ends[message + 1]
        while start < end and _LENGTHS[data[start]]:
            following = start + _LENGTHS[data[start]] + SIGNATURE_BYTES * is_signed[message]
            if following <= end:
                starts[count], sources[count] = start, message
                count += 1
            start = following
    return starts[:count], sources[:count]


@kernel
def _parse(
    data: Bytes,
    starts: Words,
    sources: Words,
    is_signed: Records,
    senders: Words,
    minimums: Minimums,
    epoch: int,
    found: Records,
) -> None:
    for n in range(len(starts)):
        each, at, source = found[n], starts[n], sources[n]
        each.start, each.kind = at, data[at]
        each.length = _LENGTHS[each.kind] + SIGNATURE_BYTES * is_signed[source]
        each.sequence, each.last_epoch = number_at(data, at + 1, 5), number_at(data, at + 6, 4)
        if not is_signed[source]:
            store(each.owner, (senders[source, 0], senders[source, 1], senders[source, 2], senders[source, 3]))
        each.is_valid = _parse_rest(data, at + 10, minimums, each) and each.sequence > 0 and each.last_epoch >= epoch


@inner
def _parse_rest(data: Bytes, at: int, minimums: Minimums, each: Record) -> bool:
    """Returns whether the fields are well formed. An amount of 2^63 or more reads as negative."""
    tokens = len(minimums.sold)
    if each.kind == OFFER or each.kind == CANCEL:
        sell, buy, limit = number_at(data, at, 1), number_at(data, at + 1, 1), number_at(data, at + 2, 3)
        each.token, each.buy, each.limit = sell, buy, limit
        if sell == buy or max(sell, buy) >= tokens or limit > HIGHEST or limit % PER_POWER < LEAST_DIGITS:
            return False
        if each.kind == OFFER:
            each.amount = amount = number_at(data, at + 5, 8)
            return meets_minimums(minimums, sell, buy, limit, amount)
        each.offer_epoch, each.offer_sequence = number_at(data, at + 5, 4), number_at(data, at + 9, 5)
        return bool(each.offer_sequence < each.sequence)
    if each.kind == PAY or each.kind == WITHDRAW:
        each.token, each.amount = number_at(data, at, 1), number_at(data, at + 1, 8)
        if each.kind == PAY:
            store(each.to, owner_at(data, at + 9))
        return bool(each.token < tokens and each.amount > 0)
    return True


@kernel
def _parse_deposits(data: Bytes, tokens: int) -> Records:
    found, count = np.empty(len(data) // DEPOSIT_BYTES, DEPOSIT), 0
    for at in range(0, len(data), DEPOSIT_BYTES):
        each = found[count]
        store(each.to, owner_at(data, at))
        each.token, each.amount = number_at(data, at + 20, 1), number_at(data, at + 21, 8)
        count += each.token < tokens and each.amount > 0
    return found[:count]
