// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {BinaryHeap} from "./BinaryHeap.sol";

/// @notice `heap-dynamic`: whole orders in an array that grows and shrinks.
contract DynamicHeap is BinaryHeap {
    struct Entry {
        uint256 key;
        uint256 order;
    }

    Entry[] private _entries;

    function _size() internal view override returns (uint256) {
        return _entries.length;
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
        _entries.push();
    }

    function _shrink() internal override {
        _entries.pop();
    }
}
