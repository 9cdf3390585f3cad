// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Side} from "../common/IPairMarket.sol";
import {Ticks} from "../common/Ticks.sol";

/// @dev An order as the close works on it. `lots` is what is left to trade.
struct QueuedOrder {
    address owner;
    uint24 number;
    uint72 lots;
    uint24 tick;
}

/// @notice An order as a queue holds it: a priority, and one word.
///
///     | 160 bits: owner | 24 bits: number | 72 bits: lots |
library QueuedOrders {
    function priority(QueuedOrder memory order, Side side) internal pure returns (uint64) {
        return _flipped(side, order.tick);
    }

    function word(QueuedOrder memory order) internal pure returns (uint256) {
        return uint256(uint160(order.owner)) << 96 | uint256(order.number) << 72 | order.lots;
    }

    // forge-lint: disable-start(unsafe-typecast)
    function unpack(Side side, uint64 itsPriority, uint256 itsWord) internal pure returns (QueuedOrder memory) {
        return QueuedOrder({
            owner: address(uint160(itsWord >> 96)),
            number: uint24(itsWord >> 72),
            lots: uint72(itsWord),
            tick: _flipped(side, itsPriority)
        });
    }

    /// @dev The highest bid and the lowest ask go first. This turns a tick into a priority, and back.
    function _flipped(Side side, uint256 tick) private pure returns (uint24) {
        assert(tick <= Ticks.MAX_TICK);
        return uint24(side == Side.Bid ? tick : Ticks.MAX_TICK - tick);
    }
    // forge-lint: disable-end(unsafe-typecast)
}
