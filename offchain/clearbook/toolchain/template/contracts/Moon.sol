// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";

/// @notice A million tokens, which all start with the deployer.
contract Moon is ERC20("Moon", "MOON") {
    constructor() {
        _mint(msg.sender, 1_000_000e18);
    }
}
