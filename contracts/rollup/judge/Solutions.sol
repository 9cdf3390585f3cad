// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SignedMath} from "@openzeppelin/contracts/utils/math/SignedMath.sol";

import {Terms} from "../IOneStep.sol";
import {Reader, Readers} from "../Reader.sol";
import {Limits} from "./Limits.sol";

/// @dev One unit's price is `mantissa * 10^exponent`.
struct Valuation {
    uint256 mantissa;
    int256 exponent;
    uint256 rank;
}

/// @dev The pair's offers sell `amount` between them, in the order of their keys.
/// @param withholds The last unit buys nothing.
/// @param inPurchases `amount` is what the offers buy, and they sell up to the unit that would pass it.
struct Trade {
    uint256 sell;
    uint256 buy;
    uint64 amount;
    bool withholds;
    bool inPurchases;
}

/// @dev Units bought for each unit sold, after the commission. Both parts are under 10^49, so a product with an amount,
/// or with `Limits.SCALE`, is under 10^73 and fits.
struct Rate {
    uint256 numerator;
    uint256 denominator;
}

using {Solutions.boughtRoundedDown, Solutions.highestAllowed, Solutions.highestForced} for Rate global;
using {Solutions.totals} for Trade global;

/// @notice On the wire a solution is the number of trades, a valuation for each token, then the trades.
library Solutions {
    uint256 internal constant COUNT_BYTES = 2;
    uint256 internal constant VALUATION_BYTES = 8;
    uint256 internal constant TRADE_BYTES = 10;

    uint256 private constant WHOLE = 1e15;
    uint256 private constant LEAST_MANTISSA = 1e11;
    uint64 private constant WITHHOLDS = 1 << 63;
    uint256 private constant IN_PURCHASES = 0x80;

    /// @dev The units of each of its two tokens that rounding a pair's trade can leave over.
    uint256 private constant ROUNDING_PER_PAIR = 2;

    /// @dev Exponents further apart give a rate beyond every limit, and any such rate acts as this one does.
    uint256 private constant WIDEST_GAP = 22;

    function valuationOf(bytes memory valuations, uint256 token) internal pure returns (Valuation memory valuation) {
        Reader memory fields = Reader({data: valuations, offset: token * VALUATION_BYTES});
        valuation.mantissa = fields.number(5);
        // forge-lint: disable-next-line(unsafe-typecast)
        valuation.exponent = int16(uint16(fields.number(2)));
        valuation.rank = fields.number(1);
    }

    function isWellFormed(Valuation memory valuation) internal pure returns (bool) {
        return valuation.mantissa >= LEAST_MANTISSA && valuation.mantissa < 10 * LEAST_MANTISSA;
    }

    function decodeTrade(bytes memory data) internal pure returns (Trade memory trade) {
        Reader memory fields = Readers.over(data);
        trade.sell = fields.number(1);
        uint256 buy = fields.number(1);
        (trade.buy, trade.inPurchases) = (buy & ~IN_PURCHASES, buy >= IN_PURCHASES);
        uint64 word = fields.amount();
        (trade.amount, trade.withholds) = (word & ~WITHHOLDS, word >= WITHHOLDS);
    }

    /// @dev What the pair's offers sell, and the most that they buy. A trade that withholds must have an amount.
    function totals(Trade memory trade, Rate memory rate) internal pure returns (uint256 sold, uint256 bought) {
        uint256 amount = trade.amount;
        if (trade.inPurchases) return (Math.ceilDiv((amount + 1) * rate.denominator, rate.numerator), amount);
        return (amount, boughtRoundedDown(rate, trade.withholds ? amount - 1 : amount));
    }

    /// @dev Rule 5's bound on a token of which `sold` units are sold: twice the commission, and the rounding.
    function mostSurplus(Terms memory terms, uint256 sold) internal pure returns (uint256) {
        uint256 pairs = 2 * (terms.minimums.length - 1);
        return commissionOn(terms, 2 * sold) + ROUNDING_PER_PAIR * pairs;
    }

    function commissionOn(Terms memory terms, uint256 sold) internal pure returns (uint256) {
        return sold * terms.commission / WHOLE;
    }

    function rateBetween(Terms memory terms, Valuation memory sell, Valuation memory buy)
        internal
        pure
        returns (Rate memory rate)
    {
        uint256 gap = SignedMath.abs(sell.exponent - buy.exponent);
        uint256 factor = 10 ** (gap < WIDEST_GAP ? gap : WIDEST_GAP);
        rate = Rate({numerator: sell.mantissa * (WHOLE - terms.commission), denominator: buy.mantissa * WHOLE});
        if (sell.exponent >= buy.exponent) rate.numerator *= factor;
        else rate.denominator *= factor;
    }

    function boughtRoundedDown(Rate memory rate, uint256 sold) internal pure returns (uint256) {
        return sold * rate.numerator / rate.denominator;
    }

    /// @dev The highest limit that may trade: `limit <= rate`.
    function highestAllowed(Rate memory rate) internal pure returns (uint256) {
        return Limits.roundedDown(rate.numerator * Limits.SCALE / rate.denominator);
    }

    /// @dev The highest limit that must trade: `limit < (1 - tolerance) * rate`.
    function highestForced(Rate memory rate, Terms memory terms) internal pure returns (uint256) {
        // slither-disable-next-line divide-before-multiply (10^24 / 10^15 is exact)
        uint256 floor = rate.numerator * (WHOLE - terms.tolerance) * (Limits.SCALE / WHOLE);
        return Limits.roundedDown((floor - 1) / rate.denominator);
    }
}
