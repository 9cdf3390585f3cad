// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

/// @notice The price grid: every decimal of five significant digits, over eleven decades.
/// @dev A tick counts grid prices from the lowest. `step` is the gap between the two lowest, a power of ten. So the
/// lowest price is 10,000 steps, and the gap grows tenfold with each decade.
library Ticks {
    uint256 internal constant FIRST_MANTISSA = 10_000;
    uint256 internal constant PER_DECADE = 90_000;
    uint256 internal constant DECADES = 11;
    uint256 internal constant MAX_TICK = DECADES * PER_DECADE;

    /// @dev `tick` is at most `MAX_TICK`.
    function toPrice(uint256 tick, uint256 step) internal pure returns (uint256) {
        unchecked {
            return (FIRST_MANTISSA + tick % PER_DECADE) * 10 ** (tick / PER_DECADE) * step;
        }
    }

    /// @dev The highest tick at or below `price`, which lies between the prices of ticks 0 and `MAX_TICK`.
    function toTickRoundedDown(uint256 price, uint256 step) internal pure returns (uint256) {
        unchecked {
            uint256 steps = price / step;
            uint256 decade = Math.log10(steps / FIRST_MANTISSA);
            return decade * PER_DECADE + steps / 10 ** decade - FIRST_MANTISSA;
        }
    }
}
