// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Side} from "../common/IPairMarket.sol";
import {ICallMarket} from "./ICallMarket.sol";

/// @dev An order in one word. Its status is never `Claimable`: that is an `Open` order of an earlier round.
///
///     | 72 bits: lots filled, once claimed | 72: lots | 20: tick | 1: side | 32: round | 3: status |
type Order is uint256;

using Orders for Order global;

library Orders {
    uint256 private constant STATUS_MASK = 7;
    uint256 private constant ROUND_SHIFT = 3;
    uint256 private constant SIDE_SHIFT = 35;
    uint256 private constant TICK_SHIFT = 36;
    uint256 private constant LOTS_SHIFT = 56;
    uint256 private constant FILLED_SHIFT = 128;

    function open(uint256 inRound, Side onSide, uint256 atTick, uint256 forLots) internal pure returns (Order) {
        return Order.wrap(
            forLots << LOTS_SHIFT | atTick << TICK_SHIFT | uint256(onSide) << SIDE_SHIFT | inRound << ROUND_SHIFT
                | uint256(ICallMarket.Status.Open)
        );
    }

    /// @dev An open order, once it is cancelled or claimed.
    function ended(Order order, ICallMarket.Status how, uint256 filledLots) internal pure returns (Order) {
        return Order.wrap(Order.unwrap(order) & ~STATUS_MASK | uint256(how) | filledLots << FILLED_SHIFT);
    }

    function isOpen(Order order) internal pure returns (bool) {
        return Order.unwrap(order) & STATUS_MASK == uint256(ICallMarket.Status.Open);
    }

    function status(Order order) internal pure returns (ICallMarket.Status) {
        return ICallMarket.Status(Order.unwrap(order) & STATUS_MASK);
    }

    /// @dev Zero for a place that was never used.
    function round(Order order) internal pure returns (uint256) {
        return (Order.unwrap(order) >> ROUND_SHIFT) & type(uint32).max;
    }

    function side(Order order) internal pure returns (Side) {
        return Side((Order.unwrap(order) >> SIDE_SHIFT) & 1);
    }

    function tick(Order order) internal pure returns (uint256) {
        return (Order.unwrap(order) >> TICK_SHIFT) & 0xfffff;
    }

    function lots(Order order) internal pure returns (uint256) {
        return (Order.unwrap(order) >> LOTS_SHIFT) & type(uint72).max;
    }

    function filled(Order order) internal pure returns (uint256) {
        return Order.unwrap(order) >> FILLED_SHIFT;
    }
}
