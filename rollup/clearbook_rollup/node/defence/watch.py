"""The open assertions and games, from the contract's views alone. It needs no log and no blob."""

from typing import NamedTuple

from clearbook.chain.logs.faults import patiently
from clearbook.chain.logs.headers import Header, read_header
from clearbook.chain.wire import to_bytes
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.node.contract_state import ContractState


class Sighting(NamedTuple):
    block: Header
    now: int
    """The chain's time."""
    contract: ContractState


class Watch:
    def __init__(self, rollup: RollupContract) -> None:
        self._rollup, self._node = rollup, rollup.node
        self._last: Sighting | None = None

    def read(self) -> Sighting:
        node, last = self._node, self._last
        clock = node.now() if node.is_devnet else 0
        head = patiently(lambda: read_header(node.rpc, node.head() if node.seen_block else "latest"))
        if last and head.hash != last.block.hash and head.parent != last.block.hash:
            if not self._is_on_chain(last.block):  # After a reorg, what had ended may be open again.
                last = None
            elif head.number < last.block.number:  # A backend lags.
                head = last.block
        if last and head.hash == last.block.hash:
            contract = last.contract
        else:
            contract = ContractState.from_views(self._rollup, head.number, last.contract if last else None)
        self._last = Sighting(head, max(clock, head.time), contract)
        return self._last

    def _is_on_chain(self, block: Header) -> bool:
        found = self._node.rpc.request("eth_getBlockByNumber", hex(block.number), False)
        return found is not None and to_bytes(found["hash"]) == block.hash
