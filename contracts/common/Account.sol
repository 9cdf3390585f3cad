// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @dev A trader's free balances in one word, so that a trade writes once.
///
///     | 32 bits: cursor | 112 bits: quote atoms | 112 bits: base atoms |
///
/// The cursor is the venue's own. While it is not zero the slot stays in use, and a payout to an empty balance does
/// not pay for new storage.
type Account is uint256;

using Accounts for Account global;

library Accounts {
    uint256 internal constant MAX_BALANCE = type(uint112).max;

    function base(Account account) internal pure returns (uint256) {
        return Account.unwrap(account) & MAX_BALANCE;
    }

    function quote(Account account) internal pure returns (uint256) {
        return (Account.unwrap(account) >> 112) & MAX_BALANCE;
    }

    function cursor(Account account) internal pure returns (uint256) {
        return Account.unwrap(account) >> 224;
    }

    /// @dev `newCursor` has 32 bits.
    function withCursor(Account account, uint256 newCursor) internal pure returns (Account) {
        return Account.wrap(Account.unwrap(account) & type(uint224).max | newCursor << 224);
    }

    /// @dev The vault's limit on holdings keeps balances in range. The assertion is for a token that breaks the
    /// vault's assumptions: its overflow must not spill into the other token's balance.
    function plus(Account account, uint256 baseAtoms, uint256 quoteAtoms) internal pure returns (Account) {
        unchecked {
            assert((base(account) + baseAtoms) | (quote(account) + quoteAtoms) <= MAX_BALANCE);
            return Account.wrap(Account.unwrap(account) + baseAtoms + (quoteAtoms << 112));
        }
    }

    /// @dev The caller has checked that the balances cover the amounts.
    function minus(Account account, uint256 baseAtoms, uint256 quoteAtoms) internal pure returns (Account) {
        unchecked {
            return Account.wrap(Account.unwrap(account) - baseAtoms - (quoteAtoms << 112));
        }
    }
}
