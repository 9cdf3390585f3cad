// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {SegmentTree} from "../../contracts/book/SegmentTree.sol";
import {Clearing, Clearings} from "../../contracts/call/Clearing.sol";
import {DepthTree} from "../../contracts/call/DepthTree.sol";
import {Side} from "../../contracts/common/IPairMarket.sol";
import {given} from "./Cheats.sol";

/// @notice The trees' sums, for every amount at chosen places. halmos cannot index storage by a symbol.
contract Trees {
    using DepthTree for DepthTree.Tree;
    using SegmentTree for SegmentTree.Tree;

    /// @dev `NEAR` shares every node but its leaf with `LOW`, and `FAR` shares only the root.
    uint256 private constant LOW = 0x12340;
    uint256 private constant NEAR = 0x12344;
    uint256 private constant FAR = 0xa0000;

    SegmentTree.Tree private _segments;
    DepthTree.Tree private _depth;

    /// @dev The list grows past 32 items, where the tree gains a level. The sums wrap, as the tree's do.
    /// @custom:fault book/SegmentTree.sol: `tree.words[height << 32] = total` -> `tree.words[height << 32] = 0`
    function check_prefixSums(uint64[4] calldata amounts) external {
        unchecked {
            _segments.add(8, 2, amounts[0]);
            _segments.add(8, 3, amounts[1]);
            _segments.append(32, amounts[0] + amounts[1]);
            _segments.add(70, 3, amounts[2]);
            _segments.add(70, 36, amounts[3]);

            uint64 first = amounts[0] + amounts[1] + amounts[2];
            assert(_segments.sumBefore(2) == 0 && _segments.sumBefore(3) == amounts[0]);
            assert(_segments.sumBefore(4) == first && _segments.sumBefore(32) == first);
            assert(_segments.sumBefore(36) == first && _segments.sumBefore(37) == first + amounts[3]);
            assert(_segments.sumBefore(69) == first + amounts[3]);
        }
    }

    /// @custom:fault call/DepthTree.sol: `if (node != 0) tree.nodes[index] = node;` -> ``
    function check_depthSums(uint64 bid, uint64 ask, uint64 nearBid, uint64 farBid) external {
        given(bid != 0 && ask != 0 && nearBid != 0 && farBid != 0);
        uint256 root = _add(0, Side.Bid, LOW, bid);
        root = _add(_add(_add(root, Side.Ask, LOW, ask), Side.Bid, NEAR, nearBid), Side.Bid, FAR, farBid);
        assert(_depth.totalBids(root) == uint256(bid) + nearBid + farBid);

        root = _depth.remove(_depth.remove(root, Side.Bid, LOW, bid), Side.Bid, FAR, farBid);
        (uint256 bids, uint256 asks) = _depth.level(LOW);
        assert(_depth.totalBids(root) == nearBid && bids == 0 && asks == ask);
        assert(_depth.remove(_depth.remove(root, Side.Ask, LOW, ask), Side.Bid, NEAR, nearBid) == 0);
    }

    /// @dev A new round starts from a root of zero, over the last round's nodes.
    /// @custom:fault call/DepthTree.sol: `mul(sload(slot), and(shr(and(index, 15), parent), 1))` -> `sload(slot)`
    function check_oldNodesAreForgotten(uint64 oldBid, uint64 oldNearBid, uint64 bid) external {
        _add(_add(0, Side.Bid, LOW, oldBid), Side.Bid, NEAR, oldNearBid);
        (uint256 root, uint256 total) = _depth.add(0, Side.Bid, LOW, bid);
        assert(total == bid && _depth.totalBids(root) == bid);
    }

    /// @dev Two asks under one bid: all that can trade does, and the packed result names the level that is shared.
    /// @custom:fault call/Clearing.sol: `(splitsAsks ? cut.offset : asks)` -> `asks`
    function check_clearingVolume(uint64 ask, uint64 nearAsk, uint64 farBid) external {
        given(ask != 0 && nearAsk != 0 && farBid != 0);
        uint256 root = _add(_add(_add(0, Side.Ask, LOW, ask), Side.Ask, NEAR, nearAsk), Side.Bid, FAR, farBid);
        (Clearing clearing, uint256 volume) = Clearings.find(_depth, root, 1, true);
        uint256 asks = uint256(ask) + nearAsk;
        assert(volume == (asks < farBid ? asks : farBid));
        assert(clearing.priceTick() >= LOW && clearing.priceTick() <= FAR);
        if (farBid > ask && farBid < asks) {
            assert(clearing.priceTick() == NEAR && clearing.marginTick() == NEAR && clearing.marginSide() == Side.Ask);
            assert(clearing.marginFilled() == farBid - ask && clearing.marginTotal() == nearAsk);
        }
    }

    function _add(uint256 root, Side side, uint256 tick, uint256 lots) private returns (uint256 newRoot) {
        (newRoot,) = _depth.add(root, side, tick, lots);
    }
}
