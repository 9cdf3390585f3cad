"""Reading L1 into the store, and going back when L1 does."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from clearbook.chain.abi import Event
from clearbook.chain.logs.faults import patiently
from clearbook.chain.logs.follower import Follower as LogFollower
from clearbook.chain.logs.follower import View
from clearbook.chain.logs.headers import first_block_at, read_header
from clearbook.chain.wire import RpcError, to_bytes, to_hex
from clearbook.errors import NodeError, Refused
from clearbook_rollup.l1.blob_sources import BlobSource, BlobUnavailable, has_hash
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.l1.reading import EVENTS, Posting, checked_blob_message, reading_of
from clearbook_rollup.l1.views import Status
from clearbook_rollup.node.contract_state import ContractState, read_counters
from clearbook_rollup.node.store import Checkpoint, Store, Unread
from clearbook_rollup.wire import blobs
from clearbook_rollup.wire.messages import Kind, Message

_BLOCKS_AT_ONCE = 500
_EMPTY_EPOCHS_CHECKED = 32
_ATTEMPTS = 3
_STATE_BLOCKS = 32
"""An L1 node keeps the state of only its newest blocks, and of at least this many."""
_OWN_INDEX = "logs.sqlite"
_COUNTED = ("Asserted", "Challenged")
_POSTS = ("Posted", "BlobPosted")
_CHECKED = "inbox checked before epoch"


class Snapshot(NamedTuple):
    """L1 as of one block."""

    checkpoint: Checkpoint
    now: int
    """The chain's time. No later L1 block is from before it."""
    contract: ContractState
    inbox: list[Message] | None
    """What has joined the epoch in progress since the last snapshot. None if that cannot be told, as after a reorg."""
    unread: BlobUnavailable | None = None
    """Why the first blob that is missing cannot be had."""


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
        self._source = source
        self._own_index = store.path and store.path.with_name(_OWN_INDEX)
        if self._own_index and store.is_new:  # One that is there may start too late.
            self._own_index.unlink(missing_ok=True)
        self._own_logs = self._own_index and LogFollower(
            self._node,
            rollup.contract.abi,
            rollup.address,
            lambda: rollup.start_of(store.base.epoch + 1),
            lambda block: {} if store.base.epoch else rollup.contract.counters(block),
            path=self._own_index,
        )
        rollup.contract.counters = lambda block: dict(zip(_COUNTED, read_counters(rollup, block), strict=True))
        self._is_from_index = not store.checkpoints()
        """Whether all that the store holds came from the index, so that a check of the one holds for the other."""
        self._first_affected_by, self._on_reorg = first_affected_by, on_reorg
        self._last: Snapshot | None = None
        """Unless the store has changed since."""
        self._unread: Unread | None = None
        self.checked_from = 1
        """The first epoch that has yet to be compared with the contract's chain for the last time."""

    @property
    def logs(self) -> LogFollower:
        """The shared index holds every message for good, so a folder that does not has one of its own."""
        is_whole = self._store.is_archive and not self._store.base.epoch
        return self._rollup.contract.follower if is_whole else self._own_logs or self._rollup.contract.follower

    def read(self) -> Snapshot:
        """If this raises, the store holds a true prefix of some chain, and the next call carries on from there.

        Blobs come last. They can take long, and nothing after them needs L1's state as of the block that was read.
        """
        for _ in range(_ATTEMPTS):
            if found := self._attempt():
                return self._with_blobs(*found)
        raise NodeError("L1 keeps changing while it is read; the node will try again")

    def forget_lost_base(self) -> None:
        """A devnet can be turned back to before the base was confirmed."""
        if (base := self._store.base).epoch and self._node.is_devnet:
            self._require_same_rollup()
            found = self._rollup.assertion(base.assertion)
            if (found.status, found.epoch, found.root) != (Status.CONFIRMED, base.epoch, base.root):
                if self._own_index:
                    self._own_index.unlink(missing_ok=True)
                self._store.forget_base()
                self._last, self.checked_from = None, 1
                self._on_reorg(f"L1 no longer has block {base.epoch:,} confirmed; went back to the rollup's start")

    def _with_blobs(self, view: View, snapshot: Snapshot) -> Snapshot:
        last, self._last = self._last, None
        source, failure = _IndexedBlobs(view, self._source, keeps=self._store.path is None), None
        while (unread := self._store.first_unread()) and not failure:
            posted = view.events(["BlobPosted"], first=unread.l1_block, last=unread.l1_block)
            event = next((each for each in posted if each.args["versionedHash"] == unread.hash), None)
            try:
                if event is None:
                    raise NodeError(f"the logs of L1 block {unread.l1_block:,} lack a message that was read before")
                self._store.add_blob(unread.hash, reading_of([event], source).postings[0].message.blob or b"")
            except NodeError as error:
                failure = BlobUnavailable(str(error))
        inbox = None
        if last and (last.unread is None or (unread and unread == self._unread)):
            epoch = self._rollup.epoch_at(snapshot.now)
            inbox = self._store.readable(epoch, after=last.checkpoint.l1_block)
        self._unread, self._last = unread, snapshot._replace(inbox=inbox, unread=failure)
        return self._last

    def _attempt(self) -> tuple[View, Snapshot] | None:
        """None if L1 changed under it, or moved on so far that it may have dropped the state that was asked for."""
        # An idle devnet mines nothing, so its clock stands in. That comes first: no block after the head is earlier.
        clock = self._node.now() if self._node.is_devnet else 0
        view = self._sync()
        try:
            snapshot = self._read_up_to(view, max(clock, view.head.time or 0))
        except (RpcError, Refused):
            if self._node.head() > view.block + _STATE_BLOCKS:
                return None
            raise
        return snapshot and (view, snapshot)

    def _read_up_to(self, view: View, now: int) -> Snapshot | None:
        head, epoch = Checkpoint(view.block, to_hex(view.head.hash)), self._rollup.epoch_at(now)
        if self._last and self._last.checkpoint == head:
            return Snapshot(head, now, self._last.contract, None)

        checkpoint, base = self._common_ancestor(view), self._store.base
        last, self._last = self._last, None
        events: list[Event] = []
        for some, end in _steps(view, max(checkpoint.l1_block + 1 if checkpoint else 0, base.l1_block)):
            reading = reading_of([each for each in some if each.name != "BlobPosted"], None)
            read = iter(reading.postings)
            postings = [next(read) if each.name == "Posted" else _unread(each) for each in some if each.name in _POSTS]
            self._store.add(postings, end, self._first_affected_by(postings))
            events += reading.events if last else []

        if sum(view.count(name, base.l1_block) for name in _POSTS) > self._store.count_messages():
            # The index has since found old logs that the L1 node had left out.
            self._last, self.checked_from = None, 1
            self._store.go_back_to(None)
            return None
        is_whole = self._is_from_index and not base.epoch
        if is_whole and self.checked_from == 1:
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
        if is_whole and (over := self._rollup.epoch_at(view.head.time or 0) - 2) > self.checked_from:
            view.remember(_CHECKED, b"%d" % over)
        self.checked_from = max(epoch - 2, 1)
        self._last = last
        return Snapshot(head, now, contract, None)

    def _sync(self) -> View:
        """A backend that lags must not pass for a reorg, while another has the last block that was read."""
        try:
            view = self.logs.sync()
        except Refused:
            self._require_same_rollup()
            raise
        for newest in self._store.checkpoints()[:1]:
            number = newest.l1_block
            if view.block < number and self._node.rpc.request("eth_getBlockByNumber", hex(number), False):
                return self.logs.sync(at_least=number)
        return view

    def _read_again(self, epoch: int, view: View) -> None:
        rpc, start = self._node.rpc, min(self._rollup.start_of(epoch), view.head.time or 0)
        first = patiently(lambda: first_block_at(rpc, start, read_header(rpc, view.block)))
        self._last = None
        self._store.go_back_to(Checkpoint(first.number - 1, to_hex(first.parent)) if epoch > 1 else None)
        self.logs.start_again(first.number)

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
        recent = range(max(self.checked_from, self._store.base.epoch + 1, epoch - _EMPTY_EPOCHS_CHECKED), epoch + 1)
        epochs = sorted({*self._store.epochs(self.checked_from, epoch), *recent})
        heads = self._rollup.contract.read_all([("chainOf", [each]) for each in epochs], block=block)
        return next(
            (each for each, head in zip(epochs, heads, strict=True) if head != self._store.chain_of(each)), None
        )


