// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Side} from "../common/IPairMarket.sol";
import {Ticks} from "../common/Ticks.sol";
import {DepthTree} from "./DepthTree.sol";

/// @dev All that a round's claims need, in one word. Zero means that nothing traded.
///
///     | 1: unused | 1: margin side | 20: margin tick | 20: price tick | 1: traded |
///     | 71: lots at the margin | 71: of those, filled | 71: of those, claimed |
type Clearing is uint256;

using Clearings for Clearing global;

/// @notice The call market's clearing rule.
library Clearings {
    using DepthTree for DepthTree.Tree;

    /// @dev The most lots on one side of one price.
    uint256 internal constant MAX_LOTS = (1 << 71) - 1;

    uint256 private constant TICK_MASK = (1 << 20) - 1;
    uint256 private constant FILLED_SHIFT = 71;
    uint256 private constant TOTAL_SHIFT = 142;
    uint256 private constant TRADED = 1 << 213;
    uint256 private constant PRICE_SHIFT = 214;
    uint256 private constant MARGIN_SHIFT = 234;
    uint256 private constant SIDE_SHIFT = 254;

    /// @dev Line up all lots by rising price, asks before bids at equal prices, and cut the line after as many lots as
    /// are bid in all. Then
    ///
    ///     asks before the cut = all bids - bids before the cut = bids after the cut,
    ///
    /// so those asks trade with those bids, and no ask or bid that is left over crosses another. The last lot before
    /// the cut is the highest of the filled asks and unfilled bids: that is `low`. The first lot after the cut is the
    /// lowest of the filled bids and unfilled asks: that is `high`.
    /// @param hasFixedTick Whether prices are evenly spaced, so that the middle tick has the middle price.
    /// @return clearing The result.
    /// @return volume In lots.
    function find(DepthTree.Tree storage tree, uint256 root, uint256 step, bool hasFixedTick)
        internal
        view
        returns (Clearing clearing, uint256 volume)
    {
        uint256 allBids = tree.totalBids(root);
        if (allBids == 0) return (Clearing.wrap(0), 0);

        DepthTree.Place memory cut = tree.locate(root, allBids);
        (uint256 bids, uint256 asks) = tree.level(cut.tick);
        bool splitsAsks = cut.offset < asks;
        uint256 lotsAfter;
        // The tree's sums have 120 bits, and the cut is within this tick's lots.
        unchecked {
            volume = cut.asksBelow + (splitsAsks ? cut.offset : asks);
            lotsAfter = asks + bids - cut.offset;
        }
        if (volume == 0) return (Clearing.wrap(0), 0);

        uint256 tick = cut.tick;
        if (lotsAfter == 0) {
            uint256[] memory high = new uint256[](1);
            // slither-disable-next-line unused-return (the tick comes back in `high`)
            tree.list(root, cut.tick + 1, high);
            tick = hasFixedTick ? (cut.tick + high[0]) / 2 : Ticks.midpointRoundedDown(cut.tick, high[0], step);
        }
        clearing = splitsAsks
            ? _pack(tick, cut.tick, Side.Ask, cut.offset, asks)
            : _pack(tick, cut.tick, Side.Bid, lotsAfter, bids);
    }

    /// @dev Settles an order. At the margin, where `F` of `T` lots filled and `C` have been claimed, it takes
    /// `floor((C + lots) * F / T) - floor(C * F / T)`. These shares add up to exactly `F` in any order of claims.
    /// @return filled The order's fill, in lots.
    /// @return updated The clearing to store.
    function take(Clearing clearing, Side side, uint256 tick, uint256 lots)
        internal
        pure
        returns (uint256 filled, Clearing updated)
    {
        if (!_isShared(clearing, side, tick)) return (fillRoundedDown(clearing, side, tick, lots), clearing);
        // The orders at the margin add up to `T`, which has 71 bits.
        unchecked {
            uint256 claimed = Clearing.unwrap(clearing) & MAX_LOTS;
            filled = _shareRoundedDown(clearing, claimed + lots) - _shareRoundedDown(clearing, claimed);
            updated = Clearing.wrap(Clearing.unwrap(clearing) + lots);
        }
    }

    /// @dev An order's fill in lots, short of the odd lot that `take` may add.
    function fillRoundedDown(Clearing clearing, Side side, uint256 tick, uint256 lots) internal pure returns (uint256) {
        if (!traded(clearing)) return 0;
        uint256 margin = marginTick(clearing);
        if (tick == margin && side == marginSide(clearing)) return _shareRoundedDown(clearing, lots);
        return (side == Side.Bid ? tick >= margin : tick <= margin) ? lots : 0;
    }

    function traded(Clearing clearing) internal pure returns (bool) {
        return Clearing.unwrap(clearing) != 0;
    }

    function priceTick(Clearing clearing) internal pure returns (uint256) {
        return (Clearing.unwrap(clearing) >> PRICE_SHIFT) & TICK_MASK;
    }

    function marginTick(Clearing clearing) internal pure returns (uint256) {
        return (Clearing.unwrap(clearing) >> MARGIN_SHIFT) & TICK_MASK;
    }

    function marginSide(Clearing clearing) internal pure returns (Side) {
        return Side(Clearing.unwrap(clearing) >> SIDE_SHIFT);
    }

    function marginTotal(Clearing clearing) internal pure returns (uint256) {
        return (Clearing.unwrap(clearing) >> TOTAL_SHIFT) & MAX_LOTS;
    }

    function marginFilled(Clearing clearing) internal pure returns (uint256) {
        return (Clearing.unwrap(clearing) >> FILLED_SHIFT) & MAX_LOTS;
    }

    /// @dev Whether the order is in a level that filled in part.
    function _isShared(Clearing clearing, Side side, uint256 tick) private pure returns (bool) {
        return tick == marginTick(clearing) && side == marginSide(clearing) && marginFilled(clearing) != 0
            && marginFilled(clearing) != marginTotal(clearing);
    }

    function _shareRoundedDown(Clearing clearing, uint256 lots) private pure returns (uint256) {
        unchecked {
            return lots * marginFilled(clearing) / marginTotal(clearing);
        }
    }

    function _pack(uint256 price, uint256 margin, Side side, uint256 filled, uint256 total)
        private
        pure
        returns (Clearing)
    {
        return Clearing.wrap(
            uint256(side) << SIDE_SHIFT | margin << MARGIN_SHIFT | price << PRICE_SHIFT | TRADED | total << TOTAL_SHIFT
                | filled << FILLED_SHIFT
        );
    }
}
