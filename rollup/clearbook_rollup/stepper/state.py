"""What a root commits to: three tries, with their keys and values."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from clearbook_rollup.stepper.trie import Node, Trie, root_of
from clearbook_rollup.wire.hashing import keccak

OWNER_SHIFT, EPOCH_SHIFT, LIMIT_SHIFT = 40, 200, 232


@dataclass(frozen=True)
class State:
    accounts: Trie = None
    """By `owner_key(owner)`: an `Account`."""
    books: Trie = None
    """By `pair_key`: the root of that pair's offers, unless it has none."""
    withdrawals: Trie = None
    """By `owner_key(owner, token)`: all that was ever withdrawn, modulo 2^64. The outbox pays the increase."""
    offers: Mapping[int, Node] = field(default_factory=dict)
    """The tries whose roots are in `books`. By `OfferKey`: the amount left to sell."""

    @property
    def roots(self) -> bytes:
        return root_of(self.accounts) + root_of(self.books) + root_of(self.withdrawals)

    @property
    def root(self) -> bytes:
        return keccak(self.roots)


GENESIS_ROOT = State().root


class Account(NamedTuple):
    sequence: int
    """The highest sequence number that the account has used."""
    balances: tuple[int, ...]
    """What is free: not in an offer, and not withdrawn."""

    def encode(self) -> bytes:
        return b"".join(number.to_bytes(8) for number in (self.sequence, *self.balances))

    @classmethod
    def decode(cls, value: bytes) -> "Account":
        sequence, *balances = (int.from_bytes(value[start : start + 8]) for start in range(0, len(value), 8))
        return cls(sequence, tuple(balances))

    def plus(self, token: int, amount: int) -> "Account":
        balances = list(self.balances)
        balances[token] += amount
        return Account(self.sequence, tuple(balances))


class OfferKey(NamedTuple):
    """Offers fill in this order. A block has no order of its own, so within one the owner's address breaks a tie."""

    limit: int
    epoch: int
    owner: bytes
    sequence: int

    def encode(self) -> int:
        return self.limit << LIMIT_SHIFT | self.epoch << EPOCH_SHIFT | owner_key(self.owner, self.sequence)

    @classmethod
    def decode(cls, key: int) -> "OfferKey":
        return cls(key >> LIMIT_SHIFT, key >> EPOCH_SHIFT & 2**32 - 1, owner_in(key), key % 2**OWNER_SHIFT)


def owner_key(owner: bytes, number: int = 0) -> int:
    return int.from_bytes(owner) << OWNER_SHIFT | number


def owner_in(key: int) -> bytes:
    return (key >> OWNER_SHIFT & 2**160 - 1).to_bytes(20)


def pair_key(sell: int, buy: int) -> int:
    return sell << 8 | buy
