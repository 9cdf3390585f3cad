// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Sorted} from "./Sorted.sol";

contract NewestFirst is Sorted {
    function _isAhead(uint256 older, uint256 newer) internal pure override returns (bool) {
        return older > newer;
    }
}

contract Narrow is Sorted {
    function _enqueue(uint64 priority, uint256 order) internal override {
        super._enqueue(priority, uint128(order));
    }
}

contract Endless is Sorted {
    function _dequeue() internal override returns (uint64, uint256) {
        while (_entries.length > 1) {}
        return super._dequeue();
    }
}

/// @dev Its fault needs a longer sequence than the check tries exhaustively.
contract HoldsEight is Sorted {
    function _enqueue(uint64 priority, uint256 order) internal override {
        require(_entries.length < 8);
        super._enqueue(priority, order);
    }
}

contract NeverEmpty is Sorted {
    function isEmpty() public pure override returns (bool) {
        return false;
    }
}

contract Undeployable is Sorted {
    constructor(uint256 capacity) {
        require(capacity == 0);
    }
}

contract WantsAnOwner is Sorted {
    constructor(address) {}
}

abstract contract Unfinished is Sorted {}

contract OnlyEnqueues {
    function enqueue(uint64, uint256) external {}
}
