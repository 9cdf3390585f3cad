// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {ETHER} from "../common/IVault.sol";
import {Vault} from "../common/Vault.sol";
import {IBatchExchange, Listing} from "./IBatchExchange.sol";

/// @notice Free balances in a fixed list of tokens, and in ETH for the fees.
/// @dev Traders and tokens have small numbers, so that an order fits one word and settles without a lookup.
abstract contract TokenAccounts is Vault {
    /// @param place One more than the token's place in the list, so that zero means unlisted.
    struct Entry {
        uint8 place;
        uint112 minimum;
    }

    /// @param number From 1, once they have had funds here.
    /// @param nonces Of their signed messages. An order reads this word anyway.
    struct Trader {
        uint32 number;
        uint128 nonces;
    }

    uint256 private constant MAX_TOKENS = 64;

    uint256 internal immutable TOKENS;

    Listing[] internal _listings;
    mapping(address token => Entry) internal _entries;
    mapping(address trader => Trader) internal _traders;
    uint32 private _registered;

    /// @dev One more than the balance once it has been used, so that a payout to an empty one needs no new storage.
    mapping(uint256 traderAndToken => uint256) private _balances;

    constructor(Listing[] memory listed, uint256 leastMinimum) {
        require(listed.length >= 2 && listed.length <= MAX_TOKENS, IBatchExchange.InvalidParameter("tokens"));
        TOKENS = listed.length;
        for (uint8 i; i < listed.length; ++i) {
            require(_entries[listed[i].token].place == 0, IBatchExchange.InvalidParameter("tokens"));
            require(listed[i].minimum >= leastMinimum, IBatchExchange.InvalidParameter("minimum"));
            _entries[listed[i].token] = Entry({place: i + 1, minimum: listed[i].minimum});
            _listings.push(listed[i]);
        }
    }

    function freeBalance(address trader, address token) public view virtual override returns (uint256) {
        return _supports(token) ? _balanceOf(_traders[trader].number, _placeOf(token)) : 0;
    }

    function _supports(address token) internal view override returns (bool) {
        return token == ETHER || _entries[token].place != 0;
    }

    function _credit(address trader, address token, uint256 amount) internal override {
        _pay(_register(trader), _placeOf(token), amount);
    }

    function _debit(address trader, address token, uint256 amount) internal override {
        if (!_tryCharge(_traders[trader].number, _placeOf(token), amount)) {
            revert InsufficientBalance(token, freeBalance(trader, token), amount);
        }
    }

    function _balanceOf(uint256 number, uint256 place) internal view returns (uint256) {
        return Math.saturatingSub(_balances[number << 8 | place], 1);
    }

    function _tryCharge(uint256 number, uint256 place, uint256 amount) internal returns (bool isCovered) {
        uint256 stored = _balances[number << 8 | place];
        if (amount >= stored) return false;
        unchecked {
            _balances[number << 8 | place] = stored - amount;
        }
        return true;
    }

    /// @dev No balance exceeds the vault's holdings.
    // slither-disable-next-line incorrect-equality (zero marks an unused slot, or nothing to do)
    function _pay(uint256 number, uint256 place, uint256 amount) internal {
        // Only saves gas.
        if (amount == 0) return;
        uint256 stored = _balances[number << 8 | place];
        unchecked {
            _balances[number << 8 | place] = (stored == 0 ? 1 : stored) + amount;
        }
    }

    // slither-disable-next-line costly-loop (a trader gets a number only once)
    function _register(address trader) internal returns (uint32 number) {
        number = _traders[trader].number;
        if (number == 0) number = _traders[trader].number = ++_registered;
    }

    /// @dev The token is supported. ETH has the place after the last, unless it is listed.
    function _placeOf(address token) internal view returns (uint256) {
        uint256 place = _entries[token].place;
        return place == 0 ? TOKENS : place - 1;
    }
}
