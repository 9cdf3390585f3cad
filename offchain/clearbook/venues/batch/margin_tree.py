"""The proofs that `settleOrder` takes. It mirrors `MarginTree.sol`."""

from typing import Any

from eth_abi.abi import encode
from eth_utils.crypto import keccak

from clearbook.venues.batch.form import ChainSolution

_LEAF = ["uint192", "(uint64,int16,uint8)", "(uint64,int16,uint8)"]
_NO_PROOF = 0, (0, 0, 0), (0, 0, 0), ()


class MarginTree:
    """With `n` margins, leaf `i` is node `n + i`, and the children of node `k` are `2k` and `2k + 1`."""

    def __init__(self, solution: ChainSolution) -> None:
        margins, valuations = solution.margins, solution.valuations
        self._positions = {(margin.sell, margin.buy): position for position, margin in enumerate(margins)}
        self._leaves = [(int.from_bytes(each.pack()), valuations[each.sell], valuations[each.buy]) for each in margins]
        hashes = [keccak(encode(_LEAF, leaf)) for leaf in self._leaves]
        self._nodes = [b""] * len(margins) + hashes
        for node in range(len(margins) - 1, 0, -1):
            self._nodes[node] = keccak(b"".join(sorted(self._nodes[2 * node : 2 * node + 2])))

    def proof(self, sell: int, buy: int) -> tuple[Any, ...]:
        """The `MarginProof` of an order on this pair. It is blank if the pair has no margin."""
        if (position := self._positions.get((sell, buy))) is None:
            return _NO_PROOF
        leaf = len(self._leaves) + position
        return *self._leaves[position], [self._nodes[leaf >> level ^ 1] for level in range(leaf.bit_length() - 1)]
