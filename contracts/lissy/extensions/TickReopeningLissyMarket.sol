// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {FixedTick} from "../../common/FixedTick.sol";
import {Terms} from "../../common/IPairMarket.sol";
import {ReopeningLissyMarket} from "./ReopeningLissyMarket.sol";

/// @notice The reopening variant, with prices that are multiples of a tick size.
contract TickReopeningLissyMarket is FixedTick, ReopeningLissyMarket {
    constructor(Terms memory given, uint256 size, Rules memory chosen, bytes memory queueCode)
        FixedTick(size)
        ReopeningLissyMarket(given, chosen, queueCode)
    {}

    function priceRange() external view returns (uint256 lowest, uint256 highest) {
        return (MIN_PRICE, MAX_PRICE);
    }

    function _tickSize() internal view override returns (uint256) {
        return TICK_SIZE;
    }
}
