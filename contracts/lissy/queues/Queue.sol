// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IPriorityQueue} from "./IPriorityQueue.sol";

/// @notice A queue that answers only to its deployer.
abstract contract Queue is IPriorityQueue {
    address private immutable DEPLOYER = msg.sender;

    error NotDeployer(address sender);
    error QueueEmpty();

    function enqueue(uint64 priority, uint256 order) external {
        require(msg.sender == DEPLOYER, NotDeployer(msg.sender));
        _enqueue(priority, order);
    }

    function dequeue() external returns (uint64 priority, uint256 order) {
        require(msg.sender == DEPLOYER, NotDeployer(msg.sender));
        require(!isEmpty(), QueueEmpty());
        return _dequeue();
    }

    function isEmpty() public view virtual returns (bool);

    function _enqueue(uint64 priority, uint256 order) internal virtual;

    /// @dev The queue is not empty.
    function _dequeue() internal virtual returns (uint64 priority, uint256 order);
}
