"""Moving the start of a node's history: forward by pruning, or to a snapshot from elsewhere.

The store takes a new base in one transaction, with its state. The engine and the log index then follow, and do so again
if a kill comes in between.
"""

from collections.abc import Mapping

from clearbook.chain.logs.faults import patiently
from clearbook.chain.logs.headers import first_block_at, read_header
from clearbook_rollup.engine import snapshots
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.l1.views import Assertion, Status
from clearbook_rollup.node.blocks import Blocks
from clearbook_rollup.node.store import Base, Store


class Bases:
    """`set` and `align` need the engine's lock. The others wait for L1, and should not have it."""

    def __init__(self, rollup: RollupContract, engine: Engine, store: Store, blocks: Blocks) -> None:
        self._rollup, self._engine, self._store, self._blocks = rollup, engine, store, blocks

    def at(self, assertion: Assertion) -> Base:
        rpc, start = self._rollup.node.rpc, self._rollup.start_of(assertion.epoch + 1)
        first = patiently(lambda: first_block_at(rpc, start, read_header(rpc, "latest")))
        return Base(assertion.epoch, assertion.id, assertion.root, first.number)

    def check(self, state: bytes) -> Base:
        """A stranger's snapshot only names its assertion. The epoch and the root come from L1."""
        contents = snapshots.decode(self._rollup.parameters, state)
        assertion = self._rollup.assertion(contents.assertion)
        if assertion.status is not Status.CONFIRMED:
            raise snapshots.BadSnapshot(f"is of assertion {contents.assertion}, which L1 has not confirmed")
        self._engine.require_root(contents, assertion.root)
        return self.at(assertion)

    def set(self, base: Base, state: bytes, old_roots: Mapping[int, bytes]) -> None:
        sequences = snapshots.decode(self._rollup.parameters, state).sequences()
        self._store.set_base(base, state, sequences, old_roots)
        self.align()

    def align(self) -> None:
        engine, base = self._engine, self._store.base
        if engine.base == base.epoch:
            return
        is_past = engine.base < base.epoch < (engine.open_epoch or base.epoch + 1)
        if is_past and engine.root_at(base.epoch) == base.root:
            engine.prune(base.epoch)
            return
        if base.epoch:
            engine.restore(base.epoch, snapshots.decode(engine.parameters, self._store.base_state()), base.root)
        else:
            engine.reset()
        self._blocks.start_again()
