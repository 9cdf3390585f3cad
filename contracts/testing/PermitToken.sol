// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";
import {ERC20Permit} from "@openzeppelin/contracts/token/ERC20/extensions/ERC20Permit.sol";

import {TestToken} from "./TestToken.sol";

/// @notice A test token whose holders can approve by a signature (ERC-2612).
contract PermitToken is TestToken, ERC20Permit {
    constructor(string memory ticker, uint8 places, address[] memory holders, uint256 amountEach)
        TestToken(ticker, places, holders, amountEach)
        ERC20Permit(ticker)
    {}

    function decimals() public view override(ERC20, TestToken) returns (uint8) {
        return super.decimals();
    }
}
