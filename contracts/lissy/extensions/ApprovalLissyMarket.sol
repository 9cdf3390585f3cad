// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";

import {Side, Terms} from "../../common/IPairMarket.sol";
import {LissyMarket} from "../LissyMarket.sol";
import {QueuedOrder} from "../QueuedOrder.sol";

/// @notice §5.6, the third option: an ask locks nothing. The close takes each trade's tokens from the seller's wallet,
/// and drops the rest of an ask whose tokens do not come. Bids are still funded, since ETH has no approvals.
contract ApprovalLissyMarket is LissyMarket {
    /// @dev A seller whom the token calls back can burn this much, and no more.
    uint256 private constant TRANSFER_GAS = 200_000;

    /// @param arrived Less than the trade needed. It is in the seller's free balance.
    event AskDefaulted(address indexed seller, uint256 indexed id, uint256 arrived);

    error TooLittleGas();

    constructor(Terms memory given, Rules memory chosen, bytes memory queueCode)
        LissyMarket(given, chosen, queueCode)
    {}

    function variant() external pure virtual override returns (string memory) {
        return "approval";
    }

    function _collateral(Side side, uint256 amount, uint256 price)
        internal
        view
        override
        returns (uint256 base, uint256 quote)
    {
        return side == Side.Ask ? (_bond(amount), 0) : super._collateral(side, amount, price);
    }

    function _trade(uint256 round, QueuedOrder memory bid, QueuedOrder memory ask) internal override returns (uint256) {
        uint256 amount = _lotsToTrade(bid, ask) * LOT;
        uint256 arrived = _tryToTake(ask.owner, amount);
        if (arrived >= amount) {
            _lock(round, ask.owner, amount, 0);
            return super._trade(round, bid, ask);
        }
        emit AskDefaulted(ask.owner, _id(round, ask), arrived);
        _punish(round, ask);
        ask.lots = 0;
        return 0;
    }

    /// @dev The tokens that an ask of this amount locks.
    function _bond(uint256) internal pure virtual returns (uint256) {
        return 0;
    }

    function _punish(uint256 round, QueuedOrder memory ask) internal virtual {}

    /// @dev Only the balance says what came, whatever the token returned.
    function _tryToTake(address seller, uint256 amount) private returns (uint256 arrived) {
        uint256 before = IERC20(BASE).balanceOf(address(this));
        // Otherwise the closer could make an honest seller default by sending too little gas (EIP-150).
        require(gasleft() > TRANSFER_GAS * 64 / 63 + 10_000, TooLittleGas());
        (address token, bytes memory data) =
            (BASE, abi.encodeCall(IERC20.transferFrom, (seller, address(this), amount)));
        assembly ("memory-safe") {
            pop(call(TRANSFER_GAS, token, 0, add(data, 32), mload(data), 0, 0))
        }
        uint256 holdings = IERC20(BASE).balanceOf(address(this));
        arrived = holdings - before;
        if (arrived != 0) _recordDeposit(seller, BASE, arrived, holdings);
    }
}
