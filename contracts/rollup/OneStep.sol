// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IOneStep, Terms} from "./IOneStep.sol";
import {Readers} from "./Reader.sol";
import {ClearingSteps} from "./judge/ClearingSteps.sol";
import {Machine, Machines, Phase} from "./judge/Machine.sol";
import {MessageKind} from "./judge/Message.sol";
import {Step} from "./judge/Step.sol";
import {TransactionSteps} from "./judge/TransactionSteps.sol";

/// @notice One step of the rollup's state machine. It follows `clearbook_rollup.stepper`, file for file.
/// @dev It keeps nothing, so any number of rollups can share it. Every byte of a witness is held to a hash in the
/// machine, and the machine decides which bytes are due. So a machine has one witness, and one successor.
contract OneStep is IOneStep {
    /// @inheritdoc IOneStep
    function version() external pure returns (uint256) {
        return 2;
    }

    /// @inheritdoc IOneStep
    function startHash(bytes32 root, uint32 epoch, bytes32 head) external pure returns (bytes32) {
        return Machines.starting(root, epoch, head).hash();
    }

    /// @inheritdoc IOneStep
    function endHash(bytes32 root) external pure returns (bytes32) {
        return Machines.ended(root).hash();
    }

    /// @inheritdoc IOneStep
    function execute(Terms calldata terms, bytes32 before, bytes calldata witness) external view returns (bytes32) {
        Step memory step;
        (step.terms, step.witness) = (terms, Readers.over(witness));
        step.openMachine(before);
        _take(step);
        step.witness.finish();
        return step.machine.hash();
    }

    function _take(Step memory step) private view {
        Phase phase = step.machine.phase;
        if (phase == Phase.Start) _start(step);
        else if (phase == Phase.FirstPass) _firstPass(step);
        else if (phase == Phase.Tally) TransactionSteps.tally(step);
        else if (phase == Phase.Apply) TransactionSteps.applyFirst(step);
        else if (phase == Phase.SecondPass) _secondPass(step);
        else if (phase == Phase.Deposit) TransactionSteps.deposit(step);
        else if (phase == Phase.ReadPrices) ClearingSteps.readPrices(step);
        else if (phase == Phase.CheckPair) ClearingSteps.checkPair(step);
        else if (phase == Phase.CheckTotals) ClearingSteps.checkTotals(step);
        else if (phase == Phase.TakeBest) ClearingSteps.takeBest(step);
        else if (phase == Phase.NextTrade) ClearingSteps.nextTrade(step);
        else if (phase == Phase.Fill) ClearingSteps.fill(step);
        else if (phase == Phase.PayCommission) ClearingSteps.payCommission(step);
        else revert BlockHasEnded();
    }

    function _start(Step memory step) private pure {
        step.openState();
        (step.machine.phase, step.machine.link) = (Phase.FirstPass, step.machine.head);
    }

    function _firstPass(Step memory step) private pure {
        Machine memory machine = step.machine;
        if (machine.link == 0) {
            machine.phase = Phase.Apply;
        } else {
            MessageKind kind = step.previousMessage().kind;
            if (kind == MessageKind.Signed || kind == MessageKind.Direct) machine.phase = Phase.Tally;
        }
    }

    function _secondPass(Step memory step) private pure {
        Machine memory machine = step.machine;
        if (machine.link != 0) {
            MessageKind kind = step.previousMessage().kind;
            if (kind == MessageKind.Deposit) machine.phase = Phase.Deposit;
            else if (kind == MessageKind.Solution) machine.phase = Phase.ReadPrices;
        } else if (machine.best.kind != MessageKind.None) {
            machine.phase = Phase.TakeBest;
        } else {
            step.endBlock();
        }
    }
}
