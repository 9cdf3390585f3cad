// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";
import {BitMaps} from "@openzeppelin/contracts/utils/structs/BitMaps.sol";

import {ETHER, IVault} from "../common/IVault.sol";
import {BatchOrder, BatchOrders} from "./BatchOrder.sol";
import {IBatchExchange, Limit, Listing, MarginProof, Rules, Solution} from "./IBatchExchange.sol";
import {MarginTree} from "./MarginTree.sol";
import {Outcome, Outcomes, Pair} from "./Outcome.sol";
import {TokenAccounts} from "./TokenAccounts.sol";
import {Tally, Turnover} from "./Turnover.sol";

/// @notice Multi-token batch auctions in which nobody has to trust whoever finds the prices.
contract BatchExchange is IBatchExchange, TokenAccounts {
    using BitMaps for BitMaps.BitMap;
    using Outcomes for Pair;
    using SafeCast for uint256;

    struct Batch {
        uint40 deadline;
        uint32 orders;
        bool isFinal;
        bytes32 solution;
    }

    /// @dev One solution's verification so far. Sums commute, so its chunks may come in any order.
    struct Progress {
        uint256 chunks;
        BitMaps.BitMap verified;
        MarginTree margins;
        mapping(uint256 token => Turnover) turnovers;
    }

    uint256 private constant CHUNK = 256;
    uint256 private constant MAX_PAGE = 500;

    uint256 private immutable COMMISSION;
    uint256 private immutable TOLERANCE;
    uint256 private immutable BATCH_SECONDS;
    uint256 private immutable PROOF_SECONDS;
    uint256 private immutable FEE;
    uint256 private immutable DEPLOYED_AT = block.timestamp;

    uint32 private _newest;
    uint256 private _unearnedFees;
    mapping(uint256 batch => Batch) private _batches;
    mapping(uint256 id => BatchOrder) private _orders;
    mapping(bytes32 solution => Progress) private _progress;
    mapping(uint256 batchAndChunk => uint256 bits) private _settled;

    constructor(Listing[] memory listed, Rules memory chosen) TokenAccounts(listed, _leastMinimum(chosen.commission)) {
        require(chosen.tolerance != 0 && chosen.tolerance <= Outcomes.WHOLE / 2, InvalidParameter("tolerance"));
        require(chosen.batchSeconds != 0 && chosen.batchSeconds <= 365 days, InvalidParameter("batchSeconds"));
        require(chosen.proofSeconds != 0 && chosen.proofSeconds <= 365 days, InvalidParameter("proofSeconds"));
        require(chosen.fee <= MAX_HOLDINGS, InvalidParameter("fee"));
        (COMMISSION, TOLERANCE, FEE) = (chosen.commission, chosen.tolerance, chosen.fee);
        (BATCH_SECONDS, PROOF_SECONDS) = (chosen.batchSeconds, chosen.proofSeconds);
    }

    function _leastMinimum(uint256 commission) private pure returns (uint256) {
        require(commission != 0 && commission <= Outcomes.WHOLE / 2, InvalidParameter("commission"));
        return Math.ceilDiv(4 * Outcomes.WHOLE, commission);
    }

    // ---- Orders ----

    /// @inheritdoc IBatchExchange
    function place(address sell, address buy, uint256 maxSell, uint256 maxBuy, Limit calldata limit, uint256 expiry)
        external
        payable
        creditsEther
        returns (uint256 id)
    {
        require(expiry == 0 || block.timestamp <= expiry, OrderExpired(expiry, block.timestamp));
        require(sell != buy, SameToken(sell));
        uint256 sells = _listed(sell, maxSell);
        uint256 buys = _listed(buy, maxBuy == 0 ? type(uint256).max : maxBuy);
        BatchOrder order = BatchOrders.pack(_numbers[msg.sender], sells, buys, maxSell, maxBuy, limit);
        _listed(buy, _boughtAtLimit(maxSell, limit));
        // One atom may be sold for `maxBuy`, so that must be within the limit.
        if (maxBuy != 0) {
            uint256 least = _boughtAtLimit(1, limit) + 1;
            require(maxBuy >= least, OrderTooSmall(buy, maxBuy, least));
        }
        _debit(msg.sender, sell, maxSell);
        if (FEE != 0) _debit(msg.sender, ETHER, FEE);

        id = _nextId();
        _orders[id] = order;
        emit OrderPlaced(msg.sender, id, order.sell(), order.buy(), maxSell, maxBuy, limit);
    }

    /// @inheritdoc IBatchExchange
    function cancel(uint256 id) external payable creditsEther {
        BatchOrder order = _orders[id];
        require(order.exists(), OrderNotOpen(id));
        require(order.trader() == _numbers[msg.sender], NotOrderOwner(id));
        _requirePhase(id >> 32, Phase.Collecting);
        _orders[id] = BatchOrder.wrap(0);
        _pay(order.trader(), order.sell(), order.maxSell());
        emit OrderCancelled(msg.sender, id);
    }

    /// @dev The token's place, if it is listed and `amount` reaches its minimum.
    function _listed(address token, uint256 amount) private view returns (uint256) {
        Entry memory entry = _entries[token];
        require(entry.place != 0, UnsupportedToken(token));
        require(amount >= entry.minimum, OrderTooSmall(token, amount, entry.minimum));
        return entry.place - 1;
    }

    /// @dev The amount and the limit are in range, so nothing overflows.
    function _boughtAtLimit(uint256 sold, Limit calldata limit) private pure returns (uint256) {
        uint256 scale = 10 ** SafeCast.toUint256(limit.exponent < 0 ? -limit.exponent : limit.exponent);
        return limit.exponent < 0 ? sold * limit.mantissa / scale : sold * limit.mantissa * scale;
    }

    function _nextId() private returns (uint256) {
        uint256 number = _newest;
        if (block.timestamp >= _batches[number].deadline) {
            number = ++_newest;
            _batches[number].deadline = (block.timestamp + BATCH_SECONDS).toUint40();
            emit BatchOpened(number, _batches[number].deadline);
        }
        return number << 32 | _batches[number].orders++;
    }

    // ---- Verifying ----

    /// @inheritdoc IBatchExchange
    function verify(Solution calldata solution, uint256 firstChunk, uint256 count) external payable creditsEther {
        _requirePhase(solution.batch, Phase.Proving);
        require(solution.prover != address(0) && solution.prover != address(this), MalformedSolution("prover", 0));
        uint256 total = _batches[solution.batch].orders;
        uint256 chunks = Math.ceilDiv(total, CHUNK);
        require(firstChunk < chunks && count <= chunks - firstChunk, OutOfRange(firstChunk, chunks));
        bytes32 hash = keccak256(abi.encode(solution));
        Progress storage progress = _progress[hash];

        Outcome memory outcome =
            Outcomes.unpack(solution, TOKENS, Math.min(count * CHUNK, total), COMMISSION, TOLERANCE);
        Tally[] memory tallies = new Tally[](TOKENS);
        for (uint256 chunk = firstChunk; chunk < firstChunk + count; ++chunk) {
            if (progress.verified.get(chunk)) continue;
            progress.verified.set(chunk);
            ++progress.chunks;
            uint256 first = uint256(solution.batch) << 32 | chunk * CHUNK;
            _check(outcome, tallies, first, first + Math.min(CHUNK, total - chunk * CHUNK));
        }
        _record(progress, outcome, tallies);
        if (progress.chunks == chunks) _clear(solution, hash, progress);
    }

    /// @inheritdoc IBatchExchange
    function finalize(uint256 batch) external payable creditsEther {
        _requirePhase(batch, Phase.Overdue);
        _batches[batch].isFinal = true;
        _unearnedFees += _batches[batch].orders * FEE;
        emit BatchVoided(batch);
    }

    /// @dev Checks the orders from id `first` up to `end`.
    function _check(Outcome memory outcome, Tally[] memory tallies, uint256 first, uint256 end) private view {
        // A sale has 112 bits and a purchase 167, and a batch has under 2^32 orders, so no sum overflows.
        unchecked {
            for (uint256 id = first; id < end; ++id) {
                BatchOrder order = _orders[id];
                if (!order.exists()) continue;
                Pair memory pair = outcome.pairOf(order);
                ++pair.orders;
                if (pair.rankStep != 0) {
                    // No order leads from a higher rank to a lower, so no cycle passes through one that leads up.
                    require(pair.rankStep > 0, FalseRank(id));
                    continue;
                }

                (uint256 sold, uint256 bought) = pair.fillOf(order, id & type(uint32).max);
                if (sold != 0) {
                    // Rule 2, limits. The whole of `maxSell` is locked, so there is no balance to check.
                    require(order.limitCode() < pair.barredFrom, LimitCrossed(id));
                    tallies[order.sell()].sold += sold;
                    tallies[order.buy()].bought += bought;
                }
                if (order.limitCode() << 32 | id & type(uint32).max >= pair.margin) {
                    if (sold != 0) _checkMarginal(tallies[order.sell()], order, id, sold, bought);
                    if (order.limitCode() < pair.optionalFrom) _requireFilled(pair, order, id, sold, bought);
                }
            }
        }
    }

    /// @dev The orders ahead of it are within their caps by construction, and the minimums make each buy over an atom.
    function _checkMarginal(Tally memory tally, BatchOrder order, uint256 id, uint256 sold, uint256 bought)
        private
        pure
    {
        require(sold <= order.maxSell() && (order.maxBuy() == 0 || bought <= order.maxBuy()), CapPassed(id));
        if (bought == 0) tally.soldForNothing = true;
        if (bought == 1) tally.oneAtomSales += sold;
    }

    /// @dev For an order that must trade, and is not ahead of the margin.
    function _requireFilled(Pair memory pair, BatchOrder order, uint256 id, uint256 sold, uint256 bought) private pure {
        uint256 cap = pair.capOf(order);
        if (sold == cap) require(bought == pair.dueFor(order, sold), LastAtomWithheld(id));
        // Rule 4, nobody is left out. A remainder that would buy no more than one atom counts as filled.
        if (sold < cap) require(pair.boughtRoundedDown(cap - sold) <= 1, OrderLeftOut(id));
    }

    /// @dev Adds what one call has found to its solution's progress.
    function _record(Progress storage progress, Outcome memory outcome, Tally[] memory tallies) private {
        unchecked {
            for (uint256 i; i < outcome.pairsUsed; ++i) {
                Pair memory pair = outcome.pairs[i];
                tallies[pair.place / TOKENS].orders += pair.orders;
                tallies[pair.place % TOKENS].orders += pair.orders;
                if (outcome.margins[pair.place] != 0) progress.margins.addPair(pair.place);
            }
        }
        for (uint256 token; token < TOKENS; ++token) {
            // Only saves gas.
            if (tallies[token].orders == 0) continue;
            progress.turnovers[token].add(tallies[token]);
        }
    }

    /// @dev Every order has passed. This checks the tokens, and pays the prover.
    function _clear(Solution calldata solution, bytes32 hash, Progress storage progress) private {
        // Rule 3, conservation.
        for (uint256 token; token < TOKENS; ++token) {
            Turnover storage turnover = progress.turnovers[token];
            if (turnover.bought > turnover.sold) revert TokenMinted(_listings[token].token);
        }
        uint256 prover = _register(solution.prover);
        uint256[] memory commissions = new uint256[](TOKENS);
        for (uint256 token; token < TOKENS; ++token) {
            Turnover storage turnover = progress.turnovers[token];
            // Only saves gas.
            if (turnover.orders == 0) continue;
            commissions[token] = turnover.requireFair(_listings[token].token, COMMISSION);
            delete progress.turnovers[token];
            _pay(prover, token, commissions[token]);
        }
        progress.margins.seal(solution);

        Batch storage batch = _batches[solution.batch];
        (batch.solution, batch.isFinal) = (hash, true);
        uint256 fees = batch.orders * FEE + _unearnedFees;
        _unearnedFees = 0;
        _pay(prover, _placeOf(ETHER), fees);
        emit SolutionVerified(solution.batch, hash, 0, solution);
        emit BatchCleared(solution.prover, solution.batch, hash, commissions, fees);
    }

    // ---- Settling ----

    /// @inheritdoc IBatchExchange
    function settle(Solution calldata solution, Span[] calldata spans) external payable creditsEther {
        Batch memory batch = _finalBatch(solution.batch);
        uint256 total;
        for (uint256 i; i < spans.length; ++i) {
            uint256 end = uint256(spans[i].first) + spans[i].count;
            if (end > batch.orders) revert OutOfRange(end - 1, batch.orders);
            total += spans[i].count;
        }
        Outcome memory outcome;
        if (batch.solution != 0) {
            bytes32 hash = keccak256(abi.encode(solution));
            require(hash == batch.solution, NotTheSolution(hash, batch.solution));
            outcome = Outcomes.unpack(solution, TOKENS, total, COMMISSION, TOLERANCE);
        }
        for (uint256 i; i < spans.length; ++i) {
            uint256 first = uint256(solution.batch) << 32 | spans[i].first;
            _settle(outcome, batch.solution != 0, first, first + spans[i].count);
        }
    }

    /// @inheritdoc IBatchExchange
    function settleOrder(uint256 id, MarginProof calldata proof) external payable creditsEther {
        Batch memory batch = _finalBatch(id >> 32);
        uint256 index = id & type(uint32).max;
        require(index < batch.orders, OutOfRange(index, batch.orders));
        uint256 bits = _settled[id / CHUNK];
        if (bits >> id % CHUNK & 1 != 0) return;
        _settled[id / CHUNK] = bits | 1 << id % CHUNK;
        BatchOrder order = _orders[id];
        if (!order.exists()) return;

        // A void batch has no solution, and so no margins.
        MarginTree storage margins = _progress[batch.solution].margins;
        if (!margins.hasPair(order.sell() * TOKENS + order.buy())) return _payOwner(order, id, 0, 0);
        (uint256 sell, uint256 buy) = Outcomes.tokensOf(proof.margin);
        require(sell == order.sell() && buy == order.buy() && margins.proves(proof), NotTheMargin(id));
        Pair memory pair;
        pair.setRate(proof.sell, proof.buy, COMMISSION, TOLERANCE);
        pair.setMargin(proof.margin);
        (uint256 sold, uint256 bought) = pair.fillOf(order, index);
        _payOwner(order, id, sold, bought);
    }

    /// @dev Settles the orders from id `id` up to `end`, with one write of the settled bits for each chunk.
    function _settle(Outcome memory outcome, bool isCleared, uint256 id, uint256 end) private {
        unchecked {
            while (id < end) {
                uint256 chunk = id / CHUNK;
                uint256 bits = _settled[chunk];
                for (; id < end && id / CHUNK == chunk; ++id) {
                    if (bits >> id % CHUNK & 1 != 0) continue;
                    bits |= 1 << id % CHUNK;
                    BatchOrder order = _orders[id];
                    if (!order.exists()) continue;
                    (uint256 sold, uint256 bought) =
                        isCleared ? outcome.pairOf(order).fillOf(order, id & type(uint32).max) : (0, 0);
                    _payOwner(order, id, sold, bought);
                }
                _settled[chunk] = bits;
            }
        }
    }

    function _payOwner(BatchOrder order, uint256 id, uint256 sold, uint256 bought) private {
        _pay(order.trader(), order.buy(), bought);
        _pay(order.trader(), order.sell(), order.maxSell() - sold);
        emit OrderSettled(id, sold, bought);
    }

    function _finalBatch(uint256 number) private view returns (Batch memory batch) {
        batch = _batches[number];
        if (!batch.isFinal) revert WrongPhase(number, _phaseOf(number));
    }

    function _requirePhase(uint256 batch, Phase wanted) private view {
        Phase phase = _phaseOf(batch);
        require(phase == wanted, WrongPhase(batch, phase));
    }

    function _phaseOf(uint256 number) private view returns (Phase) {
        Batch storage batch = _batches[number];
        if (batch.deadline == 0) return Phase.Unopened;
        if (batch.isFinal) return batch.solution == 0 ? Phase.Void : Phase.Cleared;
        if (block.timestamp < batch.deadline) return Phase.Collecting;
        return block.timestamp < batch.deadline + PROOF_SECONDS ? Phase.Proving : Phase.Overdue;
    }

    // ---- Views ----

    function venue() external pure returns (string memory) {
        return "batch";
    }

    /// @inheritdoc IBatchExchange
    function version() external pure returns (uint256) {
        return 2;
    }

    /// @inheritdoc IBatchExchange
    function deployedAt() external view returns (uint256) {
        return DEPLOYED_AT;
    }

    function freeBalance(address trader, address token) public view override(IVault, TokenAccounts) returns (uint256) {
        return super.freeBalance(trader, token);
    }

    function listings() external view returns (Listing[] memory) {
        return _listings;
    }

    function rules() external view returns (Rules memory) {
        return Rules({
            commission: COMMISSION,
            tolerance: TOLERANCE,
            batchSeconds: BATCH_SECONDS,
            proofSeconds: PROOF_SECONDS,
            fee: FEE
        });
    }

    /// @inheritdoc IBatchExchange
    function newestBatch() external view returns (uint256) {
        return _newest;
    }

    function batchOf(uint256 number) external view returns (BatchView memory) {
        Batch storage batch = _batches[number];
        return BatchView({
            phase: _phaseOf(number),
            deadline: batch.deadline,
            orders: batch.orders,
            solution: batch.solution,
            leftOut: 0
        });
    }

    /// @inheritdoc IBatchExchange
    function orders(uint256 batch, uint256 first, uint256 count) external view returns (OrderView[] memory page) {
        page = new OrderView[](Math.min(Math.min(count, MAX_PAGE), Math.saturatingSub(_batches[batch].orders, first)));
        for (uint256 i; i < page.length; ++i) {
            BatchOrder order = _orders[batch << 32 | first + i];
            if (!order.exists()) continue;
            page[i] = OrderView({
                sell: order.sell(),
                buy: order.buy(),
                maxSell: order.maxSell(),
                maxBuy: order.maxBuy(),
                limit: order.limit()
            });
        }
    }

    /// @inheritdoc IBatchExchange
    function settledIn(uint256 batch, uint256 chunk) external view returns (uint256) {
        return _settled[(batch << 32) / CHUNK + chunk];
    }

    /// @inheritdoc IBatchExchange
    function isVerified(bytes32 hash, uint256 chunk) external view returns (bool) {
        return _progress[hash].verified.get(chunk);
    }
}
