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
        for (uint256 child = 1; child < last; child = 2 * index + 1) {
            if (child + 1 < last && _key(child + 1) > _key(child)) ++child;
            if (key > _key(child)) break;
            _copy(child, index);
            index = child;
        }
        _copy(last, index);
        _shrink();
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
