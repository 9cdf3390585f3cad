// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {FixedTick} from "../common/FixedTick.sol";
import {Terms} from "../common/IPairMarket.sol";
import {LissyMarket} from "./LissyMarket.sol";

/// @notice The paper's market, with prices that are multiples of a tick size.
contract TickLissyMarket is FixedTick, LissyMarket {
    constructor(Terms memory given, uint256 size, Rules memory chosen, bytes memory queueCode)
        FixedTick(size)
        LissyMarket(given, chosen, queueCode)
    {}

    function priceRange() external view returns (uint256 lowest, uint256 highest) {
        return (MIN_PRICE, MAX_PRICE);
    }

    function _tickSize() internal view override returns (uint256) {
        return TICK_SIZE;
    }
}
