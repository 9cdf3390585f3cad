// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {FixedTick} from "../common/FixedTick.sol";
import {Terms} from "../common/IPairMarket.sol";
import {CallMarket} from "./CallMarket.sol";

/// @notice The call market, with prices that are multiples of a tick size.
contract TickCallMarket is FixedTick, CallMarket {
    constructor(Terms memory given, uint256 size, uint256 secondsPerRound, uint256 feePerOrder)
        FixedTick(size)
        CallMarket(given, secondsPerRound, feePerOrder)
    {}

    function priceRange() external view returns (uint256 lowest, uint256 highest) {
        return (MIN_PRICE, MAX_PRICE);
    }

    function _tickSize() internal view override returns (uint256) {
        return TICK_SIZE;
    }
}
