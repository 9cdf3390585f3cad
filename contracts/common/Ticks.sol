// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @notice The five-digit price grid: every decimal of five significant digits, over eleven decades.
/// @dev A tick counts grid prices from the lowest. `step` is the gap between the two lowest, a power of ten. So the
/// lowest price is 10,000 steps, and the gap grows tenfold with each decade.
library Ticks {
    uint256 internal constant FIRST_MANTISSA = 10_000;
    uint256 internal constant PER_DECADE = 90_000;
    uint256 internal constant DECADES = 11;
    /// @dev A market with a tick size has as many ticks.
    uint256 internal constant MAX_TICK = DECADES * PER_DECADE;

    /// @dev `tick` is at most `MAX_TICK`.
    function toPrice(uint256 tick, uint256 step) internal pure returns (uint256) {
        unchecked {
            return (FIRST_MANTISSA + tick % PER_DECADE) * 10 ** (tick / PER_DECADE) * step;
        }
    }

    /// @dev The highest tick at or below the mean of two ticks' prices.
    function midpointRoundedDown(uint256 low, uint256 high, uint256 step) internal pure returns (uint256 tick) {
        unchecked {
            (tick,) = roundDown((toPrice(low, step) + toPrice(high, step)) / 2, step);
        }
    }

    /// @dev The highest tick at or below `price`, and its own price. `price` is within the grid's range.
    function roundDown(uint256 price, uint256 step) internal pure returns (uint256 tick, uint256 rounded) {
        unchecked {
            // A binary search for the decade. `step` becomes the gap between prices there.
            uint256 decade;
            if (price >= step * (FIRST_MANTISSA * 1e8)) (step, decade) = (step * 1e8, 8);
            else if (price >= step * (FIRST_MANTISSA * 1e4)) (step, decade) = (step * 1e4, 4);
            if (price >= step * (FIRST_MANTISSA * 1e2)) (step, decade) = (step * 1e2, decade + 2);
            if (price >= step * (FIRST_MANTISSA * 1e1)) (step, decade) = (step * 1e1, decade + 1);

            // slither-disable-next-line divide-before-multiply (that is the rounding down)
            uint256 mantissa = price / step;
            return (decade * PER_DECADE + mantissa - FIRST_MANTISSA, mantissa * step);
        }
    }
}
