// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Hashes} from "@openzeppelin/contracts/utils/cryptography/Hashes.sol";
import {MerkleProof} from "@openzeppelin/contracts/utils/cryptography/MerkleProof.sol";
import {BitMaps} from "@openzeppelin/contracts/utils/structs/BitMaps.sol";

import {IBatchExchange, MarginProof, Solution, Valuation} from "./IBatchExchange.sol";
import {Outcomes} from "./Outcome.sol";

/// @dev What is kept of a solution, so that one order can be settled without the rest of it.
/// @param pairs A bit at `sell * tokens + buy` for each pair that has both a margin and an order.
struct MarginTree {
    bytes32 root;
    BitMaps.BitMap pairs;
}

using MarginTrees for MarginTree global;

/// @notice A Merkle tree with a leaf for each margin. With `n` margins, leaf `i` is node `n + i`, the children of node
/// `k` are `2k` and `2k + 1`, and the root is node 1.
library MarginTrees {
    using BitMaps for BitMaps.BitMap;

    function addPair(MarginTree storage tree, uint256 place) internal {
        tree.pairs.set(place);
    }

    function hasPair(MarginTree storage tree, uint256 place) internal view returns (bool) {
        return tree.pairs.get(place);
    }

    /// @dev Call it once every pair is added. A margin for any other pair is padding, and is refused.
    function seal(MarginTree storage tree, Solution calldata solution) internal {
        uint256 leaves = solution.margins.length / Outcomes.MARGIN_BYTES;
        if (leaves == 0) return;
        Valuation[] memory valuations = solution.valuations;
        // slither-disable-next-line divide-before-multiply (the division is exact)
        bytes32[] memory nodes = new bytes32[](2 * leaves);
        // There are at most 4,032 margins, and their tokens have been checked.
        unchecked {
            for (uint256 i; i < leaves; ++i) {
                (uint256 entry, uint256 sell, uint256 buy) =
                    Outcomes.marginAt(solution.margins, i * Outcomes.MARGIN_BYTES);
                if (!hasPair(tree, sell * valuations.length + buy)) {
                    revert IBatchExchange.MalformedSolution("margins", i);
                }
                nodes[leaves + i] = _leaf(entry, valuations[sell], valuations[buy]);
            }
            for (uint256 k = leaves - 1; k != 0; --k) {
                nodes[k] = Hashes.commutativeKeccak256(nodes[2 * k], nodes[2 * k + 1]);
            }
        }
        tree.root = nodes[1];
    }

    function proves(MarginTree storage tree, MarginProof calldata proof) internal view returns (bool) {
        return MerkleProof.verifyCalldata(proof.path, tree.root, _leaf(proof.margin, proof.sell, proof.buy));
    }

    /// @dev It hashes seven words and an inner node two, so neither can pass for the other.
    function _leaf(uint256 entry, Valuation memory sell, Valuation memory buy) private pure returns (bytes32) {
        return keccak256(abi.encode(entry, sell, buy));
    }
}
