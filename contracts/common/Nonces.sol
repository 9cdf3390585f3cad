// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @dev The nonces that an owner has spent, in 128 bits, so that a venue can keep them in a word that it writes anyway.
///
///     | 64 bits: window | 64 bits: next |
///
/// `next` is one more than the highest nonce spent. Bit `i` of the window tells whether nonce `next - 1 - i` is spent.
/// Whatever falls out of the window counts as spent, so a nonce that is spent stays spent.
type Nonces is uint256;

using NonceWindow for Nonces global;

library NonceWindow {
    uint256 private constant SIZE = 64;
    uint256 private constant MASK = type(uint64).max;

    function next(Nonces nonces) internal pure returns (uint256) {
        return Nonces.unwrap(nonces) & MASK;
    }

    function window(Nonces nonces) internal pure returns (uint256) {
        return Nonces.unwrap(nonces) >> SIZE;
    }

    /// @dev The last nonce of all has no `next`, so it is never free.
    function isFree(Nonces nonces, uint256 nonce) internal pure returns (bool) {
        if (nonce >= next(nonces)) return nonce < MASK;
        unchecked {
            return (window(nonces) ^ MASK) >> (next(nonces) - 1 - nonce) & 1 != 0;
        }
    }

    /// @dev `nonce` is under 2^64 - 1.
    function spend(Nonces nonces, uint256 nonce, bool andLower) internal pure returns (Nonces) {
        (uint256 top, uint256 bits) = (next(nonces), window(nonces));
        unchecked {
            if (nonce >= top) (top, bits) = (nonce + 1, bits << (nonce + 1 - top));
            bits |= (andLower ? MASK : 1) << (top - 1 - nonce);
        }
        return Nonces.wrap((bits & MASK) << SIZE | top);
    }
}
