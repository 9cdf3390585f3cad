// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Create2} from "@openzeppelin/contracts/utils/Create2.sol";

import {IPriorityQueue} from "../lissy/queues/IPriorityQueue.sol";

/// @notice Calls a queue as a market would, for tests and benchmarks. Anyone may drive it.
contract QueueDriver {
    struct Step {
        bool dequeues;
        uint64 priority;
        uint256 order;
    }

    struct Seen {
        bool reverted;
        bool isEmpty;
        uint64 priority;
        uint256 order;
    }

    IPriorityQueue public immutable QUEUE;

    constructor(bytes memory queueCode, uint256 capacity) {
        QUEUE = IPriorityQueue(Create2.deploy(0, 0, abi.encodePacked(queueCode, capacity)));
    }

    function enqueue(uint64 priority, uint256 order) external {
        QUEUE.enqueue(priority, order);
    }

    function dequeueAll() external {
        while (!QUEUE.isEmpty()) QUEUE.dequeue();
    }

    /// @notice What the queue shows before the first step and after each. Use it in an `eth_call`, which changes nothing.
    function play(Step[] calldata steps) external returns (Seen[] memory seen) {
        seen = new Seen[](steps.length + 1);
        seen[0].isEmpty = QUEUE.isEmpty();
        for (uint256 i; i < steps.length; ++i) {
            try this.step(steps[i]) returns (Seen memory result) {
                seen[i + 1] = result;
            } catch {
                seen[i + 1].reverted = true;
                break;
            }
        }
    }

    function step(Step calldata next) external returns (Seen memory seen) {
        if (next.dequeues) (seen.priority, seen.order) = QUEUE.dequeue();
        else QUEUE.enqueue(next.priority, next.order);
        seen.isEmpty = QUEUE.isEmpty();
    }
}
