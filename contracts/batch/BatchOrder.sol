// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IBatchExchange, Limit} from "./IBatchExchange.sol";

/// @dev An order in one word, so that checking it takes one read. Zero or `VACANT` once it is cancelled.
///
///     | 32 bits: trader's number | 90: maxBuy | 90: maxSell | 23: limit code | 6: sell | 6: buy |
///
/// An amount is 86 bits of digits under 4 of a power of ten.
type BatchOrder is uint256;

using BatchOrders for BatchOrder global;

library BatchOrders {
    int256 internal constant LOWEST_EXPONENT = -44;
    uint256 internal constant FIRST_MANTISSA = 10_000;
    uint256 internal constant PER_DECADE = 90_000;
    /// @dev No order, in a slot that stays in use.
    BatchOrder internal constant VACANT = BatchOrder.wrap(1 << 255);

    int256 private constant HIGHEST_EXPONENT = 35;
    uint256 private constant MOST_DIGITS = (1 << 86) - 1;

    // forge-lint: disable-start(unsafe-typecast)
    function pack(
        uint256 number,
        uint256 sells,
        uint256 buys,
        uint256 mostSold,
        uint256 mostBought,
        Limit calldata least
    ) internal pure returns (BatchOrder) {
        require(isLimit(least), IBatchExchange.InvalidLimit(least.mantissa, least.exponent));
        uint256 code;
        unchecked {
            code = uint256(least.exponent - LOWEST_EXPONENT) * PER_DECADE + least.mantissa - FIRST_MANTISSA;
        }
        return BatchOrder.wrap(
            number << 215 | _packAmount(mostBought) << 125 | _packAmount(mostSold) << 35 | code << 12 | sells << 6
                | buys
        );
    }

    function isLimit(Limit calldata least) internal pure returns (bool) {
        (uint256 mantissa, int256 exponent) = (least.mantissa, least.exponent);
        return mantissa >= FIRST_MANTISSA && mantissa < 10 * FIRST_MANTISSA && exponent >= LOWEST_EXPONENT
            && exponent <= HIGHEST_EXPONENT;
    }

    function isAmount(uint256 amount) internal pure returns (bool) {
        // Only saves gas.
        if (amount <= MOST_DIGITS) return true;
        (uint256 digits,) = _split(amount);
        return digits <= MOST_DIGITS;
    }

    function limit(BatchOrder order) internal pure returns (Limit memory) {
        uint256 code = limitCode(order);
        return Limit({
            mantissa: uint32(FIRST_MANTISSA + code % PER_DECADE),
            exponent: int8(int256(code / PER_DECADE) + LOWEST_EXPONENT)
        });
    }

    function sell(BatchOrder order) internal pure returns (uint8) {
        return uint8(BatchOrder.unwrap(order) >> 6 & 63);
    }

    function buy(BatchOrder order) internal pure returns (uint8) {
        return uint8(BatchOrder.unwrap(order) & 63);
    }

    function exists(BatchOrder order) internal pure returns (bool) {
        return int256(BatchOrder.unwrap(order)) > 0;
    }

    // forge-lint: disable-end(unsafe-typecast)

    /// @dev Codes are in the order of their limits.
    function limitCode(BatchOrder order) internal pure returns (uint256) {
        return BatchOrder.unwrap(order) >> 12 & (1 << 23) - 1;
    }

    function maxSell(BatchOrder order) internal pure returns (uint256) {
        return _unpackAmount(BatchOrder.unwrap(order) >> 35);
    }

    function maxBuy(BatchOrder order) internal pure returns (uint256) {
        return _unpackAmount(BatchOrder.unwrap(order) >> 125);
    }

    function trader(BatchOrder order) internal pure returns (uint256) {
        return BatchOrder.unwrap(order) >> 215;
    }

    function _packAmount(uint256 amount) private pure returns (uint256) {
        // Only saves gas.
        if (amount <= MOST_DIGITS) return amount;
        (uint256 digits, uint256 power) = _split(amount);
        require(digits <= MOST_DIGITS, IBatchExchange.InvalidAmount(amount));
        return power << 86 | digits;
    }

    /// @dev Takes off as many final zeros as it must and can. An amount of over 112 bits keeps them all.
    function _split(uint256 amount) private pure returns (uint256 digits, uint256 power) {
        if (amount >> 112 != 0) return (amount, 0);
        unchecked {
            for (digits = amount; digits > MOST_DIGITS && digits % 10 == 0; digits /= 10) {
                ++power;
            }
        }
    }

    function _unpackAmount(uint256 bits) private pure returns (uint256) {
        unchecked {
            return (bits & MOST_DIGITS) * 10 ** (bits >> 86 & 15);
        }
    }
}
