"""What the node knows to be true, as a value that the defence reads with no lock."""

from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from clearbook.chain.wire import to_hex, to_int
from clearbook.errors import ClearbookError
from clearbook_rollup.engine.storage import Header
from clearbook_rollup.l1.views import Assertion
from clearbook_rollup.node.replica import Replica


class UnknownBlock(ClearbookError):
    def __init__(self, epoch: int) -> None:
        super().__init__(f"the node does not know block {epoch}")


@dataclass(frozen=True)
class Truth:
    """The roots of blocks `first` to `head`. By default it knows none."""

    first: int = 0
    head: int = -1
    final: int = -1
    """The last block that no reorg will change, and so the last to stake on."""
    first_root: bytes = b""
    headers: Sequence[Header] = ()
    """Of the blocks after `first` that have messages."""
    old_roots: Mapping[int, bytes] = field(default_factory=dict)
    """Of the pruned blocks that an open assertion names."""

    @classmethod
    def of(cls, replica: Replica, final: int) -> "Truth":
        with replica.locked() as snapshot:
            pruned = {each.epoch for each in snapshot.contract.assertions.values() if each.epoch < replica.engine.base}
            old_roots = {epoch: root for epoch in pruned if (root := replica.store.old_root(epoch))}
            return replace(cls._up_to(replica, replica.blocks.head, final), old_roots=old_roots)

    @classmethod
    def stored(cls, replica: Replica) -> "Truth":
        """What an earlier run had executed, for playing on when L1's logs cannot be read. None of it is final."""
        rollup, store = replica.rollup, replica.store
        for checkpoint in store.checkpoints()[:1]:
            block = rollup.node.rpc.request("eth_getBlockByNumber", hex(checkpoint.l1_block), False)
            if block and to_hex(block["hash"]) == checkpoint.hash:
                with replica.exclusive():
                    head = rollup.epoch_at(to_int(block["timestamp"])) - 2
                    doubtful = [
                        *store.epochs(max(replica.engine.epoch or 0, replica.engine.base) + 1, head, most=1),
                        store.stale_from(),
                    ]
                    return cls._up_to(replica, min([head, *(each - 1 for each in doubtful if each)]), -1)
        return cls()

    @classmethod
    def _up_to(cls, replica: Replica, head: int, final: int) -> "Truth":
        engine = replica.engine
        return cls(engine.base, head, min(final, head), engine.root_at(engine.base), engine.headers(engine.base))

    def knows(self, epoch: int) -> bool:
        return self.first <= epoch <= self.head

    def root_at(self, epoch: int) -> bytes:
        if not self.knows(epoch):
            raise UnknownBlock(epoch)
        return self.headers[count - 1].root if (count := self._count_up_to(epoch)) else self.first_root

    def is_true(self, assertion: Assertion) -> bool | None:
        root = self.root_at(assertion.epoch) if self.knows(assertion.epoch) else self.old_roots.get(assertion.epoch)
        return None if root is None else root == assertion.root

    def has_messages(self, after: int, up_to: int) -> bool:
        return self._count_up_to(up_to) > self._count_up_to(after)

    def _count_up_to(self, epoch: int) -> int:
        return bisect_right(self.headers, epoch, key=lambda header: header.epoch)
