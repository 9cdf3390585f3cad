// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Side} from "../common/IPairMarket.sol";
import {Nonces} from "../common/Nonces.sol";
import {ICallMarket} from "./ICallMarket.sol";

/// @dev An order in one word. Its status is never `Claimable`: that is an `Open` order of an earlier round.
///
///     | 128 bits: nonces | 1: the fill is odd, once claimed | 71: lots | 20: tick | 1: side | 32: round | 3: status |
///
/// The nonces are the owner's, and only their first place has any. A round's first order writes that word anyway.
type Order is uint256;

using Orders for Order global;

library Orders {
    uint256 private constant STATUS_MASK = 7;
    uint256 private constant ROUND_SHIFT = 3;
    uint256 private constant SIDE_SHIFT = 35;
    uint256 private constant TICK_SHIFT = 36;
    uint256 private constant LOTS_SHIFT = 56;
    uint256 private constant ODD_SHIFT = 127;
    uint256 private constant NONCES_SHIFT = 128;

    /// @dev A new order in the place of `old`. `forLots` has 71 bits.
    function replacedBy(Order old, uint256 inRound, Side onSide, uint256 atTick, uint256 forLots)
        internal
        pure
        returns (Order)
    {
        return Order.wrap(
            Order.unwrap(old) >> NONCES_SHIFT << NONCES_SHIFT | forLots << LOTS_SHIFT | atTick << TICK_SHIFT
                | uint256(onSide) << SIDE_SHIFT | inRound << ROUND_SHIFT | uint256(ICallMarket.Status.Open)
        );
    }

    /// @dev An open order, once it is cancelled or claimed.
    function ended(Order order, ICallMarket.Status how, uint256 filledLots) internal pure returns (Order) {
        return Order.wrap(Order.unwrap(order) & ~STATUS_MASK | uint256(how) | (filledLots & 1) << ODD_SHIFT);
    }

    function nonces(Order order) internal pure returns (Nonces) {
        return Nonces.wrap(Order.unwrap(order) >> NONCES_SHIFT);
    }

    function withNonces(Order order, Nonces spent) internal pure returns (Order) {
        return Order.wrap(Order.unwrap(order) & type(uint128).max | Nonces.unwrap(spent) << NONCES_SHIFT);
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
        return (Order.unwrap(order) >> LOTS_SHIFT) & (1 << 71) - 1;
    }

    /// @dev What a claimed order took: its share rounded down, or one lot more.
    function filled(Order order, uint256 roundedDown) internal pure returns (uint256) {
        return roundedDown + ((Order.unwrap(order) >> ODD_SHIFT ^ roundedDown) & 1);
    }
}
