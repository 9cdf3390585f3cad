// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IPairMarket, Side} from "../common/IPairMarket.sol";

/// @notice A continuous order book with price-time priority. Takers trade at the makers' prices, and makers claim later.
/// @dev A resting order's id is `owner << 64 | side << 52 | tick << 32 | place in its price's queue`. One from
/// `replace` or `update` may have more in its top 32 bits, which say where it is stored. No id is used twice.
///
/// Every call that trades takes an `expiry`, the last time at which it may run, or 0 for no limit. With `viaWallet`,
/// what the sender owes is taken from their wallet, which needs an approval, and what they are due is sent there.
/// Without it, both go through the free balance. ETH that is owed always comes out of the free balance, which the
/// call's value has joined, and any change stays there.
interface IOrderBook is IPairMarket {
    /// @dev Each kind trades at its `price` or better.
    /// - `Limit` takes what it can, and the rest waits in the book, unless it is worth under the minimum order.
    /// - `Market` takes what it can and drops the rest. Its price is only the worst, so it has no minimum, but
    ///   it is refused if it would sell for nothing.
    /// - `ImmediateOrCancel` takes what it can and drops the rest.
    /// - `FillOrKill` takes its whole amount, or is refused.
    /// - `PostOnly` waits in the book, or is refused if it would take.
    /// - `PostOrSkip` waits in the book, or is dropped if it would take, and the rest of the call goes on.
    enum Kind {
        Limit,
        Market,
        ImmediateOrCancel,
        FillOrKill,
        PostOnly,
        PostOrSkip
    }

    /// @param maxLevels The most prices to take from, or 0 for no limit. A `Limit` order that stops there while it
    /// still crosses drops its rest.
    /// @dev What a bid takes and what it rests each round up, so it may need one atom more than `costRoundedUp`.
    struct Request {
        Side side;
        Kind kind;
        uint256 amount;
        uint256 price;
        uint256 maxLevels;
    }

    /// @notice A resting order. All zero once it is cancelled, or filled and claimed.
    /// @param amount What rested, less what has been taken off by `reduce`.
    /// @param claimed The part of `filled` that has been paid out.
    struct OrderView {
        uint256 amount;
        uint256 price;
        Side side;
        uint256 filled;
        uint256 claimed;
    }

    struct Level {
        uint256 price;
        uint256 amount;
    }

    /// @notice A taker on `side` took `amount` from the front of the queue at `price`.
    event Trade(Side side, uint256 price, uint256 amount);
    /// @notice What an order took, after its `Trade`s. `OrderPlaced` follows for the part that rests, if `id` is not 0.
    /// An order that only rests has no `OrderTaken`.
    event OrderTaken(address indexed owner, uint256 indexed id, Side side, uint256 filled, uint256 value);
    /// @param filled Since the order's last claim.
    event OrderClaimed(address indexed owner, uint256 indexed id, Side side, uint256 filled, uint256 value);
    /// @notice `amount` was taken off the order, which waits on in its place.
    event OrderReduced(address indexed owner, uint256 indexed id, uint256 amount);

    error NothingToReduce();
    error WouldCross(uint256 price, uint256 best);
    error CannotFill(uint256 amount, uint256 available);
    error NoRoom(uint256 price, uint256 room);

    /// @return id Of the part that rests, or 0.
    /// @return filled What was taken at once.
    /// @return value What that cost or fetched.
    function submit(Request calldata request, bool viaWallet, uint256 expiry)
        external
        payable
        returns (uint256 id, uint256 filled, uint256 value);

    /// @notice Claims the sender's orders, and cancels what has not filled. An order that has ended is passed over, so
    /// that neither a fill nor a stranger's claim can make a cancel fail.
    function cancel(uint256[] calldata ids, bool viaWallet, uint256 expiry) external payable;

    /// @notice Takes `amount` off the unfilled part of the sender's order, which keeps its id and its place in the queue.
    /// If what would be left is worth under the minimum order, this is a `cancel`, so no fill can make it fail.
    function reduce(uint256 id, uint256 amount, bool viaWallet, uint256 expiry) external payable;

    /// @notice `cancel`, then `submit`, with only the difference in funds moved. It is refused if nothing of the old
    /// order was left to cancel. The new order goes to the back of its queue.
    function replace(uint256 oldId, Request calldata request, bool viaWallet, uint256 expiry)
        external
        payable
        returns (uint256 id, uint256 filled, uint256 value);

    /// @notice `cancel`, then `submit` for each request, with only the difference in funds moved. The new orders take
    /// over the storage of the old, in turn, which saves most of their gas.
    /// @return ids For each request, that of the part that rests, or 0.
    function update(uint256[] calldata cancels, Request[] calldata requests, bool viaWallet, uint256 expiry)
        external
        payable
        returns (uint256[] memory ids);

    /// @notice Pays each order's owner for what has filled since its last claim. Anyone may call, but `viaWallet` only
    /// for their own orders. An order with nothing to claim is passed over.
    function claim(uint256[] calldata ids, bool viaWallet, uint256 expiry) external payable;

    /// @notice What `submit` would take now for this request. It reverts where `submit` would refuse to take.
    function quote(Request calldata request) external view returns (uint256 filled, uint256 value);

    /// @notice Zero for a side that is empty.
    function bestPrices() external view returns (uint256 bid, uint256 ask);

    /// @notice Up to `count` of one side's prices, best first: from the best if `afterPrice` is 0, or else from the next
    /// worse than `afterPrice`. A page has 500 at most.
    function depth(Side side, uint256 afterPrice, uint256 count) external view returns (Level[] memory);

    function order(uint256 id) external view returns (OrderView memory);

    /// @notice 2. A book that lacks this function is version 1, and has no `reduce`, `update` or `PostOrSkip`.
    function version() external pure returns (uint256);
}
