// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Side, Terms} from "../../common/IPairMarket.sol";
import {ETHER} from "../../common/IVault.sol";
import {LissyMarket} from "../LissyMarket.sol";

/// @notice §5.5: each order pays a fee, and whoever closes the round is credited with them all.
/// @dev A void gives the fees back. If it earned them, it would pay better than the dearer close.
contract BountyLissyMarket is LissyMarket {
    uint256 private immutable FEE;

    bool private _voided;
    mapping(address trader => uint256) private _paid;

    event BountyCredited(address indexed recipient, uint256 indexed round, uint256 value);
    event FeesRefunded(address indexed trader, uint256 value);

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

    function refundable(address trader) public view returns (uint256) {
        return _voided ? _paid[trader] : 0;
    }

    /// @notice After a void, credits `trader` with the fees that they paid. Anyone may call.
    function refund(address trader) external payable creditsEther {
        uint256 value = refundable(trader);
        if (value == 0) return;
        delete _paid[trader];
        _pay(trader, 0, value);
        emit FeesRefunded(trader, value);
    }

    function _submit(Side side, uint256 amount, uint256 price, uint256 expiry) internal override returns (uint256) {
        _debit(msg.sender, ETHER, FEE);
        _paid[msg.sender] += FEE;
        return super._submit(side, amount, price, expiry);
    }

    function _afterVoid() internal override {
        _voided = true;
    }

    function _afterClose(uint256 round) internal override {
        uint256 bounty = _rounds[round].orders * FEE;
        _pay(msg.sender, 0, bounty);
        emit BountyCredited(msg.sender, round, bounty);
    }
}