def _steps(view: View, first: int) -> Iterator[tuple[list[Event], Checkpoint]]:
    """The events from a block on, a few blocks at a time, so that an interrupted sync loses little."""
    events = view.events(EVENTS, first=first)
    groups = [list(some) for _, some in groupby(events, lambda event: event.block // _BLOCKS_AT_ONCE)] or [[]]
    for some in groups[:-1]:
        yield some, Checkpoint(some[-1].block, to_hex(view.hash_of(some[-1].block)))
    yield groups[-1], Checkpoint(view.block, to_hex(view.head.hash))


def _unread(event: Event) -> Posting:
    """A message's place in its block's chain depends only on its blob's hash, so an empty blob can stand in."""
    origin = Kind(event.args["kind"]), to_bytes(event.args["sender"])
    message = checked_blob_message(*origin, bytes(32 * blobs.ELEMENTS), event.args["versionedHash"])
    return Posting(event.args["epoch"], message, event.block, event.transaction)


class _IndexedBlobs:
    """A node with no folder `keeps` the blobs that it has checked in the shared index, where others find them."""

    def __init__(self, view: View, source: BlobSource, *, keeps: bool) -> None:
        self._view, self._source, self._keeps = view, source, keeps

    def fetch(self, versioned_hash: bytes, block: int) -> bytes | None:
        key = f"blob {to_hex(versioned_hash)}"
        if (blob := self._view.recall(key)) is None:
            blob = self._source.fetch(versioned_hash, block)
            if self._keeps and blob is not None and has_hash(blob, versioned_hash):
                self._view.remember(key, blob)
        return blob
