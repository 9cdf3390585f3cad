// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Side} from "../common/IPairMarket.sol";

/// @notice What a resting order's id says.
///
///     | 32 bits: offset | 160: owner | 11: zero | 1: side | 20: tick | 32: place in its price's queue |
///
/// An order is stored under its own id, unless it took over the slot of one that it replaced. Then its offset leads
/// from the rest of its id to that slot's key:
///
///     | 1 bit: the other side | 12: ticks, signed | 19: places, signed |
///
/// @dev A slot holds its order's offset too. For one offset no two ids lead to the same key, so only the order's own id
/// matches both. And a queue never gives a place out twice, so no id comes back.
library OrderIds {
    // forge-lint: disable-start(unsafe-typecast)
    function pack(address owner, uint256 level, uint256 place) internal pure returns (uint256) {
        return uint256(uint160(owner)) << 64 | level << 32 | place;
    }

    /// @dev `id` has no offset yet. It gets the one that leads to `slot`, or none if that is out of reach.
    function storedAt(uint256 id, uint256 slot) internal pure returns (uint256) {
        unchecked {
            uint256 offset = ((id ^ slot) >> 52 & 1) << 31 | (tickOf(slot) - tickOf(id) & 0xfff) << 19
                | placeOf(slot) - placeOf(id) & 0x7ffff;
            uint256 moved = offset << 224 | id;
            return slotOf(moved) == slot ? moved : id;
        }
    }

    function slotOf(uint256 id) internal pure returns (uint256) {
        // Only saves gas.
        if (offsetOf(id) == 0) return id;
        unchecked {
            (int256 ticks, int256 places) = (int256(id << 1) >> 244, int256(id << 13) >> 237);
            return (uint224(id) ^ id >> 255 << 52) + uint256((ticks << 32) + places);
        }
    }

    function offsetOf(uint256 id) internal pure returns (uint32) {
        return uint32(id >> 224);
    }

    function ownerOf(uint256 id) internal pure returns (address) {
        return address(uint160(id >> 64));
    }

    // forge-lint: disable-end(unsafe-typecast)

    /// @dev The side and the tick together.
    function levelOf(uint256 id) internal pure returns (uint256) {
        return id >> 32 & type(uint32).max;
    }

    function sideOf(uint256 id) internal pure returns (Side) {
        return Side(id >> 52 & 1);
    }

    function tickOf(uint256 id) internal pure returns (uint256) {
        return id >> 32 & 0xfffff;
    }

    function placeOf(uint256 id) internal pure returns (uint256) {
        return id & type(uint32).max;
    }
}
