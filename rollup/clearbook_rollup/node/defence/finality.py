"""Which of the rollup's blocks no reorg will change."""

from clearbook.chain.logs.faults import Pruned, patiently
from clearbook.chain.logs.headers import read_header
from clearbook.chain.wire import to_int
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.node.follower import Snapshot

_CONFIRMATIONS = 64
"""Where the chain does not say what is final."""


class Finality:
    """`confirmations` is as in `Settings`."""

    def __init__(self, rollup: RollupContract, confirmations: int | None) -> None:
        self._rollup, self._node = rollup, rollup.node
        self._depth = 0 if confirmations is None and self._node.is_devnet else confirmations
        self._finalised: tuple[int, int] | None = None
        """An L1 block's number and time. Once the chain has named one, no count of blocks stands in for it."""

    def ask(self) -> None:
        """Call it before the sync, so that all that the sync reads up to the finalised block is final."""
        if self._depth is None:
            block = self._node.rpc.attempt("eth_getBlockByNumber", "finalized", False)
            if isinstance(block, dict):
                self._finalised = max(self._finalised or (0, 0), (to_int(block["number"]), to_int(block["timestamp"])))

    def last_block(self, snapshot: Snapshot) -> int:
        if self._depth == 0:
            time = snapshot.now
        elif self._finalised:
            time = min(self._finalised[1], snapshot.now)
        else:
            buried = max(snapshot.checkpoint.l1_block - (self._depth or _CONFIRMATIONS), 0)
            try:
                time = patiently(lambda: read_header(self._node.rpc, buried)).time
            except Pruned:  # The node has every block since the deployment, so this one is older.
                time = self._rollup.deployed_at
        return self._rollup.epoch_at(time) - 2
