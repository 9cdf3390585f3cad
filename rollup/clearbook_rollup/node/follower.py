"""Reading L1 into the store, and going back when L1 does."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from clearbook.chain.abi import Event
from clearbook.chain.wire import to_hex, to_int
from clearbook.errors import NodeError, Refused
from clearbook_rollup.l1.blob_sources import BlobSource, FirstOf
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.l1.reading import Posting, read
from clearbook_rollup.node.contract_state import ContractState
from clearbook_rollup.node.store import Checkpoint, Store
from clearbook_rollup.wire.messages import Message

_BLOCKS_AT_ONCE = 500
_EMPTY_EPOCHS_CHECKED = 32
_ATTEMPTS = 3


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
        self._source = FirstOf(store, source)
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
        block = self._node.block("latest")
        head, now = Checkpoint(to_int(block["number"]), to_hex(block["hash"])), max(clock, to_int(block["timestamp"]))
        epoch = self._rollup.epoch_at(now)
        if self._last and self._last.checkpoint == head:
            return Snapshot(head, now, self._last.contract, [])

        checkpoint = self._common_ancestor(head)
        last = self._last
        inbox: list[Message] = []
        events: list[Event] = []
        while checkpoint != head:
            first = checkpoint.l1_block + 1 if checkpoint else self._rollup.first_block
            number = min(first + _BLOCKS_AT_ONCE - 1, head.l1_block)
            if (end := head if number == head.l1_block else self._checkpoint_at(number)) is None:
                return None
            reading = read(self._rollup, first, number, self._source)
            if not all(self._holds(each) for each in (end, checkpoint) if each):
                return None
            self._last = None
            self._store.add(reading.postings, end, self._first_affected_by(reading.postings))
            inbox += [each.message for each in reading.postings if each.epoch == epoch]
            events += reading.events if last else []
            checkpoint = end

        wrong = self._first_wrong_epoch(epoch, head.l1_block)
        contract = (
            last.contract.after(events, self._rollup, head.l1_block)
            if last
            else ContractState.read(self._rollup, head.l1_block)
        )
        if not self._holds(head):
            return None
        if wrong is not None:
            self._last = None
            self._store.go_back_to(self._checkpoint_at(self._node.first_block_at(self._rollup.start_of(wrong)) - 1))
            raise NodeError(f"the L1 node's logs do not add up to the inbox of block {wrong}; reading them again")
        self.checked_from = max(epoch - 2, 1)
        return Snapshot(head, now, contract, inbox if last else None)

    def _common_ancestor(self, head: Checkpoint) -> Checkpoint | None:
        """The store goes back to it."""
        checkpoints = self._store.checkpoints()
        if not checkpoints:
            return None
        # An L1 node that has restarted is behind for a while. That is no reorg, and must undo nothing.
        if head.l1_block < checkpoints[0].l1_block and not self._node.is_devnet:
            raise NodeError(
                f"the L1 node is behind block {checkpoints[0].l1_block:,}, which was read before; waiting for it"
            )
        ancestor = next((each for each in checkpoints if each.l1_block <= head.l1_block and self._holds(each)), None)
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

    def _holds(self, checkpoint: Checkpoint) -> bool:
        return self._checkpoint_at(checkpoint.l1_block) == checkpoint

    def _checkpoint_at(self, number: int) -> Checkpoint | None:
        block = None if number < 0 else self._node.rpc.request("eth_getBlockByNumber", hex(number), False)
        return None if block is None else Checkpoint(number, to_hex(block["hash"]))
