// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IFixedTick} from "./IFixedTick.sol";
import {IPairMarket} from "./IPairMarket.sol";

/// @notice Holds a market's tick size.
/// @dev A market lists this as its first base, so that `TICK_SIZE` is set before `PairMarket`'s constructor reads it
/// through `_tickSize`, which the market overrides.
abstract contract FixedTick is IFixedTick {
    uint256 internal immutable TICK_SIZE;

    constructor(uint256 size) {
        require(size != 0, IPairMarket.InvalidParameter("tickSize"));
        TICK_SIZE = size;
    }

    /// @inheritdoc IFixedTick
    function tickSize() external view returns (uint256) {
        return TICK_SIZE;
    }
}
