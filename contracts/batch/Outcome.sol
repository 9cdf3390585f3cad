// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {BatchOrder, BatchOrders} from "./BatchOrder.sol";
import {IBatchExchange, Solution, Valuation} from "./IBatchExchange.sol";

/// @dev What a solution means for the orders that sell one token for another.
/// @param numerator With `denominator`, the rate: atoms bought for each atom sold.
/// @param barredFrom Limit codes from this one up are above the rate.
/// @param optionalFrom Limit codes below this one must trade.
/// @param rankStep The rank of the token bought, less that of the token sold.
/// @param margin The marginal order's limit code and index, or zero if the solution has no margin for the pair.
/// @param form With `amount`, what the marginal order trades.
/// @param place `sell * tokens + buy`.
/// @param orders How many of the pair's orders this call has verified. `sold` and `bought` are their sums.
struct Pair {
    uint256 numerator;
    uint256 denominator;
    uint256 barredFrom;
    uint256 optionalFrom;
    int256 rankStep;
    uint256 margin;
    uint256 form;
    uint256 amount;
    uint256 place;
    uint256 orders;
    uint256 sold;
    uint256 bought;
}

/// @dev A solution, unpacked for one call. A pair's place in the two tables is `sell * tokens + buy`.
/// @param margins The solution's 24 bytes for the pair, or zero.
/// @param pairAt One more than the pair's place in `pairs`, or zero until an order needs it.
struct Outcome {
    Valuation[] valuations;
    uint256[] margins;
    uint256[] pairAt;
    Pair[] pairs;
    uint256 pairsUsed;
    uint256 commission;
    uint256 tolerance;
}

using Outcomes for Outcome global;

