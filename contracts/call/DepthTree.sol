// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Side} from "../common/IPairMarket.sol";

/// @notice The lots bid and asked at each of 2^20 ticks, and their sums over five levels of 16 children.
/// @dev A node is one word:
///
///     | 120 bits: asks | 120 bits: bids | 16 bits: which children hold lots |
///
/// A node means something only while its parent's bit for it is set. The root is nothing but those bits, and the caller
/// keeps it, so a root of zero empties the tree, and later orders overwrite old nodes instead of paying for new ones.
/// The root is node 1, and the children of node `n` are `16n` to `16n + 15`.
///
/// The caller adds under 2^112 lots at once, and keeps each side of a tick under 2^71, so no sum overflows.
library DepthTree {
    struct Tree {
        uint256[2 << 20] nodes;
    }

    /// @dev A place in the line of all lots, which runs up the ticks with each tick's asks before its bids.
    /// @param offset How many of this tick's lots are at or before the place.
    /// @param asksBelow The asks at all lower ticks.
    struct Place {
        uint256 tick;
        uint256 offset;
        uint256 asksBelow;
    }

    /// @dev The top of the tree, held in memory while many orders are added. Near prices share it, so it is written once.
    /// @param index That of the node `lower`, whose parent is `upper`. Zero while neither is held.
    struct Crown {
        uint256 root;
        uint256 index;
        uint256 upper;
        uint256 lower;
    }

    uint256 private constant ROOT = 1;
    uint256 private constant FIRST_LEAF = 1 << 20;
    uint256 private constant CHILDREN = 0xffff;
    uint256 private constant BIDS_SHIFT = 16;
    uint256 private constant ASKS_SHIFT = 136;

    /// @return newRoot The root with the tick's branch marked.
    /// @return total The side's lots at the tick, these included.
    function add(Tree storage tree, uint256 root, Side side, uint256 tick, uint256 lots)
        internal
        returns (uint256 newRoot, uint256 total)
    {
        uint256 leaf = FIRST_LEAF | tick;
        uint256 increase = lots << _shift(side);
        newRoot = root | _bit(leaf >> 16);
        uint256 node = _grow(tree, root, leaf >> 16, _bit(leaf >> 12), increase);
        node = _grow(tree, node, leaf >> 12, _bit(leaf >> 8), increase);
        node = _grow(tree, node, leaf >> 8, _bit(leaf >> 4), increase);
        node = _grow(tree, node, leaf >> 4, _bit(leaf), increase);
        unchecked {
            total = ((_grow(tree, node, leaf, 0, increase) >> _shift(side)) & type(uint120).max) + lots;
        }
    }

    /// @dev As `add`, but the tree is whole again only after `release`.
    function addUnder(Tree storage tree, Crown memory crown, Side side, uint256 tick, uint256 lots)
        internal
        returns (uint256 total)
    {
        (uint256 leaf, uint256 shift) = (FIRST_LEAF | tick, _shift(side));
        if (crown.index != leaf >> 12) _hold(tree, crown, leaf >> 12);
        (uint256 node, uint256 increase) = (crown.lower, lots << shift);
        unchecked {
            crown.upper += increase;
            crown.lower = (node | _bit(leaf >> 8)) + increase;
            node = _grow(tree, node, leaf >> 8, _bit(leaf >> 4), increase);
            node = _grow(tree, node, leaf >> 4, _bit(leaf), increase);
            total = ((_grow(tree, node, leaf, 0, increase) >> shift) & type(uint120).max) + lots;
        }
    }

    /// @dev Writes the nodes that the crown holds, and returns the root.
    function release(Tree storage tree, Crown memory crown) internal returns (uint256) {
        if (crown.index != 0) (tree.nodes[crown.index >> 4], tree.nodes[crown.index]) = (crown.upper, crown.lower);
        crown.index = 0;
        return crown.root;
    }

    function _hold(Tree storage tree, Crown memory crown, uint256 index) private {
        uint256 root = release(tree, crown);
        uint256 upper = root & _bit(index >> 4) == 0 ? 0 : tree.nodes[index >> 4];
        crown.lower = upper & _bit(index) == 0 ? 0 : tree.nodes[index];
        (crown.root, crown.index, crown.upper) = (root | _bit(index >> 4), index, upper | _bit(index));
    }

    /// @dev Adds to a node and marks its `child`. Every order does this five times, so it skips the bounds check.
    /// @return old The node before, or zero if its `parent` had no bit for it.
    function _grow(Tree storage tree, uint256 parent, uint256 index, uint256 child, uint256 increase)
        private
        returns (uint256 old)
    {
        assembly ("memory-safe") {
            let slot := add(tree.slot, index)
            old := mul(sload(slot), and(shr(and(index, 15), parent), 1))
            sstore(slot, add(or(old, child), increase))
        }
    }

    /// @dev Takes away lots that were added. A node that empties is not written: its parent forgets it.
    function remove(Tree storage tree, uint256 root, Side side, uint256 tick, uint256 lots)
        internal
        returns (uint256 newRoot)
    {
        uint256 decrease = lots << _shift(side);
        uint256 emptiedChild;
        for (uint256 index = FIRST_LEAF | tick; index != ROOT; index >>= 4) {
            uint256 node = (tree.nodes[index] - decrease) & ~emptiedChild;
            emptiedChild = node == 0 ? _bit(index) : 0;
            if (node != 0) tree.nodes[index] = node;
        }
        return root & ~emptiedChild;
    }

    function totalBids(Tree storage tree, uint256 root) internal view returns (uint256 bids) {
        unchecked {
            for (uint256 index = ROOT << 4; root != 0; (++index, root >>= 1)) {
                if (root & 1 != 0) bids += _bids(tree.nodes[index]);
            }
        }
    }

    /// @dev The lots at a tick that holds some.
    function level(Tree storage tree, uint256 tick) internal view returns (uint256 bids, uint256 asks) {
        uint256 node = tree.nodes[FIRST_LEAF | tick];
        return (_bids(node), _asks(node));
    }

    /// @dev Finds the `position`th lot of the line, counting from 1. The line is at least that long.
    function locate(Tree storage tree, uint256 root, uint256 position) internal view returns (Place memory) {
        unchecked {
            uint256 asksBelow;
            uint256 index = ROOT;
            uint256 node = root;
            while (index < FIRST_LEAF) {
                index <<= 4;
                for (uint256 children = node & CHILDREN; children != 0; (++index, children >>= 1)) {
                    if (children & 1 == 0) continue;
                    node = tree.nodes[index];
                    uint256 lots = _bids(node) + _asks(node);
                    if (position <= lots) break;
                    position -= lots;
                    asksBelow += _asks(node);
                }
            }
            return Place({tick: index - FIRST_LEAF, offset: position, asksBelow: asksBelow});
        }
    }

    /// @dev Fills `ticks` with the lowest ticks that hold lots, from `first` up, and returns how many it found.
    function list(Tree storage tree, uint256 root, uint256 first, uint256[] memory ticks)
        internal
        view
        returns (uint256 found)
    {
        return _list(tree, ROOT, root, 20, FIRST_LEAF + first, ticks, 0);
    }

    /// @dev Carries on with `list` under node `index`, which is `height` bits above the leaves.
    function _list(
        Tree storage tree,
        uint256 index,
        uint256 node,
        uint256 height,
        uint256 firstLeaf,
        uint256[] memory ticks,
        uint256 found
    ) private view returns (uint256) {
        unchecked {
            height -= 4;
            index <<= 4;
            for (uint256 children = node & CHILDREN; children != 0; (++index, children >>= 1)) {
                if (children & 1 == 0 || index < firstLeaf >> height) continue;
                if (found == ticks.length) break;
                if (height == 0) ticks[found++] = index - FIRST_LEAF;
                else found = _list(tree, index, tree.nodes[index], height, firstLeaf, ticks, found);
            }
            return found;
        }
    }

    /// @dev A node's bit in its parent.
    function _bit(uint256 index) private pure returns (uint256) {
        return 1 << (index & 15);
    }

    function _shift(Side side) private pure returns (uint256) {
        return side == Side.Bid ? BIDS_SHIFT : ASKS_SHIFT;
    }

    function _bids(uint256 node) private pure returns (uint256) {
        return (node >> BIDS_SHIFT) & type(uint120).max;
    }

    function _asks(uint256 node) private pure returns (uint256) {
        return node >> ASKS_SHIFT;
    }
}
