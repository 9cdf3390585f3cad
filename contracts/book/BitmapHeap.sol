// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

/// @notice A set of 20-bit keys that gives its least in one read.
/// @dev A leaf has a bit for each of 256 keys, a branch for each of 256 leaves, and the root for each of 16 branches. A
/// key leaves at once when it is removed, so nothing stale is ever left for a later call to walk over.
library BitmapHeap {
    struct Heap {
        uint24 least;
        uint16 root;
        uint256[16] branches;
        uint256[4096] leaves;
    }

    /// @dev Stands for no key, and is greater than all.
    uint24 internal constant NONE = 1 << 20;

    function initialize(Heap storage heap) internal {
        heap.least = NONE;
    }

    // forge-lint: disable-start(unsafe-typecast)
    function insert(Heap storage heap, uint256 key) internal {
        uint256 leaf = heap.leaves[key >> 8];
        heap.leaves[key >> 8] = leaf | _bit(key);
        if (leaf == 0) {
            uint256 branch = heap.branches[key >> 16];
            heap.branches[key >> 16] = branch | _bit(key >> 8);
            if (branch == 0) heap.root |= uint16(_bit(key >> 16));
        }
        if (key < heap.least) heap.least = uint24(key);
    }

    function remove(Heap storage heap, uint256 key) internal {
        if ((heap.leaves[key >> 8] &= ~_bit(key)) == 0 && (heap.branches[key >> 16] &= ~_bit(key >> 8)) == 0) {
            heap.root &= ~uint16(_bit(key >> 16));
        }
        if (key == heap.least) heap.least = uint24(next(heap, key));
    }

    // forge-lint: disable-end(unsafe-typecast)

    /// @dev The least key that is at least `first`, or `NONE`.
    function next(Heap storage heap, uint256 first) internal view returns (uint256) {
        if (first >= NONE) return NONE;
        (uint256 branch, uint256 leaf) = (first >> 16, first >> 8);
        uint256 keys = heap.leaves[leaf] & ~(_bit(first) - 1);
        if (keys == 0) {
            uint256 leaves = _above(heap.branches[branch], leaf);
            if (leaves == 0) {
                uint256 branches = _above(heap.root, branch);
                if (branches == 0) return NONE;
                branch = _lowest(branches);
                leaves = heap.branches[branch];
            }
            leaf = branch << 8 | _lowest(leaves);
            keys = heap.leaves[leaf];
        }
        return leaf << 8 | _lowest(keys);
    }

    /// @dev The bit of `index` in its word.
    function _bit(uint256 index) private pure returns (uint256) {
        return 1 << (index & 255);
    }

    function _above(uint256 word, uint256 index) private pure returns (uint256) {
        return word & (type(uint256).max << ((index & 255) + 1));
    }

    /// @dev The position of the lowest bit of a word that is not zero.
    function _lowest(uint256 word) private pure returns (uint256) {
        return Math.log2(word & ~(word - 1));
    }
}
