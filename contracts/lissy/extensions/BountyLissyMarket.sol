// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Side, Terms} from "../../common/IPairMarket.sol";
import {ETHER} from "../../common/IVault.sol";
import {LissyMarket} from "../LissyMarket.sol";

/// @notice §5.5: each order pays a fee, and whoever ends the round is credited with them all.
contract BountyLissyMarket is LissyMarket {
    uint256 private immutable FEE;

    event BountyCredited(address indexed recipient, uint256 indexed round, uint256 value);

    constructor(Terms memory given, Rules memory chosen, bytes memory queueCode, uint256 feePerOrder)
        LissyMarket(given, chosen, queueCode)
    {
        require(feePerOrder <= MAX_HOLDINGS, InvalidParameter("fee"));
        FEE = feePerOrder;
    }

    function variant() external pure override returns (string memory) {
        return "bounty";
    }

    /// @notice Wei per order.
    function fee() external view returns (uint256) {
        return FEE;
    }

    function _submit(Side side, uint256 amount, uint256 price, uint256 expiry) internal override returns (uint256) {
        _debit(msg.sender, ETHER, FEE);
        return super._submit(side, amount, price, expiry);
    }

    /// @dev A void earns the bounty too, or the fees would be stuck.
    function _end(uint256 round) internal override {
        super._end(round);
        uint256 bounty = _rounds[round].orders * FEE;
        _pay(msg.sender, 0, bounty);
        emit BountyCredited(msg.sender, round, bounty);
    }
}
