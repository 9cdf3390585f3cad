// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Queue} from "./Queue.sol";

/// @notice A binary max-heap. The three heaps differ only in where they store their entries.
/// @dev A heap does not keep equal keys in order, so each key is unique: the priority, above a number that falls with
/// every arrival. An entry that rises or sinks is written once, in its final place.
abstract contract BinaryHeap is Queue {
    uint64 private _arrivals;

    function isEmpty() public view override returns (bool) {
        return _size() == 0;
    }

    function _enqueue(uint64 priority, uint256 order) internal override {
        uint256 key = uint256(priority) << 64 | (type(uint64).max - _arrivals++);
        uint256 index = _size();
        _grow();
        while (index != 0) {
            uint256 parent = (index - 1) / 2;
            if (_key(parent) > key) break;
            _copy(parent, index);
            index = parent;
        }
        _write(index, key, order);
    }

    function _dequeue() internal override returns (uint64 priority, uint256 order) {
        // forge-lint: disable-next-line(unsafe-typecast)
        (priority, order) = (uint64(_key(0) >> 64), _takeTop());
        uint256 last = _size() - 1;
        uint256 key = _key(last);
        uint256 index;
        while (index < last / 2) {
            (uint256 child, uint256 childKey) = _higherChild(index, last);
            if (key > childKey) break;
            _copy(child, index);
            index = child;
        }
        _copy(last, index);
        _shrink();
    }

    /// @dev The entry at `index` has a child among the first `size` entries, so no sum overflows.
    function _higherChild(uint256 index, uint256 size) private view returns (uint256 child, uint256 key) {
        unchecked {
            child = 2 * index + 1;
            key = _key(child);
            if (child + 1 < size) {
                uint256 rightKey = _key(child + 1);
                if (rightKey > key) return (child + 1, rightKey);
            }
        }
    }

    function _size() internal view virtual returns (uint256);

    function _key(uint256 index) internal view virtual returns (uint256);

    /// @dev The first entry's order, which is about to leave.
    function _takeTop() internal virtual returns (uint256 order);

    function _write(uint256 index, uint256 key, uint256 order) internal virtual;

    function _copy(uint256 from, uint256 to) internal virtual;

    function _grow() internal virtual;

    /// @dev Removes the last entry, and clears its storage.
    function _shrink() internal virtual;
}
