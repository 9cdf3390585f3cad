// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";

/// @notice A token that anyone can mint. For devnets only.
contract TestToken is ERC20 {
    uint8 private immutable DECIMALS;

    constructor(string memory ticker, uint8 places, address[] memory holders, uint256 amountEach)
        ERC20(ticker, ticker)
    {
        DECIMALS = places;
        for (uint256 i; i < holders.length; ++i) {
            _mint(holders[i], amountEach);
        }
    }

    function mint(address to, uint256 amount) external {
        _mint(to, amount);
    }

    function mintEach(address[] calldata holders, uint256[] calldata amounts) external {
        for (uint256 i; i < holders.length; ++i) {
            _mint(holders[i], amounts[i]);
        }
    }

    function decimals() public view virtual override returns (uint8) {
        return DECIMALS;
    }
}
