// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ISignedMessages} from "../common/ISignedMessages.sol";

/// @param minimum In atoms. An order's `maxSell`, its `maxBuy` and what it would buy at its limit must each reach that
/// of their token. It is at least 4 / commission, below which rounding can leave a batch with no solution.
struct Listing {
    address token;
    uint112 minimum;
}

/// @param commission The share of each sale that buys nothing, in parts of 1e15.
/// @param tolerance An order whose limit is within this share of its rate need not trade. In parts of 1e15.
/// @param batchSeconds From a batch's first order to its deadline.
/// @param proofSeconds From the deadline to the end of the window for solutions.
/// @param fee Wei per order, out of the free balance. It is not refunded.
struct Rules {
    uint256 commission;
    uint256 tolerance;
    uint256 batchSeconds;
    uint256 proofSeconds;
    uint256 fee;
}

/// @notice The least that an order accepts: `mantissa * 10^exponent` atoms bought for each atom sold.
/// @param mantissa From 10,000 to 99,999.
/// @param exponent From -44 to 35.
struct Limit {
    uint32 mantissa;
    int8 exponent;
}

/// @notice The terms of one order, as `place` takes them.
struct OrderRequest {
    address sell;
    address buy;
    uint256 maxSell;
    uint256 maxBuy;
    Limit limit;
}

/// @notice A token's rank, and the price of one atom: `mantissa * 10^exponent`, with a mantissa of exactly 13 digits.
struct Valuation {
    uint64 mantissa;
    int16 exponent;
    uint8 rank;
}

/// @param prover Who is credited with the commission and the fees, whoever sends it.
/// @param mostLeftOut Not read: only an equilibrium is accepted. Version 1 accepts this many orders left out.
/// @param valuations One for each listed token.
/// @param margins 24 bytes for each pair that trades. A pair with no order may not have one.
///
///     | 1 byte: sell token | 1: buy token | 3: limit code | 4: order index | 1: form | 14: amount |
///
/// The pair's orders stand by limit and then by index. Those ahead of this place fill fully, and those behind it not at
/// all. A limit's code is `(exponent + 44) * 90,000 + mantissa - 10,000`. The order at this place, by the form:
///
///     0  sells `amount`.
///     1  sells `amount`, and its last atom buys nothing.
///     2  buys `amount`, or what its `maxSell` buys if that is less. It sells the fewest atoms that would buy more.
///        An order ahead of it buys its `maxBuy` in the same way.
struct Solution {
    uint32 batch;
    address prover;
    uint32 mostLeftOut;
    Valuation[] valuations;
    bytes margins;
}

/// @notice The part of a solution that one order needs. `MarginTree.sol` lays out the tree.
/// @param margin The 24 bytes of the order's pair in `Solution.margins`.
/// @param path The siblings from its leaf up to the root: at most 12.
struct MarginProof {
    uint192 margin;
    Valuation sell;
    Valuation buy;
    bytes32[] path;
}

/// @notice Auctions across many tokens. Anyone may bring the prices, and the contract checks them against every order.
/// @dev An order's id is `batch << 32 | index`. Batches count from 1, and indexes from 0. An amount has at most 25
/// significant digits. A chunk is 256 orders.
interface IBatchExchange is ISignedMessages {
    /// @dev `Overdue` is past the window, and waits for `finalize`. `Cleared` and `Void` are final.
    enum Phase {
        Unopened,
        Collecting,
        Proving,
        Overdue,
        Cleared,
        Void
    }

    /// @param orders Cancelled ones included.
    /// @param solution The hash of the one that cleared the batch.
    /// @param leftOut Always 0. Version 1 may hold a solution that leaves orders out.
    struct BatchView {
        Phase phase;
        uint256 deadline;
        uint256 orders;
        bytes32 solution;
        uint256 leftOut;
    }

    /// @notice All zero if it was cancelled. `sell` and `buy` are places in `listings`. A `maxBuy` of 0 is no bound.
    struct OrderView {
        uint8 sell;
        uint8 buy;
        uint256 maxSell;
        uint256 maxBuy;
        Limit limit;
    }

    /// @notice Signed as `Order(address sell,address buy,uint256 maxSell,uint256 maxBuy,uint32 minPriceDigits,int8
    /// minPriceExponent,<envelope>)`. The last two are the limit, and the envelope's `feeToken` is the token sold.
    struct SignedOrder {
        OrderRequest request;
        address owner;
        uint64 nonce;
        uint64 expiry;
        address relay;
        uint256 fee;
        bytes signature;
    }

    /// @notice The orders of one batch from index `first` on.
    struct Span {
        uint32 first;
        uint32 count;
    }

    event BatchOpened(uint256 indexed batch, uint256 deadline);
    event OrderPlaced(
        address indexed owner, uint256 indexed id, uint8 sell, uint8 buy, uint256 maxSell, uint256 maxBuy, Limit limit
    );
    event OrderCancelled(address indexed owner, uint256 indexed id);
    /// @notice It keeps every rule, and `leftOut` is 0. Settling needs it again, so it is here in full.
    event SolutionVerified(uint256 indexed batch, bytes32 indexed hash, uint256 leftOut, Solution solution);
    /// @param commissions By token, what the prover was paid.
    /// @param fees In wei: the batch's, and those of void batches since the last one that cleared.
    event BatchCleared(
        address indexed prover, uint256 indexed batch, bytes32 hash, uint256[] commissions, uint256 fees
    );
    event BatchVoided(uint256 indexed batch);
    /// @notice The owner was credited with `bought`, and with the rest of `maxSell`.
    event OrderSettled(uint256 indexed id, uint256 sold, uint256 bought);

