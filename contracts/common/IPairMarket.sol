// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IVault} from "./IVault.sol";

enum Side {
    Bid,
    Ask
}

/// @param lot Every amount is a multiple of this many base atoms.
/// @param minOrder The least that an order is worth at its own limit, in quote atoms.
/// @param minPrice The lowest price, a power of ten from 1e4 to 1e24. The highest is 1e11 times as much. On a
/// market with a tick size it is any multiple of that, and the highest is 990,000 ticks above it, at most 1e35.
struct Terms {
    address base;
    address quote;
    uint8 baseDecimals;
    uint8 quoteDecimals;
    uint256 lot;
    uint256 minOrder;
    uint256 minPrice;
}

/// @notice What every market in one pair of tokens has.
/// @dev An amount is in base atoms. A value is in quote atoms. A price is whole quote tokens per whole base token,
/// times 1e18: 2345.6 is `2345.6e18` whatever the tokens' decimals. It has at most five significant digits, unless the
/// market has a tick size (`IFixedTick`).
interface IPairMarket is IVault {
    event OrderPlaced(address indexed owner, uint256 indexed id, Side side, uint256 amount, uint256 price);
    event OrderCancelled(address indexed owner, uint256 indexed id);

    error InvalidParameter(string name);
    error PriceOutOfRange(uint256 price, uint256 lowest, uint256 highest);
    error PriceOffGrid(uint256 price, uint256 below, uint256 above);
    error AmountOffLot(uint256 amount, uint256 lot);
    error AmountTooLarge(uint256 amount, uint256 maximum);
    error OrderTooSmall(uint256 value, uint256 minimum);
    error OrderExpired(uint256 expiry, uint256 time);
    error OrderNotOpen(uint256 id);
    error NotOrderOwner(uint256 id, address owner);

    /// @notice The kind of market, such as "call".
    function venue() external pure returns (string memory);

    function terms() external view returns (Terms memory);

    /// @notice The time of deployment. No event of this market is older.
    function deployedAt() external view returns (uint256);

    /// @notice What a bid locks at its limit, and what a buyer pays.
    function costRoundedUp(uint256 amount, uint256 price) external view returns (uint256 value);

    /// @notice What a seller receives.
    function proceedsRoundedDown(uint256 amount, uint256 price) external view returns (uint256 value);
}
