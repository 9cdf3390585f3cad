"""SPEEDEX's transactions as the rollup's messages. The same seed gives the same blocks."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from coincurve import PrivateKey
from numpy.typing import ArrayLike

from clearbook.orders.batch import Floats, Indexes
from clearbook_bench.engine.plan import TOKENS
from clearbook_bench.workloads.multi_token import DRIFT, speedex_offers, valuations
from clearbook_rollup.engine.kernels import Records
from clearbook_rollup.engine.proposing import codes_near
from clearbook_rollup.engine.words import owner_keys
from clearbook_rollup.wire.messages import DEPOSIT_BYTES, MAX_MESSAGE_BYTES, Kind, Message
from clearbook_rollup.wire.parameters import MAX_AMOUNT, Parameters
from clearbook_rollup.wire.signing import SIGNATURE_BYTES, address_of, sign
from clearbook_rollup.wire.transactions import Cancel, CreateAccount, Offer, Pay, Transaction, decode, layout

PARAMETERS = Parameters(31337, b"\x01" * 20, (2**17,) * TOKENS)
POSTER = b"\x02" * 20
LAST_EPOCH = 2**32 - 1

_UNITS = 10**4
"""For each of the paper's, so that its smallest offer meets the minimum."""

_A_MESSAGE = 1200

_KNOWN = np.dtype([("owner", "i8", 4), ("is_valid", "?")])


class Draft(NamedTuple):
    """Transactions before they are signed."""

    owners: Indexes
    bodies: list[bytes]


class Block(NamedTuple):
    messages: list[Message]
    signers: Mapping[bytes, Records] | None
    """If given, the signatures are blank, and the engine is told whose they would be."""


