// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Side, Terms} from "@clearbook/common/IPairMarket.sol";
import {LissyMarket} from "@clearbook/lissy/LissyMarket.sol";

/// @notice Lissy's market, round after round, in which no account may place over 200 orders in one.
contract Rationed is LissyMarket {
    mapping(uint256 round => mapping(address trader => uint256)) private _placed;

    constructor(Terms memory given, Rules memory chosen, bytes memory queueCode)
        LissyMarket(given, chosen, queueCode)
    {}

    function variant() external pure override returns (string memory) {
        return "rationed";
    }

    function _mayOpen() internal view override returns (bool) {
        return _ended == _newest;
    }

    function _submit(Side side, uint256 amount, uint256 price, uint256 expiry) internal override returns (uint256) {
        require(++_placed[_newest][msg.sender] <= 200, "this account has used its 200 orders of the round");
        return super._submit(side, amount, price, expiry);
    }
}