/// @notice Derives each order's fill from a solution.
library Outcomes {
    uint256 internal constant WHOLE = 1e15;

    uint256 internal constant MARGIN_BYTES = 24;
    uint256 private constant FIRST_MANTISSA = 1e12;

    /// @dev A margin's forms, after the plain 0. `Solution` explains them.
    uint256 private constant WITHHOLDS = 1;
    uint256 private constant BUYS = 2;

    /// @dev Prices 46 decades apart put every limit on one side of the rate, and make one atom worth over 2^112 of the
    /// other token. Prices that are further apart therefore give the same verdict.
    int256 private constant MOST_DECADES = 46;

    /// @param orders How many will be looked up.
    function unpack(Solution calldata solution, uint256 tokens, uint256 orders, uint256 commission, uint256 tolerance)
        internal
        pure
        returns (Outcome memory outcome)
    {
        require(solution.valuations.length == tokens, IBatchExchange.MalformedSolution("valuations", tokens));
        outcome.valuations = solution.valuations;
        for (uint256 i; i < tokens; ++i) {
            uint256 mantissa = outcome.valuations[i].mantissa;
            if (mantissa < FIRST_MANTISSA || mantissa >= 10 * FIRST_MANTISSA) {
                revert IBatchExchange.MalformedSolution("mantissa", i);
            }
        }
        outcome.margins = _margins(solution.margins, outcome.valuations);
        outcome.pairAt = new uint256[](tokens * tokens);
        outcome.pairs = new Pair[](Math.min(orders, tokens * (tokens - 1)));
        (outcome.commission, outcome.tolerance) = (commission, tolerance);
    }

    /// @dev Where the order's pair is in `pairs`. Returning the pair itself would take new memory for each order.
    function pairOf(Outcome memory outcome, BatchOrder order) internal pure returns (uint256 index) {
        unchecked {
            uint256 place = order.sell() * outcome.valuations.length + order.buy();
            uint256 known = outcome.pairAt[place];
            if (known != 0) return known - 1;
            index = outcome.pairsUsed;
            Pair memory pair = outcome.pairs[index];
            outcome.pairAt[place] = ++outcome.pairsUsed;
            pair.place = place;
            setRate(
                pair,
                outcome.valuations[order.sell()],
                outcome.valuations[order.buy()],
                outcome.commission,
                outcome.tolerance
            );
            setMargin(pair, outcome.margins[place]);
        }
    }

    function setMargin(Pair memory pair, uint256 entry) internal pure {
        pair.margin = entry >> 120 & type(uint56).max;
        (pair.form, pair.amount) = (entry >> 112 & 255, entry & type(uint112).max);
    }

    /// @dev The margin that starts at this byte of a solution's, and its two tokens.
    function marginAt(bytes calldata packed, uint256 offset)
        internal
        pure
        returns (uint256 entry, uint256 sell, uint256 buy)
    {
        entry = uint192(bytes24(packed[offset:offset + MARGIN_BYTES]));
        (sell, buy) = tokensOf(entry);
    }

    function tokensOf(uint256 entry) internal pure returns (uint256 sell, uint256 buy) {
        return (entry >> 184, entry >> 176 & 255);
    }

    /// @dev The most that the order can sell. It has reached `maxBuy` when one more atom would pass it. But it can
    /// always sell one, for its `maxBuy`: otherwise an absurd price would "fill" it with nothing, and pass for an
    /// equilibrium.
    function capOf(Pair memory pair, BatchOrder order) internal pure returns (uint256 cap) {
        cap = order.maxSell();
        uint256 maxBuy = order.maxBuy();
        if (maxBuy != 0 && boughtRoundedDown(pair, cap) > maxBuy) cap = Math.max(_soldToPass(pair, maxBuy) - 1, 1);
    }

    /// @dev Rule 1, one price: the solution states no order's purchase, so none can have a rate of its own. And the
    /// second half of rule 4: it states one place in each pair's line, so none can be passed over.
    function fillOf(Pair memory pair, BatchOrder order, uint256 index)
        internal
        pure
        returns (uint256 sold, uint256 bought)
    {
        uint256 place = order.limitCode() << 32 | index;
        if (place > pair.margin) return (0, 0);
        if (place < pair.margin) {
            if (pair.form == BUYS && order.maxBuy() != 0) return _buying(pair, order, order.maxBuy());
            sold = capOf(pair, order);
        } else {
            if (pair.form == BUYS) return _buying(pair, order, pair.amount);
            sold = pair.amount;
            if (pair.form == WITHHOLDS) return (sold, boughtRoundedDown(pair, sold - 1));
        }
        bought = dueFor(pair, order, sold);
    }

    function dueFor(Pair memory pair, BatchOrder order, uint256 sold) internal pure returns (uint256 bought) {
        bought = boughtRoundedDown(pair, sold);
        if (sold == 1 && order.maxBuy() != 0) bought = Math.min(bought, order.maxBuy());
    }

    /// @dev A purchase too large for the arithmetic comes out as 2^160, which is more than any batch can sell.
    function boughtRoundedDown(Pair memory pair, uint256 sold) internal pure returns (uint256) {
        unchecked {
            // `sold` has 112 bits.
            if (pair.numerator < 1 << 144) return sold * pair.numerator / pair.denominator;
            if (sold != 0 && pair.numerator / pair.denominator >= (1 << 160) / sold) return 1 << 160;
            return Math.mulDiv(sold, pair.numerator, pair.denominator);
        }
    }

    /// @dev The order buys exactly `most`, for the atoms up to and including the one that would pass it. Where one atom
    /// buys many, this keeps the purchase from moving in steps that are larger than rule 5 allows.
    function _buying(Pair memory pair, BatchOrder order, uint256 most)
        private
        pure
        returns (uint256 sold, uint256 bought)
    {
        sold = order.maxSell();
        bought = boughtRoundedDown(pair, sold);
        if (bought > most) return (_soldToPass(pair, most), most);
    }

    /// @dev The fewest atoms that buy more than `bought`.
    function _soldToPass(Pair memory pair, uint256 bought) private pure returns (uint256) {
        return Math.mulDiv(bought + 1, pair.denominator, pair.numerator, Math.Rounding.Ceil);
    }

    function _margins(bytes calldata packed, Valuation[] memory valuations)
        private
        pure
        returns (uint256[] memory table)
    {
        uint256 tokens = valuations.length;
        table = new uint256[](tokens * tokens);
        require(packed.length % MARGIN_BYTES == 0, IBatchExchange.MalformedSolution("margins", packed.length));
        unchecked {
            for (uint256 offset; offset < packed.length; offset += MARGIN_BYTES) {
                (uint256 entry, uint256 sell, uint256 buy) = marginAt(packed, offset);
                uint256 form = entry >> 112 & 255;
                bool isValid = sell < tokens && buy < tokens && sell != buy && table[sell * tokens + buy] == 0
                    && valuations[sell].rank == valuations[buy].rank && form <= BUYS
                    && (form != WITHHOLDS || entry & type(uint112).max != 0);
                if (!isValid) revert IBatchExchange.MalformedSolution("margins", offset / MARGIN_BYTES);
                table[sell * tokens + buy] = entry;
            }
        }
    }

    // forge-lint: disable-start(unsafe-typecast)
    function setRate(
        Pair memory pair,
        Valuation memory sell,
        Valuation memory buy,
        uint256 commission,
        uint256 tolerance
    ) internal pure {
        unchecked {
            pair.rankStep = int16(uint16(buy.rank)) - int16(uint16(sell.rank));
            int256 decades = int256(sell.exponent) - buy.exponent;
            if (decades > MOST_DECADES) decades = MOST_DECADES;
            if (decades < -MOST_DECADES) decades = -MOST_DECADES;

            // Both are under 1e28, so with 46 more decades they still fit.
            (uint256 above, uint256 below) = ((WHOLE - commission) * sell.mantissa, WHOLE * buy.mantissa);
            pair.numerator = decades > 0 ? above * 10 ** uint256(decades) : above;
            pair.denominator = decades < 0 ? below * 10 ** uint256(-decades) : below;
            pair.barredFrom = _limitsBelow(above, below, decades, true);
            pair.optionalFrom = _limitsBelow(above * (WHOLE - tolerance), below * WHOLE, decades, false);
        }
    }

    /// @dev How many limit codes are under `above / below * 10^decades`, or with `orEqual` at most that. The fraction
    /// is between 1/40 and 10.
    function _limitsBelow(uint256 above, uint256 below, int256 decades, bool orEqual) private pure returns (uint256) {
        unchecked {
            (above, decades) = (above * 10_000, decades - 4);
            while (above / below < BatchOrders.FIRST_MANTISSA) (above, decades) = (above * 10, decades - 1);
            if (decades < BatchOrders.LOWEST_EXPONENT) return 0;
            uint256 code = uint256(decades - BatchOrders.LOWEST_EXPONENT) * BatchOrders.PER_DECADE + above / below
                - BatchOrders.FIRST_MANTISSA;
            return orEqual || above % below != 0 ? code + 1 : code;
        }
    }
    // forge-lint: disable-end(unsafe-typecast)
}
