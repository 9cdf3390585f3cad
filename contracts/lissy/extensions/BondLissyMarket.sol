// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {Terms} from "../../common/IPairMarket.sol";
import {QueuedOrder} from "../QueuedOrder.sol";
import {ApprovalLissyMarket} from "./ApprovalLissyMarket.sol";

/// @notice §5.6, the fourth option: as with approval, but an ask locks a hundredth of its amount as a fidelity bond. A
/// seller who defaults loses the bond on what is undelivered, to the block's fee recipient.
contract BondLissyMarket is ApprovalLissyMarket {
    event BondSlashed(address indexed seller, uint256 indexed id, address recipient, uint256 amount);

    constructor(Terms memory given, Rules memory chosen, bytes memory queueCode)
        ApprovalLissyMarket(given, chosen, queueCode)
    {}

    function variant() external pure override returns (string memory) {
        return "bond";
    }

    function _bond(uint256 amount) internal pure override returns (uint256) {
        return Math.ceilDiv(amount, 100);
    }

    function _punish(uint256 round, QueuedOrder memory ask) internal override {
        uint256 slashed = _bond(ask.lots * LOT);
        _unlock(round, ask.owner, slashed, 0);
        _debit(ask.owner, BASE, slashed);
        _pay(block.coinbase, slashed, 0);
        emit BondSlashed(ask.owner, _id(round, ask), block.coinbase, slashed);
    }
}
