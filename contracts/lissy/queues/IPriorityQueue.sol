// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @notice The paper's Table 1. A `LissyMarket` keeps each side of its book in one of these.
/// @dev The market deploys the queue, and offers the constructor one argument that it may leave out: the most orders
/// that the queue must hold. Only the deployer may change the queue.
interface IPriorityQueue {
    /// @param order Any word. The queue gives it back unchanged.
    function enqueue(uint64 priority, uint256 order) external;

    /// @notice Removes the order of the highest priority. Of equal priorities, the oldest leaves first.
    function dequeue() external returns (uint64 priority, uint256 order);

    function isEmpty() external view returns (bool);
}
