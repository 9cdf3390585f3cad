// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {BinaryHeap} from "./BinaryHeap.sol";

/// @notice `heap-static`: whole orders in an array whose size is fixed at deployment.
contract StaticHeap is BinaryHeap {
    struct Entry {
        uint256 key;
        uint256 order;
    }

    uint256 private immutable CAPACITY;

    uint64 private _length;

    /// @dev An array's size must be a constant, and unused storage is free. So this uses the first `CAPACITY` entries.
    Entry[1 << 32] private _entries;

    error QueueFull(uint256 capacity);

    constructor(uint32 capacity) {
        CAPACITY = capacity;
    }

    function _size() internal view override returns (uint256) {
        return _length;
    }

    function _key(uint256 index) internal view override returns (uint256) {
        return _entries[index].key;
    }

    function _takeTop() internal view override returns (uint256) {
        return _entries[0].order;
    }

    function _write(uint256 index, uint256 key, uint256 order) internal override {
        _entries[index] = Entry({key: key, order: order});
    }

    function _copy(uint256 from, uint256 to) internal override {
        _entries[to] = _entries[from];
    }

    function _grow() internal override {
        require(_length++ < CAPACITY, QueueFull(CAPACITY));
    }

    function _shrink() internal override {
        delete _entries[--_length];
    }
}
