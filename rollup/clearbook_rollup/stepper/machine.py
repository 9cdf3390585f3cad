"""The stepper's registers between two steps. A dispute is about their hash."""

from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from eth_abi.abi import encode

from clearbook_rollup.stepper.state import State
from clearbook_rollup.stepper.trie import Trie, root_of
from clearbook_rollup.wire.hashing import ZERO, keccak
from clearbook_rollup.wire.messages import Message
from clearbook_rollup.wire.parameters import VERSION
from clearbook_rollup.wire.solutions import Valuation


class Phase(IntEnum):
    """The step that comes next. Both passes walk the block's chain from its last message to its first."""

    START = 0
    FIRST_PASS = 1
    TALLY = 2
    APPLY = 3
    SECOND_PASS = 4
    DEPOSIT = 5
    READ_PRICES = 6
    CHECK_PAIR = 7
    CHECK_TOTALS = 8
    TAKE_BEST = 9
    NEXT_TRADE = 10
    FILL = 11
    PAY_COMMISSION = 12
    END = 13


class Link(NamedTuple):
    """A block's hash chain, up to and including `message`."""

    previous: "Link | None"
    message: Message
    hash: bytes


def hash_of(link: Link | None) -> bytes:
    return ZERO if link is None else link.hash


_MESSAGE = "(uint8,address,bool,uint32,bytes32)"
_SHARED = f"uint8,uint32,{'bytes32,' * 8}{_MESSAGE},uint32,uint16,uint16"
_MACHINE = f"({_SHARED},{_MESSAGE},uint64,uint64,bool,bytes,int256[],uint256[],uint256[],uint64)"
_MACHINE_OF_VERSION_1 = f"({_SHARED},uint16,{_MESSAGE},uint16,uint64,bool,bytes,int256[])"


@dataclass(slots=True)
class Machine:
    """A register keeps its value until a step sets it, also once it is no longer needed."""

    state: State
    phase: Phase = Phase.START
    epoch: int = 0
    head: Link | None = None
    link: Link | None = None
    """The part of the chain that this pass has yet to walk."""
    pending: Trie = None
    """By `owner_key(owner, sequence)`: the body of each transaction that has yet to be applied."""
    scratch: Trie = None
    """The filter's totals and marks."""
    message: Message | None = None
    offset: int = 0
    pair: int = 0
    """`sell * tokens + buy`."""
    trades_left: int = 0
    best: Message | None = None
    """The solution to carry out, of those checked so far."""
    remaining: int = 0
    """What the pair has yet to sell."""
    withholds: bool = False
    valuations: tuple[Valuation, ...] = ()
    surplus: tuple[int, ...] = ()
    """For each token, sold less bought."""
    version: int = VERSION
    """Not a register: it says which of those below the judge has."""

    # From version 2.
    due: int = 0
    """The most that the pair has yet to buy."""
    sold: tuple[int, ...] = ()
    """For each token."""
    sold_for_one: tuple[int, ...] = ()
    """For each token, the part of `sold` that went in trades which buy exactly one unit."""
    sold_for_nothing: int = 0
    """A bit for each token that a trade sells without buying anything."""

    # Only in version 1, which ranks solutions by the pairs that they leave out.
    left_out: int = 0
    best_left_out: int = 0

    def encode(self) -> bytes:
        """The judge's `Machine` struct. The first and last hold only the state's root, which an assertion gives."""
        state, is_closed = self.state, self.phase in (Phase.START, Phase.END)
        tries = state.accounts, state.books, state.withdrawals
        registers = (
            *(self.phase, self.epoch, state.root if is_closed else ZERO, hash_of(self.head), hash_of(self.link)),
            *(ZERO if is_closed else root_of(trie) for trie in tries),
            *(root_of(self.pending), root_of(self.scratch), _header(self.message), self.offset),
            *(self.pair, self.trades_left),
        )
        best, valuations = _header(self.best), b"".join(each.encode() for each in self.valuations)
        if self.version == 1:
            old = self.left_out, best, self.best_left_out, self.remaining, self.withholds, valuations, self.surplus
            return encode([_MACHINE_OF_VERSION_1], [(*registers, *old)])
        totals = self.surplus, self.sold, self.sold_for_one, self.sold_for_nothing
        return encode([_MACHINE], [(*registers, best, self.remaining, self.due, self.withholds, valuations, *totals)])

    @property
    def hash(self) -> bytes:
        return keccak(self.encode())


def _header(message: Message | None) -> tuple[int, bytes, bool, int, bytes]:
    if message is None:
        return 0, bytes(20), False, 0, ZERO
    return message.kind, message.sender, message.blob is not None, len(message.data), message.commitment
