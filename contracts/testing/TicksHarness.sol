// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Ticks} from "../common/Ticks.sol";

/// @notice Lets tests call the `Ticks` library, on many values at once.
contract TicksHarness {
    function toPrices(uint256[] memory ticks, uint256 step) external pure returns (uint256[] memory) {
        for (uint256 i; i < ticks.length; ++i) {
            ticks[i] = Ticks.toPrice(ticks[i], step);
        }
        return ticks;
    }

    function roundDown(uint256[] calldata prices, uint256 step)
        external
        pure
        returns (uint256[] memory ticks, uint256[] memory rounded)
    {
        (ticks, rounded) = (new uint256[](prices.length), new uint256[](prices.length));
        for (uint256 i; i < prices.length; ++i) {
            (ticks[i], rounded[i]) = Ticks.roundDown(prices[i], step);
        }
    }
}
