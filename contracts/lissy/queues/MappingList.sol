// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Queue} from "./Queue.sol";

/// @notice `list-mapping`: a sorted, doubly linked list in a mapping. A node is deleted as it leaves.
contract MappingList is Queue {
    /// @dev Keys start from 1, and 0 is no node. The head's `previous` is stale, and is never read.
    struct Node {
        uint64 priority;
        uint64 previous;
        uint64 next;
        uint256 order;
    }

    uint64 private _head;
    uint64 private _tail;
    uint64 private _lastKey;
    mapping(uint64 key => Node) internal _nodes;

    function isEmpty() public view override returns (bool) {
        return _head == 0;
    }

    function _enqueue(uint64 priority, uint256 order) internal override {
        (uint64 previous, uint64 next) = _neighbours(priority);
        uint64 key = ++_lastKey;
        _nodes[key] = Node({priority: priority, previous: previous, next: next, order: order});
        if (previous == 0) _head = key;
        else _nodes[previous].next = key;
        if (next == 0) _tail = key;
        else _nodes[next].previous = key;
    }

    function _dequeue() internal override returns (uint64 priority, uint256 order) {
        uint64 key = _head;
        Node storage node = _nodes[key];
        (priority, order, _head) = (node.priority, node.order, node.next);
        _discard(key);
    }

    function _discard(uint64 key) internal virtual {
        delete _nodes[key];
    }

    /// @dev Where a new order goes: at either end, or else as far down from the head as it takes.
    function _neighbours(uint64 priority) private view returns (uint64 previous, uint64 next) {
        next = _head;
        if (next == 0 || _nodes[next].priority < priority) return (0, next);
        if (_nodes[_tail].priority >= priority) return (_tail, 0);
        while (_nodes[next].priority >= priority) next = _nodes[next].next;
        return (_nodes[next].previous, next);
    }
}
