"""A node's copy of the rollup: L1 as it was last read, the state that it leads to, and the pool."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.l1.blob_sources import BlobSource
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.l1.reading import Posting
from clearbook_rollup.l1.views import Assertion
from clearbook_rollup.node.blocks import Blocks
from clearbook_rollup.node.entries import Signers
from clearbook_rollup.node.follower import Follower, Snapshot
from clearbook_rollup.node.log import Log
from clearbook_rollup.node.pool import Pool
from clearbook_rollup.node.store import Store
from clearbook_rollup.rpc.api import NotSynced


class Replica:
    """One thread calls `sync`. Any thread may use the parts within `locked`, and none waits for L1 there."""

    def __init__(
        self, rollup: RollupContract, engine: Engine, store: Store, source: BlobSource, pooled: int, log: Log
    ) -> None:
        self.rollup, self.engine, self.store = rollup, engine, store
        self.signers = Signers(engine, rollup.parameters)
        self.blocks = Blocks(engine, store, self.signers, lambda text: log.add("skip", text))
        self.pool = Pool(engine, store, self.signers, pooled, lambda text: log.add("warning", text))
        self._follower = Follower(rollup, store, source, self._first_affected_by, lambda text: log.add("reorg", text))
        self._follower.checked_from = engine.epoch or 1
        self._lock = threading.RLock()
        self._snapshot: Snapshot | None = None
        self._built_for: tuple[int, int, int] | None = None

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

    def root_at(self, epoch: int) -> bytes:
        with self.locked():
            return self.engine.root_at(epoch)

    def is_true(self, assertion: Assertion) -> bool | None:
        """None if its block is past the head."""
        return None if assertion.epoch > self.blocks.head else assertion.root == self.root_at(assertion.epoch)

    def close(self) -> None:
        """A request in progress ends first, and no later one reaches the engine."""
        with self._lock:
            self.invalidate()

    def sync(self) -> None:
        snapshot = self._follower.read()
        epoch = self.rollup.epoch_at(snapshot.now)
        with self._lock:
            try:
                self.blocks.advance(epoch)
                basis = epoch, self.blocks.head, self.blocks.changes
                if snapshot.inbox is None:
                    self.pool.forget_parcels()
                if snapshot.inbox is None or basis != self._built_for or not self.pool.notice(snapshot.inbox):
                    self.pool.rebuild(epoch, snapshot.checkpoint.l1_block)
            except BaseException:
                self.invalidate()
                raise
            self._snapshot, self._built_for = snapshot, basis

    def invalidate(self) -> None:
        """After a failure halfway through a change, nothing is answered until the next sync has rebuilt the pool."""
        self._snapshot = self._built_for = None
        self.pool.forget_parcels()

    def _first_affected_by(self, postings: Sequence[Posting]) -> int | None:
        with self._lock:
            return self.blocks.first_affected_by(postings)
