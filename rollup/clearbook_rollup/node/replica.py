"""A node's copy of the rollup: L1 as it was last read, the state that it leads to, and the pool."""

import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from clearbook.errors import ClearbookError
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.l1.blob_sources import BlobSource, BlobUnavailable
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.l1.reading import Posting
from clearbook_rollup.l1.views import Assertion, Status
from clearbook_rollup.node import pruning
from clearbook_rollup.node.bases import Bases
from clearbook_rollup.node.blocks import Blocks
from clearbook_rollup.node.entries import Signers
from clearbook_rollup.node.follower import Follower, Snapshot
from clearbook_rollup.node.log import Log
from clearbook_rollup.node.pool import Pool
from clearbook_rollup.node.quotas import Quotas
from clearbook_rollup.node.settings import Settings
from clearbook_rollup.node.snapshot_sources import read_snapshot
from clearbook_rollup.node.store import Store
from clearbook_rollup.rpc.api import NotSynced

_SNAPSHOT_SECONDS = 60
"""Between two tries to get past a missing blob with a snapshot."""


class Replica:
    """One thread calls `sync`. Any thread may use the parts within `locked`, and none waits for L1 there."""

    def __init__(
        self,
        rollup: RollupContract,
        engine: Engine,
        store: Store,
        source: BlobSource,
        settings: Settings,
        log: Log,
        *,
        for_disputes: bool,
    ) -> None:
        """`for_disputes` is whether a snapshot from another node should reach back to all the open ones."""
        self._snapshot_source, self._for_disputes, self._log = settings.snapshot, for_disputes, log
        self.rollup, self.engine, self.store = rollup, engine, store
        self.signers = Signers(engine, rollup.parameters)
        self.blocks = Blocks(engine, store, self.signers, lambda text: log.add("skip", text))
        self._bases, quotas = Bases(rollup, engine, store, self.blocks), Quotas(engine, settings.min_funds)
        self.pool = Pool(
            engine, store, self.signers, settings.max_pooled, quotas, lambda text: log.add("warning", text)
        )
        self._follower = Follower(rollup, store, source, self._first_affected_by, lambda text: log.add("reorg", text))
        self._follower.checked_from = engine.epoch or 1
        self._lock = threading.RLock()
        self._snapshot: Snapshot | None = None
        self._built_for: tuple[int, int, int] | None = None
        self._pruned_at: int | None = None
        self._next_snapshot = 0.0

    @property
    def snapshot(self) -> Snapshot:
        if self._snapshot is None:
            raise NotSynced("the node has yet to catch up with L1; try again in a moment")
        return self._snapshot

    @contextmanager
    def locked(self) -> Iterator[Snapshot]:
        self.snapshot  # noqa: B018 (a first sync can take long, and nobody should wait for it)
        with self._lock:
            yield self.snapshot

    @property
    def is_held_up(self) -> bool:
        """Whether a block that is due cannot be executed, for want of a blob."""
        return self.blocks.applied < self.blocks.epoch - 1

    def knows(self, epoch: int) -> bool:
        """Whether it has the state after this block, and all blocks from there to the head."""
        with self.locked():
            return self.engine.base <= epoch <= self.blocks.head

    def root_at(self, epoch: int) -> bytes:
        """Of a pruned block it has the root only if an assertion that was then open names it."""
        with self.locked():
            if (unread := self.blocks.unread) and epoch >= unread:
                raise NotSynced(f"the node cannot read block {unread:,}, so it has no root for block {epoch:,}")
            return (epoch < self.engine.base and self.store.old_root(epoch)) or self.engine.root_at(epoch)

    def is_true(self, assertion: Assertion) -> bool | None:
        """None if its block is past the head, or from before the snapshot that the node started from."""
        with self.locked():
            is_known = self.knows(assertion.epoch) or self.store.old_root(assertion.epoch)
            return assertion.root == self.root_at(assertion.epoch) if is_known else None

    def close(self) -> None:
        """A request in progress ends first, and no later one reaches the engine."""
        with self._lock:
            self.invalidate()

    def exclusive(self) -> AbstractContextManager[object]:
        """As `locked`, but also before the first sync, when there is only what an earlier run has stored."""
        return self._lock

    def sync(self) -> None:
        """If a blob is missing, it does all that it can without it, and then raises `BlobUnavailable`."""
        self._follower.forget_lost_base()
        if self.engine.base != self.store.base.epoch:
            with self._changing():
                self.invalidate()
                self._bases.align()
        self.start_from_snapshot()
        snapshot = self._execute(self._follower.read())
        if snapshot.unread and self._get_past(snapshot):
            snapshot = self._execute(self._follower.read())
        self._prune(snapshot)
        if snapshot.unread:
            raise snapshot.unread

    def start_from_snapshot(self) -> None:
        """If it was given one, and has read nothing yet."""
        if self._snapshot_source and not (self.store.checkpoints() or self.store.base.epoch):
            self._adopt_snapshot(self._snapshot_source, at_least=1)

    def _execute(self, snapshot: Snapshot) -> Snapshot:
        epoch = self.rollup.epoch_at(snapshot.now)
        with self._changing():
            self.blocks.advance(epoch)
            basis = epoch, self.blocks.head, self.blocks.changes
            if snapshot.inbox is None:
                self.pool.forget_parcels()
            if snapshot.inbox is None or basis != self._built_for or not self.pool.notice(snapshot.inbox):
                self.pool.rebuild(self.blocks.applied, epoch, snapshot.checkpoint.l1_block)
            self._snapshot, self._built_for = snapshot, basis
        return snapshot

    def _prune(self, snapshot: Snapshot) -> None:
        """Once in an epoch, and only behind a root that is both confirmed and true."""
        confirmed, base = snapshot.contract.confirmed, self.store.base
        if self.store.is_archive or confirmed.epoch <= base.epoch or self._pruned_at == self.blocks.epoch:
            return
        self._pruned_at = self.blocks.epoch
        id = pruning.next_base(snapshot, self._follower.logs.view_at(snapshot.checkpoint.l1_block), base)
        if id is None or (chosen := self.rollup.assertion(id)).status is not Status.CONFIRMED:
            return
        if not self.is_true(chosen) or self.is_true(confirmed) is False:
            return
        base = self._bases.at(chosen)
        with self._changing():
            named = {n for each in snapshot.contract.assertions.values() for n in (each.parent_epoch, each.epoch)}
            old = (n for n in named if n < base.epoch and (self.knows(n) or self.store.old_root(n)))
            self._bases.set(base, self.engine.snapshot(base.epoch, id), {n: self.root_at(n) for n in old})
        self._follower.logs.forget_before(base.l1_block)

    def _get_past(self, snapshot: Snapshot) -> bool:
        """Once a root from after a missing blob is confirmed, its snapshot does in place of the blob."""
        source, unread = self._snapshot_source, self.blocks.unread or 0
        if not source or snapshot.contract.confirmed.epoch < unread or time.monotonic() < self._next_snapshot:
            return False
        self._next_snapshot = time.monotonic() + _SNAPSHOT_SECONDS
        try:
            return self._adopt_snapshot(source, at_least=unread)
        except ClearbookError as error:
            raise BlobUnavailable(f"{snapshot.unread}\nNo snapshot gets past it: {error}") from None

    def _adopt_snapshot(self, source: str | Path, at_least: int) -> bool:
        state = read_snapshot(source, for_disputes=self._for_disputes)
        if (base := self._bases.check(state)).epoch < at_least:
            return False
        with self._changing():
            self.invalidate()
            self._bases.set(base, state, {})
        self._log.add(
            "snapshot", f"started from the state after block {base.epoch:,}, as assertion {base.assertion} has it"
        )
        return True

    @contextmanager
    def _changing(self) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except BaseException:
                self.invalidate()
                raise

    def invalidate(self) -> None:
        """After a failure halfway through a change, nothing is answered until the next sync has rebuilt the pool."""
        self._snapshot = self._built_for = None
        self.pool.forget_parcels()

    def _first_affected_by(self, postings: Sequence[Posting]) -> int | None:
        with self._lock:
            return self.blocks.first_affected_by(postings)
