// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Create2} from "@openzeppelin/contracts/utils/Create2.sol";

import {IPriorityQueue} from "../lissy/queues/IPriorityQueue.sol";

/// @notice Calls a queue as a market would, for tests and benchmarks. Anyone may drive it.
contract QueueDriver {
    enum Action {
        Look,
        Enqueue,
        Dequeue
    }

    enum Ending {
        Returned,
        Reverted,
        OutOfGas
    }

    struct Step {
        Action action;
        uint64 priority;
        uint256 order;
    }

    struct Seen {
        Ending ending;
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

    function dequeueAll() public {
        while (!QUEUE.isEmpty()) QUEUE.dequeue();
    }

    /// @notice A refund is capped at a share of the gas used. With enough gas burnt, the receipt shows all of it.
    function dequeueAllAndBurn(uint256 amount) external {
        dequeueAll();
        try this.burn{gas: amount}() {} catch {}
    }

    function burn() external pure {
        assembly ("memory-safe") {
            invalid()
        }
    }

    /// @notice Plays the steps on the queue, up to the first that fails. Use it in an `eth_call`, which changes nothing.
    /// @param stepGas The most gas for one step, so that an endless loop is a failed step.
    /// @return seen What the queue showed after each step. It is cut short where the call itself runs low on gas.
    function play(Step[] calldata steps, uint256 stepGas) external returns (Seen[] memory seen) {
        Seen[] memory all = new Seen[](steps.length);
        uint256 played;
        while (played < steps.length && gasleft() > stepGas + stepGas / 4) {
            uint256 before = gasleft();
            try this.step{gas: stepGas}(steps[played]) returns (Seen memory result) {
                all[played++] = result;
            } catch {
                // Each caller keeps back a 64th of its gas, so even an endless loop leaves a little.
                all[played++].ending = before - gasleft() > stepGas - stepGas / 8 ? Ending.OutOfGas : Ending.Reverted;
                break;
            }
        }
        seen = new Seen[](played);
        for (uint256 i; i < played; ++i) {
            seen[i] = all[i];
        }
    }

    function step(Step calldata next) external returns (Seen memory seen) {
        if (next.action == Action.Enqueue) QUEUE.enqueue(next.priority, next.order);
        else if (next.action == Action.Dequeue) (seen.priority, seen.order) = QUEUE.dequeue();
        seen.isEmpty = QUEUE.isEmpty();
    }
}
