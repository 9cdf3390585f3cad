// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IPairMarket, Side} from "../common/IPairMarket.sol";
import {ISignedMessages} from "../common/ISignedMessages.sol";

/// @notice Orders collect for a round, and clear together at one price.
/// @dev An order's id is `owner << 64 | round << 32 | place`. Each owner has a row of places, which a new round fills
/// from the start again. The order that next takes a place settles the one before it and overwrites it; from then on
/// only the events know the old order.
interface ICallMarket is IPairMarket, ISignedMessages {
    enum Status {
        Unknown,
        Open,
        Claimable,
        Cancelled,
        Claimed
    }

    /// @param filled Base atoms traded. Until its claim, an order that shares a price level shows its share rounded
    /// down, and the claim may add one lot.
    /// @param value Quote atoms paid or received for `filled`.
    struct OrderView {
        uint256 id;
        Status status;
        Side side;
        uint256 amount;
        uint256 price;
        uint256 filled;
        uint256 value;
    }

    /// @notice Signed as `Order(string side,address base,address quote,uint256 amount,uint256 price,<envelope>)`. The
    /// side reads "buy" or "sell", and the envelope's `feeToken` is the token that the order pays with. It is packed
    /// here, since even a byte of padding costs gas.
    /// @param sender `nonce << 160 | owner`.
    /// @param validity `v << 248 | side << 224 | expiry << 160 | relay`.
    /// @param size `price << 128 | amount`.
    /// @param r With `s` and `v`, the signature of the owner's key. If `v` is 0, an index into `accountSignatures`.
    struct SignedOrder {
        uint256 sender;
        uint256 validity;
        uint256 size;
        uint256 fee;
        bytes32 r;
        bytes32 s;
    }

    /// @notice The base atoms bid and asked at one price.
    struct Level {
        uint256 price;
        uint256 bids;
        uint256 asks;
    }

    /// @notice How a round cleared. All zero if nothing traded. Bids above `marginPrice` and asks below it filled
    /// whole. At `marginPrice`, `marginSide` filled `marginFilled` of `marginTotal`, and the other side filled whole.
    struct Result {
        uint256 price;
        uint256 marginPrice;
        Side marginSide;
        uint256 marginFilled;
        uint256 marginTotal;
    }

    event RoundOpened(uint256 indexed round, uint256 deadline);
    /// @param price Zero if nothing traded.
    event RoundClosed(address indexed closer, uint256 indexed round, uint256 price, uint256 volume, uint256 bounty);
    event OrderClaimed(address indexed owner, uint256 indexed id, Side side, uint256 filled, uint256 value);

    error NothingToClose(uint256 round);
    error RoundStillOpen(uint256 round, uint256 deadline, uint256 time);
    error RoundEnded(uint256 round);
    error RoundNotClosed(uint256 round);
    error LevelFull(uint256 price, uint256 maximum);
    error TooManyOrders(uint256 maximum);

    /// @notice Places an order, and locks its funds and pays the fee out of the sender's free balance. If the round is
    /// past its deadline this closes it first, so allow gas for that.
    /// @param expiry The last time at which the order may be placed, or 0 for no limit.
    function submit(Side side, uint256 amount, uint256 price, uint256 expiry) external payable returns (uint256 id);

    /// @notice Places each order for its owner, as `submit` would, and pays the sender its fee. One that fails is
    /// skipped, though it may settle the order in its place. If the round is past its deadline this closes it first.
    /// @param accountSignatures The signatures that an owner's code checks, under ERC-1271.
    /// @param signatureGas The most gas that such a check may use.
    /// @return reasons For each order, zero or the selector of its error.
    function submitSigned(SignedOrder[] calldata orders, bytes[] calldata accountSignatures, uint256 signatureGas)
        external
        returns (bytes4[] memory reasons);

    /// @notice Cancels the sender's order before its round's deadline, and frees its funds. The fee stays paid.
    function cancel(uint256 id) external payable;

    /// @notice `cancel`, then `submit` on the same side.
    function replace(uint256 id, uint256 amount, uint256 price, uint256 expiry) external payable returns (uint256 newId);

    /// @notice Clears the round once its deadline has come, and credits its fees to the sender.
    function close() external payable returns (uint256 price, uint256 volume);

    /// @notice Credits each order's owner with its fill and with what did not trade. Anyone may call. An id that is
    /// unknown, cancelled or settled is passed over, so one claim cannot make another fail. An open order of the
    /// current round is refused.
    function claim(uint256[] calldata ids) external payable;

    /// @notice 2. Version 1 lacks this function, and signed messages.
    function version() external pure returns (uint256);

    function roundSeconds() external view returns (uint256);

    /// @notice Quote atoms per order, paid to whoever closes the round.
    function fee() external view returns (uint256);

    /// @return round The round that takes orders, from 1.
    /// @return deadline Zero until the round's first order.
    /// @return bounty The fees so far.
    function currentRound() external view returns (uint256 round, uint256 deadline, uint256 bounty);

    /// @notice What a close would give with the orders so far. Zero if nothing would trade.
    function indicative() external view returns (uint256 price, uint256 volume);

    /// @notice Up to `count` of the current round's price levels, rising from `fromPrice`. A page has 500 at most.
    function depth(uint256 fromPrice, uint256 count) external view returns (Level[] memory);

    function order(uint256 id) external view returns (OrderView memory);

    /// @notice The latest order in each of up to `count` of `owner`'s places, from place `start`. Every order that
    /// is open or claimable is in one of them. A page has 500 at most.
    function ordersOf(address owner, uint256 start, uint256 count) external view returns (OrderView[] memory);

    function result(uint256 round) external view returns (Result memory);

    /// @notice The median price of the last `rounds` rounds that traded, at most 7; the lower one if two share the
    /// middle. Zero before the first trade. Wash trades can set it, so it is no oracle.
    function medianPrice(uint256 rounds) external view returns (uint256);
}
