"""Reading L1 into the store, and going back when L1 does."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from clearbook.chain.abi import Event
from clearbook.chain.logs.faults import patiently
from clearbook.chain.logs.follower import View
from clearbook.chain.logs.headers import first_block_at, read_header
from clearbook.chain.wire import to_hex
from clearbook.errors import NodeError, Refused
from clearbook_rollup.l1.blob_sources import BlobSource, FirstOf
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.l1.reading import EVENTS, Posting, has_hash, reading_of
from clearbook_rollup.node.contract_state import ContractState, read_counters
from clearbook_rollup.node.store import Checkpoint, Store
from clearbook_rollup.wire.messages import Message

_BLOCKS_AT_ONCE = 500
_EMPTY_EPOCHS_CHECKED = 32
_ATTEMPTS = 3
_COUNTED = ("Asserted", "Challenged")
_CHECKED = "inbox checked before epoch"


class Snapshot(NamedTuple):
    """L1 as of one block."""

    checkpoint: Checkpoint
    now: int
    """The chain's time. No later L1 block is from before it."""
    contract: ContractState
    inbox: list[Message] | None
    """What has joined the epoch in progress since the last snapshot. None if that cannot be told, as after a reorg."""


class Follower:
    """`first_affected_by` is that method of `Blocks`. `on_reorg` is called with a description of each reorg."""

    def __init__(
        self,
        rollup: RollupContract,
        store: Store,
        source: BlobSource,
        first_affected_by: Callable[[Sequence[Posting]], int | None],
        on_reorg: Callable[[str], None],
    ) -> None:
        self._rollup, self._node, self._store = rollup, rollup.node, store
        self._source, self._logs = source, rollup.contract.follower
        rollup.contract.counters = lambda block: dict(zip(_COUNTED, read_counters(rollup, block), strict=True))
        self._is_from_index = not store.checkpoints()
        """Whether all that the store holds came from the index, so that a check of the one holds for the other."""
        self._first_affected_by, self._on_reorg = first_affected_by, on_reorg
        self._last: Snapshot | None = None
        """Unless the store has changed since."""
        self.checked_from = 1
        """The first epoch that has yet to be compared with the contract's chain for the last time."""

    def read(self) -> Snapshot:
        """If this raises, the store holds a true prefix of some chain, and the next call carries on from there."""
        for _ in range(_ATTEMPTS):
            if snapshot := self._attempt():
                self._last = snapshot
                return snapshot
        raise NodeError("L1 keeps changing while it is read; the node will try again")

    def _attempt(self) -> Snapshot | None:
        """None if L1 changed under it."""
        # An idle devnet mines nothing, so its clock stands in. That comes first: no block after the head is earlier.
        clock = self._node.now() if self._node.is_devnet else 0
        view = self._sync()
        head, now = Checkpoint(view.block, to_hex(view.head.hash)), max(clock, view.head.time or 0)
        epoch = self._rollup.epoch_at(now)
        if self._last and self._last.checkpoint == head:
            return Snapshot(head, now, self._last.contract, [])

        checkpoint = self._common_ancestor(view)
        last = self._last
        inbox: list[Message] = []
        events: list[Event] = []
        source = FirstOf(self._store, _IndexedBlobs(view, self._source) if self._store.is_in_memory else self._source)
        for some, end in _steps(view, checkpoint):
            reading = reading_of(some, source)
            self._last = None
            self._store.add(reading.postings, end, self._first_affected_by(reading.postings))
            inbox += [each.message for each in reading.postings if each.epoch == epoch]
            events += reading.events if last else []

        if view.count("Posted") + view.count("BlobPosted") > self._store.count_messages():
            # The index has since found old logs that the L1 node had left out.
            self._last, self.checked_from = None, 1
            self._store.go_back_to(None)
            return None
        if self._is_from_index and self.checked_from == 1:
            self.checked_from = int(view.recall(_CHECKED) or 1)
        wrong = self._first_wrong_epoch(epoch, head.l1_block)
        contract = (
            last.contract.after(events, self._rollup, head.l1_block) if last else ContractState.read(self._rollup, view)
        )
        if patiently(lambda: read_header(self._node.rpc, view.block)).hash != view.head.hash:
            return None
        if wrong is not None:
            self._read_again(wrong, view)
            raise NodeError(f"the L1 node's logs do not add up to the inbox of block {wrong}; reading them again")
        if self._is_from_index and (over := self._rollup.epoch_at(view.head.time or 0) - 2) > self.checked_from:
            view.remember(_CHECKED, b"%d" % over)
        self.checked_from = max(epoch - 2, 1)
        return Snapshot(head, now, contract, inbox if last else None)

    def _sync(self) -> View:
        """A backend that lags must not pass for a reorg, while another has the last block that was read."""
        try:
            view = self._logs.sync()
        except Refused:
            self._require_same_rollup()
            raise
        for newest in self._store.checkpoints()[:1]:
            number = newest.l1_block
            if view.block < number and self._node.rpc.request("eth_getBlockByNumber", hex(number), False):
                return self._logs.sync(at_least=number)
        return view

    def _read_again(self, epoch: int, view: View) -> None:
        rpc, start = self._node.rpc, min(self._rollup.start_of(epoch), view.head.time or 0)
        first = patiently(lambda: first_block_at(rpc, start, read_header(rpc, view.block)))
        self._last = None
        self._store.go_back_to(Checkpoint(first.number - 1, to_hex(first.parent)) if epoch > 1 else None)
        self._logs.start_again(first.number)

    def _common_ancestor(self, view: View) -> Checkpoint | None:
        """The store goes back to it."""
        checkpoints = self._store.checkpoints()
        if not checkpoints:
            return None
        # An L1 node that has restarted is behind for a while. That is no reorg, and must undo nothing.
        if view.block < checkpoints[0].l1_block and not self._node.is_devnet:
            raise NodeError(
                f"the L1 node is behind block {checkpoints[0].l1_block:,}, which was read before; waiting for it"
            )
        reached = (each for each in checkpoints if each.l1_block <= view.block)
        ancestor = next((each for each in reached if each.hash == to_hex(view.hash_of(each.l1_block))), None)
        if ancestor == checkpoints[0]:
            return ancestor
        if ancestor is None:
            self._require_same_rollup()
        self._last = None
        undone = self._store.go_back_to(ancestor)
        self.checked_from = 1
        start = f"block {ancestor.l1_block:,}" if ancestor else "the rollup's start"
        self._on_reorg(f"L1 has changed; went back to {start}, and undid {undone:,} messages")
        return ancestor

    def _require_same_rollup(self) -> None:
        try:
            is_same = self._rollup.contract.read("deployedAt") == self._rollup.deployed_at
        except Refused:
            is_same = False
        if not is_same:
            raise NodeError(f"the L1 node's chain no longer has the rollup that was at {self._rollup.address}")

    def _first_wrong_epoch(self, epoch: int, block: int) -> int | None:
        """An L1 node can leave a log out and not say so. A root built on that would lose its stake."""
        recent = range(max(self.checked_from, epoch - _EMPTY_EPOCHS_CHECKED), epoch + 1)
        epochs = sorted({*self._store.epochs(self.checked_from, epoch), *recent})
        heads = self._rollup.contract.read_all([("chainOf", [each]) for each in epochs], block=block)
        return next(
            (each for each, head in zip(epochs, heads, strict=True) if head != self._store.chain_of(each)), None
        )


def _steps(view: View, start: Checkpoint | None) -> Iterator[tuple[list[Event], Checkpoint]]:
    """The events after a checkpoint, a few blocks at a time, so that few blobs are held at once."""
    events = view.events(EVENTS, first=start.l1_block + 1 if start else 0)
    groups = [list(some) for _, some in groupby(events, lambda event: event.block // _BLOCKS_AT_ONCE)] or [[]]
    for some in groups[:-1]:
        yield some, Checkpoint(some[-1].block, to_hex(view.hash_of(some[-1].block)))
    yield groups[-1], Checkpoint(view.block, to_hex(view.head.hash))


class _IndexedBlobs:
    """A node with no folder, such as a client's own, keeps the blobs that it has checked in the index."""

    def __init__(self, view: View, source: BlobSource) -> None:
        self._view, self._source = view, source

    def fetch(self, versioned_hash: bytes, block: int) -> bytes | None:
        key = f"blob {to_hex(versioned_hash)}"
        if (blob := self._view.recall(key)) is None:
            blob = self._source.fetch(versioned_hash, block)
            if blob is not None and has_hash(blob, versioned_hash):
                self._view.remember(key, blob)
        return blob
