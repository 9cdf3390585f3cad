// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {BitMaps} from "@openzeppelin/contracts/utils/structs/BitMaps.sol";

import {ETHER} from "../common/IVault.sol";
import {Batches} from "./Batches.sol";
import {BatchOrder} from "./BatchOrder.sol";
import {IBatchExchange, Listing, MarginProof, Rules, Solution} from "./IBatchExchange.sol";
import {MarginTree} from "./MarginTree.sol";
import {OrderEntry} from "./OrderEntry.sol";
import {Outcome, Outcomes, Pair} from "./Outcome.sol";
import {SignedBatchOrders} from "./SignedBatchOrders.sol";
import {TokenAccounts} from "./TokenAccounts.sol";
import {Tally, Turnover, Turnovers} from "./Turnover.sol";

/// @notice Multi-token batch auctions in which nobody has to trust whoever finds the prices.
contract BatchExchange is SignedBatchOrders {
    using BitMaps for BitMaps.BitMap;
    using Outcomes for Pair;

    /// @dev One solution's verification so far. Sums commute, so its chunks may come in any order.
    /// @param chunks With `turnovers`, what the calls before the last have found.
    struct Progress {
        uint256 chunks;
        BitMaps.BitMap verified;
        MarginTree margins;
        mapping(uint256 token => Turnover) turnovers;
    }

    uint256 private constant MAX_PAGE = 500;

    uint256 private immutable COMMISSION;
    uint256 private immutable TOLERANCE;
    uint256 private immutable DEPLOYED_AT = block.timestamp;

    uint256 private _unearnedFees;
    mapping(bytes32 solution => Progress) private _progress;

    constructor(Listing[] memory listed, Rules memory chosen)
        Batches(chosen.batchSeconds, chosen.proofSeconds)
        TokenAccounts(listed, _leastMinimum(chosen.commission))
        OrderEntry(chosen.fee)
    {
        require(chosen.tolerance != 0 && chosen.tolerance <= Outcomes.WHOLE / 2, InvalidParameter("tolerance"));
        (COMMISSION, TOLERANCE) = (chosen.commission, chosen.tolerance);
    }

    function _leastMinimum(uint256 commission) private pure returns (uint256) {
        require(commission != 0 && commission <= Outcomes.WHOLE / 2, InvalidParameter("commission"));
        return Math.ceilDiv(4 * Outcomes.WHOLE, commission);
    }

    // ---- Verifying ----

    /// @inheritdoc IBatchExchange
    function verify(Solution calldata solution, uint256 firstChunk, uint256 count) external payable creditsEther {
        (uint256 number, address prover) = (solution.batch, solution.prover);
        _requirePhase(number, Phase.Proving);
        require(prover != address(0) && prover != address(this), MalformedSolution("prover", 0));
        uint256 total = _batches[number].orders;
        uint256 chunks = (total + CHUNK - 1) / CHUNK;
        require(firstChunk < chunks && count <= chunks - firstChunk, OutOfRange(firstChunk, chunks));
        bytes32 hash = keccak256(abi.encode(solution));
        Progress storage progress = _progress[hash];

        // A batch has under 2^32 orders, and the chunks are within it.
        unchecked {
            Outcome memory outcome = _unpack(solution, Math.min(count * CHUNK, total));
            Tally[] memory tallies = new Tally[](outcome.valuations.length);
            uint256 done = progress.chunks;
            for (uint256 chunk = firstChunk; chunk < firstChunk + count; ++chunk) {
                if (progress.verified.get(chunk)) continue;
                progress.verified.set(chunk);
                ++done;
                _check(outcome, tallies, number, chunk * CHUNK, Math.min((chunk + 1) * CHUNK, total));
            }
            _addPairs(progress.margins, outcome, tallies);
            if (done == chunks) return _clear(solution, hash, progress, tallies);
            progress.chunks = done;
            for (uint256 token; token < tallies.length; ++token) {
                // Only saves gas.
                if (tallies[token].orders == 0) continue;
                progress.turnovers[token].add(tallies[token]);
            }
        }
    }

    /// @inheritdoc IBatchExchange
    function finalize(uint256 batch) external payable creditsEther {
        _requirePhase(batch, Phase.Overdue);
        _batches[batch].isFinal = true;
        _unearnedFees = _feesDue(_batches[batch]);
        emit BatchVoided(batch);
    }

    /// @param count How many orders will be looked up.
    function _unpack(Solution calldata solution, uint256 count) private view returns (Outcome memory) {
        return Outcomes.unpack(solution, TOKENS, count, COMMISSION, TOLERANCE);
    }

    /// @dev Checks a batch's orders from `index` up to `end`.
    function _check(Outcome memory outcome, Tally[] memory tallies, uint256 number, uint256 index, uint256 end)
        private
        view
    {
        BatchOrder[2 ** 32] storage shelf = _shelves[_batches[number].shelf];
        // A sale has 112 bits and a purchase 167, and a batch has under 2^32 orders, so no sum overflows.
        unchecked {
            for (; index < end; ++index) {
                BatchOrder order = shelf[index];
                if (!order.exists()) continue;
                Pair memory pair = outcome.pairs[outcome.pairOf(order)];
                ++pair.orders;
                if (pair.rankStep != 0) {
                    // No order leads from a higher rank to a lower, so no cycle passes through one that leads up.
                    require(pair.rankStep > 0, FalseRank(number << 32 | index));
                    continue;
                }

                (uint256 sold, uint256 bought) = pair.fillOf(order, index);
                uint256 code = order.limitCode();
                if (sold != 0) {
                    // Rule 2, limits. The whole of `maxSell` is locked, so there is no balance to check.
                    if (code >= pair.barredFrom) revert LimitCrossed(number << 32 | index);
                    pair.sold += sold;
                    pair.bought += bought;
                }
                if (code << 32 | index >= pair.margin) {
                    uint256 id = number << 32 | index;
                    if (sold != 0) _checkMarginal(tallies[order.sell()], order, id, sold, bought);
                    if (code < pair.optionalFrom) _requireFilled(pair, order, id, sold, bought);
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

    /// @dev Adds what one call has found of each pair to its two tokens.
    function _addPairs(MarginTree storage margins, Outcome memory outcome, Tally[] memory tallies) private {
        unchecked {
            for (uint256 i; i < outcome.pairsUsed; ++i) {
                Pair memory pair = outcome.pairs[i];
                Tally memory tally = tallies[pair.place / tallies.length];
                (tally.orders, tally.sold) = (tally.orders + pair.orders, tally.sold + pair.sold);
                tally = tallies[pair.place % tallies.length];
                (tally.orders, tally.bought) = (tally.orders + pair.orders, tally.bought + pair.bought);
                if (outcome.margins[pair.place] != 0) margins.addPair(pair.place);
            }
        }
    }

    /// @dev Every order has passed, and `tallies` are those of the last call. This checks the tokens, and pays the prover.
    function _clear(Solution calldata solution, bytes32 hash, Progress storage progress, Tally[] memory tallies)
        private
    {
        for (uint256 token; token < tallies.length; ++token) {
            Tally memory total = tallies[token];
            if (progress.chunks != 0) {
                progress.turnovers[token].addTo(total);
                delete progress.turnovers[token];
            }
            // Rule 3, conservation.
            if (total.bought > total.sold) revert TokenMinted(_listings[token].token);
        }
        uint256 prover = _register(solution.prover);
        uint256[] memory commissions = new uint256[](tallies.length);
        for (uint256 token; token < tallies.length; ++token) {
            // Only saves gas.
            if (tallies[token].orders == 0) continue;
            uint256 paid = Turnovers.requireFair(tallies[token], _listings[token], COMMISSION);
            _pay(prover, token, commissions[token] = paid);
        }
        progress.margins.seal(solution);

        Batch storage batch = _batches[solution.batch];
        (batch.solution, batch.isFinal) = (hash, true);
        uint256 fees = _feesDue(batch);
        _unearnedFees = 0;
        _pay(prover, _placeOf(ETHER), fees);
        emit SolutionVerified(solution.batch, hash, 0, solution);
        emit BatchCleared(solution.prover, solution.batch, hash, commissions, fees);
    }

    /// @dev The batch's, and those of the void batches since the last one that cleared. The vault holds them all.
    function _feesDue(Batch storage batch) private view returns (uint256) {
        unchecked {
            return batch.orders * FEE + _unearnedFees;
        }
    }

    // ---- Settling ----

    /// @inheritdoc IBatchExchange
    function settle(Solution calldata solution, Span[] calldata spans) external payable creditsEther {
        uint256 number = solution.batch;
        Batch storage batch = _finalBatch(number);
        uint256 total;
        for (uint256 i; i < spans.length; ++i) {
            (uint256 first, uint256 end) = _ends(spans[i]);
            if (end > batch.orders) revert OutOfRange(end - 1, batch.orders);
            total += end - first;
        }
        Outcome memory outcome;
        if (batch.solution != 0) {
            bytes32 hash = keccak256(abi.encode(solution));
            require(hash == batch.solution, NotTheSolution(hash, batch.solution));
            outcome = _unpack(solution, total);
        }
        for (uint256 i; i < spans.length; ++i) {
            (uint256 first, uint256 end) = _ends(spans[i]);
            _settle(outcome, number, first, end);
        }
    }

    /// @inheritdoc IBatchExchange
    function settleOrder(uint256 id, MarginProof calldata proof) external payable creditsEther {
        Batch storage batch = _finalBatch(id >> 32);
        uint256 index = id & type(uint32).max;
        require(index < batch.orders, OutOfRange(index, batch.orders));
        uint256 bits = _settledIn(id >> 32, index / CHUNK);
        if (bits >> index % CHUNK & 1 != 0) return;
        _markSettled(id >> 32, index / CHUNK, bits | 1 << index % CHUNK);
        BatchOrder order = _shelves[batch.shelf][index];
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

    /// @dev Settles a batch's orders from `index` up to `end`, with one write of the settled bits for each chunk.
    function _settle(Outcome memory outcome, uint256 number, uint256 index, uint256 end) private {
        BatchOrder[2 ** 32] storage shelf = _shelves[_batches[number].shelf];
        bool isCleared = _batches[number].solution != 0;
        unchecked {
            while (index < end) {
                uint256 chunk = index / CHUNK;
                uint256 before = _settledIn(number, chunk);
                uint256 bits = before;
                for (uint256 stop = Math.min(end, (chunk + 1) * CHUNK); index < stop; ++index) {
                    if (bits >> index % CHUNK & 1 != 0) continue;
                    bits |= 1 << index % CHUNK;
                    BatchOrder order = shelf[index];
                    if (!order.exists()) continue;
                    (uint256 sold, uint256 bought) =
                        isCleared ? outcome.pairs[outcome.pairOf(order)].fillOf(order, index) : (0, 0);
                    _payOwner(order, number << 32 | index, sold, bought);
                }
                if (bits != before) _markSettled(number, chunk, bits);
            }
        }
    }

    function _ends(Span calldata span) private pure returns (uint256 first, uint256 end) {
        first = span.first;
        end = first + span.count;
    }

    function _payOwner(BatchOrder order, uint256 id, uint256 sold, uint256 bought) private {
        _pay(order.trader(), order.buy(), bought);
        _pay(order.trader(), order.sell(), order.maxSell() - sold);
        emit OrderSettled(id, sold, bought);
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
        require(!_batches[batch].isForgotten, BatchForgotten(batch));
        BatchOrder[2 ** 32] storage shelf = _shelves[_batches[batch].shelf];
        page = new OrderView[](Math.min(Math.min(count, MAX_PAGE), Math.saturatingSub(_batches[batch].orders, first)));
        for (uint256 i; i < page.length; ++i) {
            BatchOrder order = shelf[first + i];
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
        return _settledIn(batch, chunk);
    }

    /// @inheritdoc IBatchExchange
    function isVerified(bytes32 hash, uint256 chunk) external view returns (bool) {
        return _progress[hash].verified.get(chunk);
    }
}
