// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Arrays} from "@openzeppelin/contracts/utils/Arrays.sol";

/// @dev The ticks of the last seven rounds that traded, 20 bits each, the newest lowest. Each is stored plus one, so
/// zero marks the end.
type RecentTicks is uint144;

using RecentTicksLib for RecentTicks global;

library RecentTicksLib {
    uint256 internal constant CAPACITY = 7;

    uint256 private constant BITS = 20;
    uint256 private constant ENTRY_MASK = (1 << 20) - 1;
    uint256 private constant ALL_MASK = (1 << 140) - 1;

    function push(RecentTicks recent, uint256 tick) internal pure returns (RecentTicks) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return RecentTicks.wrap(uint144((uint256(RecentTicks.unwrap(recent)) << BITS | (tick + 1)) & ALL_MASK));
    }

    /// @dev The lower median of the newest `count` ticks, or of all if there are fewer.
    function median(RecentTicks recent, uint256 count) internal pure returns (bool found, uint256 tick) {
        uint256 entries = RecentTicks.unwrap(recent);
        uint256 length;
        while (length < count && entries >> (length * BITS) != 0) ++length;
        if (length == 0) return (false, 0);

        uint256[] memory ticks = new uint256[](length);
        for (uint256 i; i < length; ++i) {
            ticks[i] = ((entries >> (i * BITS)) & ENTRY_MASK) - 1;
        }
        return (true, Arrays.sort(ticks)[(length - 1) / 2]);
    }
}
