// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {IBatchExchange, Listing} from "./IBatchExchange.sol";
import {Outcomes} from "./Outcome.sol";

/// @dev What the orders that one call verifies do with one token.
/// @param orders Those that sell or buy it, whether or not they trade.
/// @param oneAtomSales The part of `sold` that went in sales which buy exactly one atom.
/// @param soldForNothing Whether some sale of it buys no atom.
struct Tally {
    uint256 sold;
    uint256 bought;
    uint256 orders;
    uint256 oneAtomSales;
    bool soldForNothing;
}

/// @dev The sum of a token's tallies. Its second slot is rarely anything but zero.
struct Turnover {
    uint112 sold;
    uint120 bought;
    uint24 orders;
    uint112 oneAtomSales;
    bool soldForNothing;
}

using Turnovers for Turnover global;

/// @notice The rules about what a solution leaves over of a token, and the prover's share of that.
library Turnovers {
    // forge-lint: disable-start(unsafe-typecast)
    /// @dev What is sold is locked in the vault, so it fits 112 bits. `bought` and `orders` stop at their greatest
    /// values: the first is then more than was sold, and the second only makes rule 5 stricter.
    function add(Turnover storage turnover, Tally memory tally) internal {
        unchecked {
            turnover.sold += uint112(tally.sold);
            turnover.bought = uint120(Math.min(turnover.bought + tally.bought, type(uint120).max));
            turnover.orders = uint24(Math.min(turnover.orders + tally.orders, type(uint24).max));
            turnover.oneAtomSales += uint112(tally.oneAtomSales);
        }
        if (tally.soldForNothing) turnover.soldForNothing = true;
    }

    // forge-lint: disable-end(unsafe-typecast)

    /// @dev The call that ends a verification keeps the totals in its own tally, and so stores nothing.
    function addTo(Turnover storage turnover, Tally memory tally) internal view {
        unchecked {
            tally.sold += turnover.sold;
            tally.bought += turnover.bought;
            tally.orders += turnover.orders;
            tally.oneAtomSales += turnover.oneAtomSales;
        }
        if (turnover.soldForNothing) tally.soldForNothing = true;
    }

    /// @dev Rule 5, only the commission is left over. Call it once rule 3 holds, so that nothing here overflows.
    ///
    /// Exact prices and fractions of atoms would leave `commission` of what is sold. Rule 3 lets a solution fall short
    /// of that by as much again, and this lets it go over by the same. Whole atoms add under two for each order. That
    /// allowance names no price, so no price can raise it in atoms. A sale may also be raised until it buys one atom,
    /// which the minimums keep to about `commission / 2` of its order.
    /// @return paid The prover's pay, rounded down. A wash trade raises it by no more than it costs. The rest of the
    /// surplus goes to nobody, since whoever could get it would gain by making it large.
    function requireFair(Tally memory total, Listing storage listing, uint256 commission)
        internal
        view
        returns (uint256 paid)
    {
        unchecked {
            uint256 sold = total.sold;
            uint256 surplus = sold - total.bought;
            uint256 most = 2 * commission * sold / Outcomes.WHOLE + 2 * total.orders + total.oneAtomSales;
            if (surplus > most) revert IBatchExchange.SurplusTooLarge(listing.token, surplus, most);
            if (surplus != 0 && total.soldForNothing) revert IBatchExchange.SoldForNothing(listing.token);
            return Math.min(surplus, commission * sold / Outcomes.WHOLE);
        }
    }
}
