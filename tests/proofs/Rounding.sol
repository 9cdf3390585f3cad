// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Listing} from "../../contracts/batch/IBatchExchange.sol";
import {Tally, Turnovers} from "../../contracts/batch/Turnover.sol";
import {Clearing} from "../../contracts/call/Clearing.sol";
import {Side, Terms} from "../../contracts/common/IPairMarket.sol";
import {given} from "./Cheats.sol";
import {PairVault} from "./Vaults.sol";

/// @notice Rounding and pro rata. A solver decides products and quotients of symbols only when they are narrow, so
/// each proof covers the range that it names, and no more.
contract Rounding {
    PairVault private _market;
    Listing private _listing;

    function setUp() external {
        _market = new PairVault(Terms(address(0xba5e), address(0xc0de), 0, 17, 1, 1, 1e4));
    }

    /// @dev For up to 255 atoms worth 1990.5 each, a buyer's cost is rounded up and a seller's proceeds down.
    /// @custom:fault common/PairMarket.sol: `+ SCALE_DOWN - 1)` -> `+ SCALE_DOWN)`
    function check_costAndProceeds(uint256 bits) external view {
        uint256 amount = bits & 255;
        uint256 cost = _market.costRoundedUp(amount, 19_905);
        uint256 proceeds = _market.proceedsRoundedDown(amount, 19_905);
        assert(cost == proceeds + amount % 2 && cost + proceeds == 3981 * amount);
    }

    /// @dev On a level of 64 lots of which 27 fill, a claim gets what it adds to the rounded share of all the claims so
    /// far. So the shares add up to exactly 27, in whatever order they are claimed.
    /// @custom:fault call/Clearing.sol: `claimed + lots) - _shareRoundedDown(clearing, claimed)` -> `lots)`
    function check_sharesAddUp(uint256 bits) external pure {
        (uint256 claimed, uint256 lots) = (bits & 63, bits >> 8 & 127);
        given(claimed + lots <= 64);
        uint256 level = 1 << 213 | 64 << 142 | 27 << 71;
        (uint256 share, Clearing updated) = Clearing.wrap(level | claimed).take(Side.Bid, 0, lots);
        assert(share <= lots && share == 27 * (claimed + lots) / 64 - 27 * claimed / 64);
        assert(Clearing.unwrap(updated) == level | claimed + lots);
    }

    /// @dev On up to 65,535 atoms, a prover is paid from the surplus, and at most its commission of a thousandth.
    /// @custom:fault batch/Turnover.sol: `Math.min(surplus, commission * sold / Outcomes.WHOLE)` -> `surplus`
    function check_proversPay(uint16 sold, uint16 bought, uint8 orders) external view {
        given(bought <= sold);
        Tally memory total;
        (total.sold, total.bought, total.orders) = (sold, bought, orders);
        uint256 paid = Turnovers.requireFair(total, _listing, 1e12);
        assert(paid <= sold - bought && 1000 * paid <= sold);
    }
}
