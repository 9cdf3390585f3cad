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

    function insert(uint256 key) external {
        _heap.insert(key);
    }

    function remove(uint256 key) external {
        _heap.remove(key);
    }

    function least() external view returns (uint256) {
        return _heap.least;
    }

    function next(uint256 first) external view returns (uint256) {
        return _heap.next(first);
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

    function add(uint256 index, uint64 amount) external {
        _tree.add(_length, index, amount);
        unchecked {
            _total += amount;
        }
    }

    function sumBefore(uint256 index) external view returns (uint64) {
        return _tree.sumBefore(index);
    }
}
