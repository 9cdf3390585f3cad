// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {BitmapHeap} from "../book/BitmapHeap.sol";
import {SegmentTree} from "../book/SegmentTree.sol";

/// @notice Lets tests call the order book's two libraries.
contract BookHarness {
    using BitmapHeap for BitmapHeap.Heap;
    using SegmentTree for SegmentTree.Tree;

    BitmapHeap.Heap private _heap;
    SegmentTree.Tree private _tree;
    uint256 private _length;
    uint64 private _total;

    constructor() {
        _heap.initialize();
    }

    /// @notice The least key after each step of a call.
    event Least(uint256[] keys);

    function insert(uint256[] calldata keys) external {
        uint256[] memory seen = new uint256[](keys.length);
        for (uint256 i; i < keys.length; ++i) {
            _heap.insert(keys[i]);
            seen[i] = _heap.least;
        }
        emit Least(seen);
    }

    function remove(uint256[] calldata keys) external {
        uint256[] memory seen = new uint256[](keys.length);
        for (uint256 i; i < keys.length; ++i) {
            _heap.remove(keys[i]);
            seen[i] = _heap.least;
        }
        emit Least(seen);
    }

    function least() external view returns (uint256) {
        return _heap.least;
    }

    function next(uint256[] calldata firsts) external view returns (uint256[] memory keys) {
        keys = new uint256[](firsts.length);
        for (uint256 i; i < firsts.length; ++i) {
            keys[i] = _heap.next(firsts[i]);
        }
    }

    /// @notice Appends items until there are `length`. Only an item whose number is 1, or a multiple of 32, can make the
    /// tree grow, so of a long run this appends the first and last 40 and those at the powers of two.
    function growTo(uint256 length) external {
        for (uint256 i = _length; i < length; ++i) {
            if (i > _length + 40 && i + 40 < length) {
                uint256 power = 1;
                while (power < i) power *= 2;
                i = power < length - 40 ? power : length - 40;
            }
            _tree.append(i, _total);
        }
        _length = length;
    }

    function add(uint256[] calldata indexes, uint64[] calldata amounts) external {
        for (uint256 i; i < indexes.length; ++i) {
            _tree.add(_length, indexes[i], amounts[i]);
            unchecked {
                _total += amounts[i];
            }
        }
    }

    function sumsBefore(uint256[] calldata indexes) external view returns (uint64[] memory sums) {
        sums = new uint64[](indexes.length);
        for (uint256 i; i < indexes.length; ++i) {
            sums[i] = _tree.sumBefore(indexes[i]);
        }
    }
}
