// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @notice What a market adds if its prices are the multiples of a tick size. Both views give prices times 1e18.
/// @dev A market on the five-digit grid has neither function.
interface IFixedTick {
    /// @notice The gap between neighbouring prices. Every price is a multiple of it.
    function tickSize() external view returns (uint256);

    /// @notice The lowest price, which is the terms' `minPrice`, and the highest, which is 990,000 ticks above it.
    function priceRange() external view returns (uint256 lowest, uint256 highest);
}
