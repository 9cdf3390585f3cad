// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IPairMarket} from "../common/IPairMarket.sol";

/// @notice The call market of Moosavi and Clark, "Trading on-chain: how feasible is regulators' worst-case scenario?".
/// One ERC-20 trades against ETH. Each side trades at its own limit, equal prices trade first in first out, and the
/// difference is credited to the fee recipient of the block that closes.
/// @dev The first eight functions are the paper's Table 4. An order's id is `round << 32 | number`, both from 1.
interface ILissyMarket is IPairMarket {
    /// @param roundSeconds From the opening to the deadline.
    /// @param graceSeconds From the deadline until a round that has not closed can be voided.
    /// @param maxOrders The most orders in a round, bids and asks together.
    struct Rules {
        uint256 roundSeconds;
        uint256 graceSeconds;
        uint256 maxOrders;
    }

    event MarketOpened(uint256 indexed round, uint256 deadline, address bids, address asks);
    /// @dev The buyer pays for `amount` at the bid's limit, and the seller is paid at the ask's.
    event Trade(uint256 indexed bid, uint256 indexed ask, uint256 amount);
    event SurplusCredited(address indexed recipient, uint256 indexed round, uint256 value);
    /// @dev Either of these ends the round. What has not traded expires, and its collateral is free.
    event MarketClosed(address indexed closer, uint256 indexed round);
    event MarketVoided(address indexed sender, uint256 indexed round);

    error CannotOpen(uint256 round);
    error MarketNotOpen();
    error MarketFull(uint256 maxOrders);
    error RoundEnded(uint256 round);
    error RoundStillOpen(uint256 round, uint256 deadline, uint256 time);
    error TooEarlyToVoid(uint256 round, uint256 earliest, uint256 time);

    /// @return credited What arrived.
    function depositToken(uint256 amount) external payable returns (uint256 credited);

    function depositEther() external payable;

    /// @notice Starts the round's clock. Anyone may call, once.
    function openMarket() external payable;

    /// @notice Matches the orders, once the deadline has come. Its gas grows with the number of trades.
    function closeMarket() external payable;

    /// @notice Locks the bid's cost until the round ends.
    /// @param expiry The last time at which the order may be placed, or 0 for no limit.
    function submitBid(uint256 amount, uint256 price, uint256 expiry) external payable returns (uint256 id);

    /// @notice Locks `amount` until the round ends.
    function submitAsk(uint256 amount, uint256 price, uint256 expiry) external payable returns (uint256 id);

    /// @notice Sends the sender free tokens, or all of them for `EVERYTHING`.
    function claimTokens(uint256 amount) external payable returns (uint256 sent);

    function claimEther(uint256 amount) external payable returns (uint256 sent);

    /// @notice Ends a round that nobody has closed within the grace period, with no more trades. It calls no queue, and
    /// costs the same for any book.
    function voidMarket() external payable;

    /// @notice "paper", or the name of an extension.
    function variant() external pure returns (string memory);

    function rules() external view returns (Rules memory);

    /// @return newest The last round that was opened, or 0.
    /// @return ended Rounds up to this one are closed or void.
    /// @return deadline The newest round's.
    /// @return orders The newest round's.
    function state() external view returns (uint256 newest, uint256 ended, uint256 deadline, uint256 orders);

    /// @notice What `trader`'s orders lock. With the free balance, that is all they have in the market.
    function unavailableBalance(address trader) external view returns (uint256 tokens, uint256 value);
}
