// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Listing} from "../../contracts/batch/IBatchExchange.sol";
import {TokenAccounts} from "../../contracts/batch/TokenAccounts.sol";
import {Terms} from "../../contracts/common/IPairMarket.sol";
import {PairMarket} from "../../contracts/common/PairMarket.sol";

/// @notice The balances and the arithmetic that the call market, Lissy's market and the order book inherit.
contract PairVault is PairMarket {
    constructor(Terms memory given) PairMarket(given) {}

    function venue() external pure returns (string memory) {
        return "none";
    }
}

/// @notice The balances that the batch exchange inherits.
contract BatchVault is TokenAccounts {
    constructor(Listing[] memory listed) TokenAccounts(listed, 0) {}
}
