// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @dev All that the state machine knows about its rollup.
/// @param domainSeparator EIP-712's, which binds a signature to the chain and to the rollup.
/// @param commission In parts of 10^15. Above 0, and at most a half.
/// @param tolerance The same.
/// @param minimums For each of 2 to 64 tokens, in its units: the least that an offer may sell of it, or ask for it.
struct Terms {
    bytes32 domainSeparator;
    uint64 commission;
    uint64 tolerance;
    uint64[] minimums;
}

/// @notice The judge of a dispute: it takes one step of the rollup's state machine, knowing only the machine's hash.
/// @dev It assumes that the machine was reached from a start, and that the rollup holds under 2^63 units of each token.
interface IOneStep {
    error WrongMachine(bytes32 expected, bytes32 given);
    error WrongRoots(bytes32 expected, bytes32 given);
    error WrongMessage(bytes32 expected, bytes32 given);
    error WrongPageHashes(bytes32 expected, bytes32 given);
    error WrongPage(uint256 page);
    error WrongElement(uint256 element);
    error BlockHasEnded();

    /// @notice The version of the clearing rules. A judge without this function has version 1.
    function version() external pure returns (uint256);

    /// @notice The machine that is about to run the block `epoch`, whose messages hash to `head`, on the state `root`.
    function startHash(bytes32 root, uint32 epoch, bytes32 head) external pure returns (bytes32);

    /// @notice The machine that has ended a block in the state `root`. It has no successor.
    function endHash(bytes32 root) external pure returns (bytes32);

    /// @notice The hash of the one successor of the machine with the hash `before`.
    /// @dev Reverts unless `witness` is exactly the stepper's for that machine.
    function execute(Terms calldata terms, bytes32 before, bytes calldata witness) external view returns (bytes32);
}
