// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @dev The cheat codes of halmos that the proofs use.
interface Cheats {
    function assume(bool condition) external pure;
    function prank(address sender) external;
    function deal(address account, uint256 balance) external;
    function warp(uint256 time) external;
}

Cheats constant CHEATS = Cheats(address(uint160(uint256(keccak256("hevm cheat code")))));

/// @dev Leaves out the inputs for which the condition is false.
function given(bool condition) pure {
    CHEATS.assume(condition);
}
