// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {TestToken} from "./TestToken.sol";

interface ITokenHolder {
    function onTokenTransfer() external;
}

/// @notice A test token with one of the habits that real tokens have.
contract AwkwardToken is TestToken {
    enum Habit {
        ReturnsNothing,
        ReturnsFalse,
        TakesOnePercent,
        CallsBack,
        Blocklists,
        NeedsApprovalReset,
        RefusesZero
    }

    Habit private immutable HABIT;

    /// @dev The addresses that the token calls back, refuses, or returns false for.
    mapping(address holder => bool) private _marked;

    constructor(Habit habit, uint8 places, address[] memory holders, uint256 amountEach)
        TestToken("ODD", places, holders, amountEach)
    {
        HABIT = habit;
    }

    function mark(address holder, bool marked) external {
        _marked[holder] = marked;
    }

    function approve(address spender, uint256 amount) public override returns (bool) {
        if (HABIT == Habit.NeedsApprovalReset) {
            require(amount == 0 || allowance(msg.sender, spender) == 0, "reset first");
        }
        _approve(msg.sender, spender, amount);
        return _succeed();
    }

    function transfer(address to, uint256 amount) public override returns (bool) {
        return _move(msg.sender, to, amount);
    }

    function transferFrom(address from, address to, uint256 amount) public override returns (bool) {
        _spendAllowance(from, msg.sender, amount);
        return _move(from, to, amount);
    }

    function _move(address from, address to, uint256 amount) private returns (bool) {
        bool marked = _marked[from] || _marked[to];
        if (HABIT == Habit.ReturnsFalse && marked) return false;
        if (HABIT == Habit.Blocklists) require(!marked, "blocklisted");
        if (HABIT == Habit.RefusesZero) require(amount != 0, "nothing to transfer");
        if (HABIT == Habit.CallsBack && _marked[from]) ITokenHolder(from).onTokenTransfer();
        _transfer(from, to, amount);
        if (HABIT == Habit.TakesOnePercent) _burn(to, amount / 100);
        if (HABIT == Habit.CallsBack && _marked[to]) ITokenHolder(to).onTokenTransfer();
        return _succeed();
    }

    function _succeed() private view returns (bool) {
        if (HABIT == Habit.ReturnsNothing) {
            assembly ("memory-safe") {
                return(0, 0)
            }
        }
        return true;
    }
}
