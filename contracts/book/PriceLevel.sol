// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {SegmentTree} from "./SegmentTree.sol";

/// @dev The queue at one price. Amounts are lots. Think of a line of every lot that was offered here and not cancelled:
/// takers have had the first `filled`, and the next `depth` wait.
/// @param cancelled The total of `cancellations`, modulo 2^64. `hasWrapped` says whether it has ever passed that.
/// @param length How many orders have ever joined.
/// @param cancellations For each order, the lots that it took out from ahead of others.
struct PriceLevel {
    uint88 filled;
    uint64 depth;
    uint64 cancelled;
    bool hasWrapped;
    uint32 length;
    SegmentTree.Tree cancellations;
}

/// @dev A resting order, as its claim range: its stretch of the line.
/// @param isPinned Set by the first claim of a part. Nothing waits ahead of the order then, so it cannot move any more.
/// @param start As it was when the order joined, or when it was pinned.
/// @param mark The level's `cancelled` when the order joined. Once it is pinned, the lots that have been claimed.
/// @param offset That of the order's id. `OrderIds` explains it.
struct Range {
    uint88 start;
    uint64 lots;
    uint64 mark;
    bool isPinned;
    uint32 offset;
}

using PriceLevels for PriceLevel global;

/// @notice Claim ranges. A taker moves one total, and each maker works out their own fill from it.
library PriceLevels {
    using SegmentTree for SegmentTree.Tree;

    /// @dev How many more lots can join.
    function room(PriceLevel storage level) internal view returns (uint256) {
        if (level.length == type(uint32).max) return 0;
        return Math.min(type(uint64).max, type(uint88).max - level.filled) - level.depth;
    }

    /// @dev The order gets the place `length`. The caller has checked that there is room.
    function join(PriceLevel storage level, uint64 lots, uint32 offset) internal returns (Range memory range) {
        uint256 index = level.length;
        range = Range({
            start: level.filled + level.depth, lots: lots, mark: level.cancelled, isPinned: false, offset: offset
        });
        (level.depth, level.length) = (level.depth + lots, level.length + 1);
        level.cancellations.append(index, range.mark);
    }

    /// @dev `lots` is at most the depth.
    function take(PriceLevel storage level, uint64 lots) internal {
        (level.filled, level.depth) = (level.filled + lots, level.depth - lots);
    }

    /// @dev Takes unfilled lots at the end of an order out of the line, which moves every later range forward.
    function quit(PriceLevel storage level, uint256 index, uint64 unfilled) internal {
        level.depth -= unfilled;
        // If nobody waits behind the order, there is no range to move. Only saves gas.
        if (level.depth == 0 || index + 1 == level.length) return;
        unchecked {
            level.cancelled += unfilled;
        }
        if (level.cancelled < unfilled) level.hasWrapped = true;
        level.cancellations.add(level.length, index, unfilled);
    }

    /// @dev The range of an order that is filled in part, once that part has been claimed.
    function pinned(PriceLevel storage level, uint64 lots, uint64 filled, uint32 offset)
        internal
        view
        returns (Range memory)
    {
        return Range({start: level.filled - filled, lots: lots, mark: filled, isPinned: true, offset: offset});
    }

    /// @dev The overlap of the order's range with the filled part of the line.
    function fillOf(PriceLevel storage level, uint256 index, Range memory range) internal view returns (uint256) {
        uint256 filled = level.filled;
        unchecked {
            uint256 start = range.start;
            // A range only moves forward, so one that is filled where it started needs no more thought.
            if (!range.isPinned && filled < start + range.lots) {
                // It has moved by at most what was cancelled since it joined, ahead of it or behind.
                uint256 since = level.cancelled - range.mark;
                if (level.hasWrapped || (since != 0 && filled + since > start)) {
                    // What left from ahead of it was waiting when it joined. That is under 2^64, so this difference is
                    // exact however often the sums have wrapped.
                    start -= level.cancellations.sumBefore(index) - range.mark;
                }
            }
            return Math.min(Math.saturatingSub(filled, start), range.lots);
        }
    }
}
