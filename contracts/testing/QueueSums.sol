// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {SegmentTree} from "../book/SegmentTree.sol";

/// @notice The sizes of a queue's orders, in the three forms that the LOBSTER paper compares. For measuring only.
/// @dev All three hold four 64-bit numbers to a word, and work on whole words. The caller keeps the total under 2^64,
/// every index under the length, and every reduction within the order's size.
abstract contract QueueSums {
    uint192 internal _length;
    uint64 internal _total;

    function push(uint64[] calldata sizes) external {
        for (uint256 i; i < sizes.length; ++i) {
            _append(sizes[i]);
            (_length, _total) = (_length + 1, _total + sizes[i]);
        }
    }

    /// @notice The query: where an order's claim range starts.
    function sumBefore(uint256 index) external view virtual returns (uint64);

    /// @notice The update: what a cancel does.
    function reduce(uint256 index, uint64 amount) external {
        _total -= amount;
        _reduce(index, amount);
    }

    function _append(uint64 size) internal virtual;

    function _reduce(uint256 index, uint64 amount) internal virtual;

    function _shift(uint256 index) internal pure returns (uint256) {
        return (index & 3) << 6;
    }
}

// forge-lint: disable-start(unsafe-typecast)

/// @notice Stores each size, and adds them up for a query.
contract BruteForceSums is QueueSums {
    uint256[1 << 32] private _sizes;

    function sumBefore(uint256 index) external view override returns (uint64) {
        unchecked {
            uint256 lanes = _sizes[index >> 2] & ((1 << _shift(index)) - 1);
            for (uint256 word; word < index >> 2; ++word) {
                lanes += _sizes[word];
            }
            return uint64(lanes + (lanes >> 64) + (lanes >> 128) + (lanes >> 192));
        }
    }

    function _append(uint64 size) internal override {
        _sizes[_length >> 2] |= uint256(size) << _shift(_length);
    }

    function _reduce(uint256 index, uint64 amount) internal override {
        _sizes[index >> 2] -= uint256(amount) << _shift(index);
    }
}

/// @notice Stores where each range starts, and moves every later one for an update.
contract PrefixSums is QueueSums {
    uint256 private constant EVERY_LANE = 1 | 1 << 64 | 1 << 128 | 1 << 192;

    uint256[1 << 32] private _starts;

    function sumBefore(uint256 index) external view override returns (uint64) {
        return uint64(_starts[index >> 2] >> _shift(index));
    }

    function _append(uint64) internal override {
        _starts[_length >> 2] |= uint256(_total) << _shift(_length);
    }

    function _reduce(uint256 index, uint64 amount) internal override {
        unchecked {
            (uint256 next, uint256 last, uint256 amounts) = (index + 1, _length - 1, amount * EVERY_LANE);
            if (next > last) return;
            uint256 lanes = amounts << _shift(next);
            for (uint256 word = next >> 2; word < last >> 2; ++word) {
                _starts[word] -= lanes;
                lanes = amounts;
            }
            _starts[last >> 2] -= lanes & (type(uint256).max >> (192 - _shift(last)));
        }
    }
}

// forge-lint: disable-end(unsafe-typecast)

/// @notice Stores the sizes in the order book's own tree.
contract TreeSums is QueueSums {
    using SegmentTree for SegmentTree.Tree;

    SegmentTree.Tree private _tree;

    function sumBefore(uint256 index) external view override returns (uint64) {
        return _tree.sumBefore(index);
    }

    function _append(uint64 size) internal override {
        _tree.append(_length, _total);
        // A list of one item has no tree: `append` gives the first item its node when the second comes.
        _tree.add(_length + 1, _length, size);
    }

    function _reduce(uint256 index, uint64 amount) internal override {
        unchecked {
            _tree.add(_length, index, 0 - amount);
        }
    }
}
