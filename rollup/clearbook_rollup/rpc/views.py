"""A node's replies. Tokens go by their place in the rollup's list, amounts are in units, and limits are codes."""

from dataclasses import dataclass
from typing import Literal

from clearbook_rollup.rpc.values import Address, Amount, Epoch, Hex, Limit, Number, TokenIndex

Reason = Literal["malformed", "signature", "stale", "expired", "overdraft", "conflict", "full"]


@dataclass(frozen=True, slots=True)
class Refusal:
    """Why the aggregator does not take a transaction. Its number is not used up."""

    reason: Reason
    text: str


@dataclass(frozen=True, slots=True)
class AssertionView:
    id: int
    parent: int
    epoch: int
    root: Hex
    asserter: Address
    is_true: bool | None
    """None until this node has executed that block."""
    deadline: int
    """The chain's time from which it cannot be challenged."""


@dataclass(frozen=True, slots=True)
class DisputeView:
    id: int
    assertion: int
    asserter: Address
    challenger: Address
    turn: Literal["asserter", "challenger"]
    deadline: int
    """The chain's time at which the side to move loses."""


@dataclass(frozen=True, slots=True)
class Status:
    chain_id: int
    address: Address
    epoch_seconds: int
    window_seconds: int
    clock_seconds: int
    roles: tuple[str, ...]
    l1_block: int
    """The last that the node has read."""
    epoch: int
    """The one in progress."""
    head: int
    """The last block whose fills are known. Empty blocks count."""
    root: Hex
    """After `head`."""
    open_epoch: int | None
    """The block whose transactions are applied, and which waits for a solution."""
    confirmed_epoch: int
    confirmed_root: Hex
    assertions: tuple[AssertionView, ...]
    """Those that are neither confirmed nor rejected."""
    disputes: tuple[DisputeView, ...]
    """Those that are open."""
    pooled: int
    """Transactions that were accepted, and are not yet on L1."""
    version: int = 1
    """Of the clearing rules. A node that does not say follows only rollups of version 1."""
    pruned: int = 0
    """The node has no history up to and including this block."""
    unread: int | None = None
    """The first block with a blob that the node cannot get. `head` and `l1_block` stop before it."""


@dataclass(frozen=True, slots=True)
class AccountView:
    """It includes the open block. Each tuple has an amount for each token."""

    epoch: int
    """The one in progress. The transactions and deposits of every earlier one are applied."""
    sequence: int
    """The highest number that a block has used."""
    next_sequence: int
    """Above that, and above all that is pooled or waits in the inbox."""
    balances: tuple[Amount, ...]
    """Not in an offer, and not withdrawn."""
    available: tuple[Amount, ...]
    """`balances` less what is debited by all that is pooled or waits in the inbox."""
    arriving: tuple[Amount, ...]
    """Deposits that wait in the inbox. They can be spent once their epoch is over."""


@dataclass(frozen=True, slots=True)
class PendingView:
    body: Hex
    """For `wire.transactions.decode`."""
    epoch: int | None
    """That in which it reached the inbox. None while it is pooled."""


@dataclass(frozen=True, slots=True)
class Landing:
    """Where a transaction is.

    `posted` waits in the inbox for its epoch to end. `dropped` used its number in a block in which its account
    overdrew or conflicted. `void` never took effect, and the account has passed its number.
    """

    state: Literal["unknown", "pooled", "posted", "applied", "dropped", "void"]
    epoch: int | None = None
    """Set if it is posted, applied or dropped."""
    is_pruned: bool = False
    """With `unknown`: the account reached the number in a block of which the node has no history."""


@dataclass(frozen=True, slots=True)
class OfferId:
    """An offer's place: its book, and its key there. Offers are listed in the order of these fields."""

    sell: TokenIndex
    buy: TokenIndex
    limit: Limit
    epoch: Epoch
    owner: Address
    sequence: Number


@dataclass(frozen=True, slots=True)
class OfferView:
    id: OfferId
    amount: Amount
    """What is left to sell."""
    failed_cancel: Number | None = None
    """The number of a cancel of it that had no effect. Only `rollup_getOffers` sets it."""


@dataclass(frozen=True, slots=True)
class EventView:
    epoch: int
    """The block in which it happened."""
    offer: OfferId
    cause: Literal["placed", "cancelled", "filled", "refunded"]
    amount: Amount
    """Of the token sold."""
    bought: Amount


@dataclass(frozen=True, slots=True)
class Cursor:
    """A place among an owner's events: a block, and how many of its events to pass over."""

    epoch: Epoch = 0
    skip: Number = 0


@dataclass(frozen=True, slots=True)
class EventPage:
    events: tuple[EventView, ...]
    next: Cursor | None
    """None once the head is reached. A page may be empty and still have a next."""
    pruned: int = 0
    """The events up to and including this block are left out. It is 0 if none that were asked for can be."""


@dataclass(frozen=True, slots=True)
class TransferView:
    """What a block moved of one token, other than through the owner's offers."""

    epoch: int
    token: TokenIndex
    deposited: Amount
    received: Amount
    """Payments, and a prover's commission."""
    paid: Amount
    withdrawn: Amount


@dataclass(frozen=True, slots=True)
class TransferPage:
    transfers: tuple[TransferView, ...]
    next: Epoch | None
    """None once the last block is reached. A page may be empty and still have a next."""
    pruned: int
    """As for events."""


@dataclass(frozen=True, slots=True)
class SnapshotPage:
    assertion: int
    epoch: int
    size: Number
    """Of the whole snapshot, in bytes."""
    data: Hex


@dataclass(frozen=True, slots=True)
class BlockView:
    epoch: int
    root: Hex
    solution: Hex | None
    """The one that was taken, for `Solution.decode`."""
    left_out: int | None
    """The pairs that it leaves out."""


@dataclass(frozen=True, slots=True)
class Sale:
    """What the offers of one book sold in a block."""

    sell: TokenIndex
    buy: TokenIndex
    amount: Amount


@dataclass(frozen=True, slots=True)
class RoundView:
    epoch: int
    orders: int
    """The offers that were placed or that traded in the block."""
    solution: Hex | None
    sales: tuple[Sale, ...]


@dataclass(frozen=True, slots=True)
class RoundPage:
    rounds: tuple[RoundView, ...]
    next: Epoch | None
    """None once there are no more blocks. A page may be empty and still have a next."""
    pruned: int = 0
    """As for events."""


@dataclass(frozen=True, slots=True)
class WithdrawalView:
    """Totals are all that the owner ever withdrew of the token, modulo 2^64. The outbox pays the increase."""

    total: Amount
    """With the open block."""
    confirmed_total: Amount
    assertion: int
    """The latest that is confirmed. 0 stands for the empty state at the start."""
    epoch: int
    root: Hex
    proof: Hex
    """Of `confirmed_total` under `root`, for the outbox. Empty if nothing was withdrawn by then."""
