// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @dev The round that takes orders, and the last prices, in the one word that every call reads.
///
///     | 140 bits: recent ticks | 28: fees paid | 16: root of the depth tree | 40: deadline | 32: number |
///
/// The deadline is zero until the first order. The recent ticks are those of the last seven rounds that traded, 20
/// bits each, the newest lowest. Each is stored plus one, so zero marks the end.
type Round is uint256;

using Rounds for Round global;

library Rounds {
    Round internal constant FIRST = Round.wrap(1);
    uint256 internal constant RECENT_TICKS = 7;

    uint256 private constant DEADLINE_SHIFT = 32;
    uint256 private constant ROOT_SHIFT = 72;
    uint256 private constant FEES_SHIFT = 88;
    uint256 private constant RECENT_SHIFT = 116;
    uint256 private constant MAX_FEES = (1 << 28) - 1;
    uint256 private constant TICK_BITS = 20;

    function number(Round round) internal pure returns (uint256) {
        return Round.unwrap(round) & type(uint32).max;
    }

    function deadline(Round round) internal pure returns (uint256) {
        return (Round.unwrap(round) >> DEADLINE_SHIFT) & type(uint40).max;
    }

    function root(Round round) internal pure returns (uint256) {
        return (Round.unwrap(round) >> ROOT_SHIFT) & type(uint16).max;
    }

    /// @dev How many orders have paid the fee.
    function feesPaid(Round round) internal pure returns (uint256) {
        return (Round.unwrap(round) >> FEES_SHIFT) & MAX_FEES;
    }

    /// @dev For a round that has no deadline yet.
    function withDeadline(Round round, uint256 time) internal pure returns (Round) {
        assert(time <= type(uint40).max);
        return Round.wrap(Round.unwrap(round) | time << DEADLINE_SHIFT);
    }

    function withRoot(Round round, uint256 newRoot) internal pure returns (Round) {
        return Round.wrap(Round.unwrap(round) & ~(uint256(type(uint16).max) << ROOT_SHIFT) | newRoot << ROOT_SHIFT);
    }

    function withFeePaid(Round round) internal pure returns (Round) {
        assert(feesPaid(round) < MAX_FEES);
        return Round.wrap(Round.unwrap(round) + (1 << FEES_SHIFT));
    }

    /// @dev The empty round after this one, which traded at `tick` if it `traded`.
    function next(Round round, bool traded, uint256 tick) internal pure returns (Round) {
        uint256 recent = Round.unwrap(round) >> RECENT_SHIFT;
        if (traded) recent = recent << TICK_BITS | (tick + 1);
        return Round.wrap(recent << RECENT_SHIFT | (number(round) + 1));
    }

    /// @dev Whether a round can follow this one. At one round a second, that holds for 136 years.
    function hasNext(Round round) internal pure returns (bool) {
        return number(round) < type(uint32).max;
    }

    /// @dev The lower median of the newest `count` recent ticks, or of all if there are fewer.
    function medianTick(Round round, uint256 count) internal pure returns (bool found, uint256 tick) {
        uint256 recent = Round.unwrap(round) >> RECENT_SHIFT;
        uint256[RECENT_TICKS] memory sorted;
        uint256 length;
        for (; length < count && recent != 0; (++length, recent >>= TICK_BITS)) {
            uint256 entry = recent & 0xfffff;
            uint256 i = length;
            for (; i != 0 && sorted[i - 1] > entry; --i) {
                sorted[i] = sorted[i - 1];
            }
            sorted[i] = entry;
        }
        if (length != 0) return (true, sorted[(length - 1) / 2] - 1);
    }
}
