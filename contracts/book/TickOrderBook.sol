// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {FixedTick} from "../common/FixedTick.sol";
import {Terms} from "../common/IPairMarket.sol";
import {OrderBook} from "./OrderBook.sol";

/// @notice The order book, with prices that are multiples of a tick size.
contract TickOrderBook is FixedTick, OrderBook {
    constructor(Terms memory given, uint256 size) FixedTick(size) OrderBook(given) {}

    function priceRange() external view returns (uint256 lowest, uint256 highest) {
        return (MIN_PRICE, MAX_PRICE);
    }

    function _tickSize() internal view override returns (uint256) {
        return TICK_SIZE;
    }
}
