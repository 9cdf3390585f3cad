// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ICallMarket} from "@clearbook/call/ICallMarket.sol";
import {Side, Terms} from "@clearbook/common/IPairMarket.sol";
import {EVERYTHING} from "@clearbook/common/IVault.sol";
import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";

/// @notice Bids on a call market for its owner. The quote token must be an ERC-20 that takes no transfer fee.
contract Buyer {
    using SafeERC20 for IERC20;

    ICallMarket public immutable MARKET;
    address public immutable OWNER;

    /// @notice The id of the latest bid.
    uint256 public lastOrder;

    error NotOwner(address sender);

    modifier onlyOwner() {
        if (msg.sender != OWNER) revert NotOwner(msg.sender);
        _;
    }

    constructor(ICallMarket market) {
        (MARKET, OWNER) = (market, msg.sender);
    }

    /// @notice Bids with the quote tokens that this contract holds.
    /// @param amount Base atoms.
    /// @param price Quote tokens per base token, times 1e18.
    function bid(uint256 amount, uint256 price) external onlyOwner {
        IERC20 quote = IERC20(MARKET.terms().quote);
        uint256 cost = MARKET.costRoundedUp(amount, price) + MARKET.fee();
        quote.forceApprove(address(MARKET), cost);
        MARKET.deposit(address(quote), cost);
        lastOrder = MARKET.submit(Side.Bid, amount, price, 0);
    }

    /// @notice After the close, sends the owner what these bids bought, and the quote tokens that are left.
    function collect(uint256[] calldata ids) external onlyOwner {
        Terms memory terms = MARKET.terms();
        MARKET.claim(ids);
        MARKET.withdraw(terms.base, EVERYTHING, OWNER);
        MARKET.withdraw(terms.quote, EVERYTHING, OWNER);
        IERC20(terms.quote).safeTransfer(OWNER, IERC20(terms.quote).balanceOf(address(this)));
    }
}