    error InvalidParameter(string name);
    error SameToken(address token);
    error InvalidLimit(uint256 mantissa, int256 exponent);
    error InvalidAmount(uint256 amount);
    error OrderTooSmall(address token, uint256 amount, uint256 minimum);
    error OrderExpired(uint256 expiry, uint256 time);
    error OrderNotOpen(uint256 id);
    error NotOrderOwner(uint256 id);
    error WrongPhase(uint256 batch, Phase phase);
    error OutOfRange(uint256 index, uint256 length);
    /// @notice The batch is settled, and a later one has its storage. Its orders are in the `OrderPlaced` logs.
    error BatchForgotten(uint256 batch);
    error NotTheSolution(bytes32 given, bytes32 cleared);
    /// @notice The proof is not that of the order's pair in the solution that cleared its batch.
    error NotTheMargin(uint256 id);

    /// @param part "prover", "valuations", "mantissa" or "margins".
    error MalformedSolution(string part, uint256 position);
    /// @notice Rule 1: an order that must be filled whole, and is, may not lose its last atom.
    error LastAtomWithheld(uint256 id);
    /// @notice Rule 2.
    error LimitCrossed(uint256 id);
    error CapPassed(uint256 id);
    /// @notice Rule 3: more of the token is bought than is sold.
    error TokenMinted(address token);
    /// @notice Rule 4.
    error OrderLeftOut(uint256 id);
    error FalseRank(uint256 id);
    /// @notice Rule 5: more of the token is left over than twice the commission, plus rounding.
    error SurplusTooLarge(address token, uint256 surplus, uint256 most);
    /// @notice Rule 5: an order sells the token and buys nothing, though some of the token is left over.
    error SoldForNothing(address token);
    /// @dev Only version 1 raises these two.
    error SafeCastOverflowedIntToUint(int256 value);
    error SafeCastOverflowedUintDowncast(uint8 bits, uint256 value);

    /// @notice Locks `maxSell` of the sender's free balance for one batch. An order after the deadline opens the next.
    /// @param maxBuy 0 for no bound.
    /// @param expiry The last time at which the order may be placed, or 0 for no limit.
    function place(address sell, address buy, uint256 maxSell, uint256 maxBuy, Limit calldata limit, uint256 expiry)
        external
        payable
        returns (uint256 id);

    /// @notice Places each order for its owner, as `place` would, and pays the sender its fee. One that fails is skipped.
    /// @param signatureGas The most gas that an owner's code may use to check a signature.
    /// @return reasons For each order, zero or the selector of its error.
    function placeSigned(SignedOrder[] calldata signed, uint256 signatureGas) external returns (bytes4[] memory reasons);

    /// @notice Cancels the sender's order before its batch's deadline, and frees its funds.
    function cancel(uint256 id) external payable;

    /// @notice `cancel` for each id, and then `place` for each request: all of them, or none.
    /// @return firstId That of the first new order, or 0 if there is none. The others' follow it.
    function update(uint256[] calldata cancels, OrderRequest[] calldata requests, uint256 expiry)
        external
        payable
        returns (uint256 firstId);

    /// @notice Checks `count` chunks from `firstChunk` on against the solution. Chunks may come in any order and from
    /// anyone, and one that is done is passed over. The last clears the batch, and pays the prover what is left over
    /// of each token, up to the commission on what was sold of it.
    function verify(Solution calldata solution, uint256 firstChunk, uint256 count) external payable;

    /// @notice Voids a batch whose window has passed with no solution, so that its orders can be refunded.
    function finalize(uint256 batch) external payable;

    /// @notice Credits the owners of these orders. Anyone may call, and an order that is settled is passed over.
    /// @param solution The one that cleared the batch. For a void batch only its `batch` is read.
    function settle(Solution calldata solution, Span[] calldata spans) external payable;

    /// @notice `settle` for one order, at a cost that does not grow with the solution.
    /// @param proof Not read if the batch is void, or if its solution has no margin for the order's pair.
    function settleOrder(uint256 id, MarginProof calldata proof) external payable;

    function venue() external pure returns (string memory);

    /// @notice 2. An exchange without this function is version 1, and has no `update` and no signed messages.
    function version() external pure returns (uint256);

    /// @notice The time of deployment. No event of this exchange is older.
    function deployedAt() external view returns (uint256);

    function listings() external view returns (Listing[] memory);

    function rules() external view returns (Rules memory);

    /// @notice The last batch that was opened, or 0.
    function newestBatch() external view returns (uint256);

    function batchOf(uint256 batch) external view returns (BatchView memory);

    /// @notice A page has 500 at most. Once all of a batch's orders are settled, this may revert with `BatchForgotten`.
    function orders(uint256 batch, uint256 first, uint256 count) external view returns (OrderView[] memory);

    /// @notice A bit for each order of a chunk, set once it is settled.
    function settledIn(uint256 batch, uint256 chunk) external view returns (uint256 bits);

    /// @param hash `keccak256(abi.encode(solution))`.
    function isVerified(bytes32 hash, uint256 chunk) external view returns (bool);
}
