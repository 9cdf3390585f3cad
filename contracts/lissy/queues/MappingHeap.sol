// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {BinaryHeap} from "./BinaryHeap.sol";

/// @notice `heap-mapping`: the orders stay in a mapping, and only their keys move in the heap.
contract MappingHeap is BinaryHeap {
    uint256[] private _keys;
    mapping(uint256 key => uint256 order) private _orders;

    function _size() internal view override returns (uint256) {
        return _keys.length;
    }

    function _key(uint256 index) internal view override returns (uint256) {
        return _keys[index];
    }

    function _takeTop() internal override returns (uint256 order) {
        uint256 key = _keys[0];
        order = _orders[key];
        delete _orders[key];
    }

    function _write(uint256 index, uint256 key, uint256 order) internal override {
        _keys[index] = key;
        _orders[key] = order;
    }

    function _copy(uint256 from, uint256 to) internal override {
        _keys[to] = _keys[from];
    }

    function _grow() internal override {
        _keys.push();
    }

    function _shrink() internal override {
        _keys.pop();
    }
}