class Workload:
    """Each account has every token. Senders are drawn evenly, which touches more of them than a power law does."""

    def __init__(self, accounts: int, seed: int) -> None:
        self._accounts = accounts
        self._rng, self._stranding = np.random.default_rng(seed), np.random.default_rng([seed, 1])
        self._values = valuations(TOKENS, self._rng)
        self._sequence = 1
        self._newcomers, self._blocks = 0, itertools.count()
        self._due: dict[int, list[Indexes]] = defaultdict(list)

    def funding(self) -> Iterator[Block]:
        balance, step = MAX_AMOUNT // max(self._accounts, 2), MAX_MESSAGE_BYTES // DEPOSIT_BYTES * DEPOSIT_BYTES
        for first in range(0, self._accounts, 10_000):
            owners = np.repeat(np.arange(first, min(first + 10_000, self._accounts)), TOKENS)
            tokens, amounts = np.arange(len(owners)) % TOKENS, np.full(len(owners), balance)
            data = np.hstack([self._addresses[owners], _big_endian(tokens, 1), _big_endian(amounts, 8)]).tobytes()
            yield Block([Message(Kind.DEPOSIT, POSTER, data[at : at + step]) for at in range(0, len(data), step)], None)

    def stranded(self, count: int) -> Iterator[Block]:
        """Offers that the prices left behind, and nobody cancels. Limits are the fair rate times exp|N(0, 0.35)|."""
        rng = self._stranding
        for first in range(0, count, 250_000):
            size = min(count - first, 250_000)
            sell, buy, amount, _ = speedex_offers(size, self._values, rng, drift=0)
            limit = self._values[sell] / self._values[buy] * np.exp(abs(rng.normal(0, 0.35, size)))
            bodies = _encode(Offer, self._numbers(size), sell, buy, codes_near(limit), _in_units(amount))
            yield self.unsigned(Draft(rng.integers(self._accounts, size=size), bodies))

    def trading(self, epoch: int, size: int) -> Draft:
        """The cancels that are due, and for the rest 100 payments and 1 new account to every 1,000 offers.

        Of the offers, 70% are cancelled 5 to 50 blocks later, filled or not.
        """
        rng, number = self._rng, next(self._blocks)
        self._values = self._values * np.exp(rng.normal(0, DRIFT, TOKENS))
        cancels = np.hstack([np.empty((6, 0), np.int64), *self._due.pop(number, [])])[:, : size - 2]
        payments, newcomers = (share * (size - cancels.shape[1]) // 1101 for share in (100, 1))
        offers = size - cancels.shape[1] - payments - newcomers

        sell, buy, amount, limit = speedex_offers(offers, self._values, rng, drift=0)
        owners, sequences, codes = rng.integers(self._accounts, size=offers), self._numbers(offers), codes_near(limit)
        delays = np.where(rng.random(offers) < 0.7, rng.integers(5, 51, offers), 0)
        places = np.array([owners, sell, buy, codes, np.full(offers, epoch), sequences])
        for delay in range(5, 51):
            self._due[number + delay].append(places[:, delays == delay])

        new = self._accounts + self._newcomers + np.arange(newcomers)
        self._newcomers += newcomers
        drafts = (
            Draft(owners, _encode(Offer, sequences, sell, buy, codes, _in_units(amount))),
            Draft(cancels[0], _encode(Cancel, self._numbers(cancels.shape[1]), *cancels[1:])),
            self.payments(payments),
            Draft(new, _encode(CreateAccount, self._numbers(newcomers))),
        )
        return self.shuffled(*drafts)

    def payments(self, count: int, amount: int = 1000 * _UNITS) -> Draft:
        owners = self._rng.integers(self._accounts, size=count)
        others = (owners + self._rng.integers(1, self._accounts, count)) % self._accounts
        fields = self._rng.integers(TOKENS, size=count), np.full(count, amount), self._addresses[others]
        return Draft(owners, _encode(Pay, self._numbers(count), *fields))

    def shuffled(self, *drafts: Draft) -> Draft:
        owners, bodies = np.concatenate([each.owners for each in drafts]), [b for each in drafts for b in each.bodies]
        order = self._rng.permutation(len(owners))
        return Draft(owners[order], [bodies[n] for n in order.tolist()])

    def unsigned(self, draft: Draft) -> Block:
        messages = _messages([body + bytes(SIGNATURE_BYTES) for body in draft.bodies])
        known = np.ones(len(draft.owners), _KNOWN)
        known["owner"] = self._owner_keys[np.minimum(draft.owners, self._accounts - 1)]
        new = np.flatnonzero(draft.owners >= self._accounts)
        known["owner"][new] = owner_keys([address_of(self._key(n).public_key) for n in draft.owners[new].tolist()])
        return Block(messages, {each.data: known[n * _A_MESSAGE :][:_A_MESSAGE] for n, each in enumerate(messages)})

    def signed(self, draft: Draft) -> Block:
        records = []
        for owner, body in zip(draft.owners.tolist(), draft.bodies, strict=True):
            transaction = decode(body)
            assert transaction is not None
            records.append(
                sign(PARAMETERS, transaction, self._keys[owner] if owner < self._accounts else self._key(owner))
            )
        return Block(_messages(records), None)

    @cached_property
    def _keys(self) -> list[PrivateKey]:
        return [self._key(account) for account in range(self._accounts)]

    @cached_property
    def _addresses(self) -> Records:
        joined = b"".join(address_of(key.public_key) for key in self._keys)
        return np.frombuffer(joined, np.uint8).reshape(-1, 20)

    @cached_property
    def _owner_keys(self) -> Indexes:
        return owner_keys([row.tobytes() for row in self._addresses])

    def _key(self, account: int) -> PrivateKey:
        return PrivateKey((account + 1).to_bytes(32))

    def _numbers(self, count: int) -> Indexes:
        self._sequence += count
        return np.arange(self._sequence - count, self._sequence)


def _in_units(amounts: Floats) -> Indexes:
    return (amounts * _UNITS).astype(np.int64)


def _big_endian(numbers: ArrayLike, width: int) -> Records:
    return np.ascontiguousarray(numbers, ">i8").view(np.uint8).reshape(-1, 8)[:, 8 - width :]


def _encode(type_: type[Transaction], sequences: Indexes, *fields: Records) -> list[bytes]:
    columns = sequences, np.full(len(sequences), LAST_EPOCH), *fields
    parts = [
        column if name == "to" else _big_endian(column, width)
        for column, (name, width) in zip(columns, layout(type_), strict=True)
    ]
    rows = np.hstack([np.full((len(sequences), 1), type_.KIND, np.uint8), *parts])
    data, width = rows.tobytes(), rows.shape[1]
    return [data[start : start + width] for start in range(0, len(data), width)]


def _messages(records: Sequence[bytes]) -> list[Message]:
    starts = range(0, len(records), _A_MESSAGE)
    return [Message(Kind.SIGNED, POSTER, b"".join(records[start : start + _A_MESSAGE])) for start in starts]
