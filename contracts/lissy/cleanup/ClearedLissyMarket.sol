// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Account} from "../../common/Account.sol";
import {Terms} from "../../common/IPairMarket.sol";
import {LissyMarket} from "../LissyMarket.sol";

/// @notice The first clean-up of §4.3: keep the keys of the unavailable balances, and clear them one by one.
contract ClearedLissyMarket is LissyMarket {
    mapping(uint256 round => address[]) private _traders;

    constructor(Terms memory given, Rules memory chosen, bytes memory queueCode)
        LissyMarket(given, chosen, queueCode)
    {}

    function variant() external pure override returns (string memory) {
        return "cleared";
    }

    function _lock(uint256 round, address trader, uint256 base, uint256 quote) internal override {
        if (Account.unwrap(_unavailable(round, trader)) == 0) _traders[round].push(trader);
        super._lock(round, trader, base, quote);
    }

    function _afterClose(uint256 round) internal override {
        address[] storage traders = _traders[round];
        for (uint256 i; i < traders.length; ++i) {
            _setUnavailable(round, traders[i], Account.wrap(0));
        }
        delete _traders[round];
    }
}
