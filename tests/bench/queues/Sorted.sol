// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Queue} from "@clearbook/lissy/queues/Queue.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";

/// @notice A user's queue: an array that is kept sorted, with the best order last.
contract Sorted is Queue {
    struct Entry {
        uint256 priority;
        uint256 order;
    }

    Entry[] internal _entries;

    function isEmpty() public view virtual override returns (bool) {
        return _entries.length == 0;
    }

    function _enqueue(uint64 priority, uint256 order) internal virtual override {
        uint256 index = _entries.length;
        _entries.push();
        for (; index != 0 && _isAhead(_entries[index - 1].priority, priority); --index) {
            _entries[index] = _entries[index - 1];
        }
        _entries[index] = Entry(priority, order);
    }

    function _dequeue() internal virtual override returns (uint64, uint256) {
        Entry memory best = _entries[_entries.length - 1];
        _entries.pop();
        return (SafeCast.toUint64(best.priority), best.order);
    }

    function _isAhead(uint256 older, uint256 newer) internal view virtual returns (bool) {
        return older >= newer;
    }
}
