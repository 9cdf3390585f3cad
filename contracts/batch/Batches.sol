// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {BatchOrder} from "./BatchOrder.sol";
import {IBatchExchange} from "./IBatchExchange.sol";

/// @notice Each batch's phase, where its orders are kept, and which of them are settled.
/// @dev A batch keeps its orders on a shelf, by index. Once all are settled the shelf is spare, and a later batch
/// writes over it, which costs far less than new storage. So a shelf's slots are a batch's own only below its count of
/// orders, and only until it is forgotten.
abstract contract Batches is IBatchExchange {
    /// @param settledChunks How many have all their orders settled, cancelled ones included.
    /// @param nextSpare Once it is settled, the batch under it in the stack of those with a spare shelf, or 0.
    /// @param isForgotten Whether a later batch has its shelf.
    struct Batch {
        uint40 deadline;
        uint32 orders;
        bool isFinal;
        uint32 shelf;
        uint32 settledChunks;
        uint32 nextSpare;
        bool isForgotten;
        bytes32 solution;
    }

    /// @dev Where one call's orders go, so that it reads and writes the batch once.
    /// @param nextId Zero before the first order.
    /// @param skips Whether a bad order is passed over, and does not revert the call.
    struct Intake {
        uint256 nextId;
        uint256 shelf;
        bool skips;
    }

    uint256 internal constant CHUNK = 256;

    uint256 internal immutable BATCH_SECONDS;
    uint256 internal immutable PROOF_SECONDS;

    uint32 internal _newest;
    /// @dev The settled batch whose shelf the next will take, or 0.
    uint32 private _spare;
    mapping(uint256 batch => Batch) internal _batches;
    // slither-disable-next-line uninitialized-state (it is written through storage pointers)
    mapping(uint256 shelf => BatchOrder[2 ** 32]) internal _shelves;
    mapping(uint256 batchAndChunk => uint256 bits) private _settled;

    constructor(uint256 batchSeconds, uint256 proofSeconds) {
        require(batchSeconds != 0 && batchSeconds <= 365 days, InvalidParameter("batchSeconds"));
        require(proofSeconds != 0 && proofSeconds <= 365 days, InvalidParameter("proofSeconds"));
        (BATCH_SECONDS, PROOF_SECONDS) = (batchSeconds, proofSeconds);
    }

    /// @dev Adds an order to the batch that is collecting, or opens one. No outside code may change the exchange until
    /// `_commit` has followed.
    function _append(Intake memory intake, BatchOrder order) internal returns (uint256 id) {
        if (intake.nextId == 0) {
            uint256 number = _newest;
            if (block.timestamp >= _batches[number].deadline) number = _open();
            Batch storage batch = _batches[number];
            (intake.nextId, intake.shelf) = (number << 32 | batch.orders, batch.shelf);
        }
        unchecked {
            id = intake.nextId++;
        }
        assert(_indexOf(id) != type(uint32).max);
        _shelves[intake.shelf][_indexOf(id)] = order;
    }

    function _commit(Intake memory intake) internal {
        // Only saves gas.
        if (intake.nextId == 0) return;
        _batches[intake.nextId >> 32].orders = _indexOf(intake.nextId);
    }

    // forge-lint: disable-start(unsafe-typecast)
    // slither-disable-next-line costly-loop (a call opens one batch at most)
    function _open() private returns (uint32 number) {
        number = ++_newest;
        uint32 shelf = number;
        if (_spare != 0) {
            Batch storage old = _batches[_spare];
            (shelf, _spare, old.isForgotten) = (old.shelf, old.nextSpare, true);
        }
        // Forty bits of seconds last 34,000 years.
        unchecked {
            uint40 deadline = uint40(block.timestamp + BATCH_SECONDS);
            Batch storage batch = _batches[number];
            (batch.deadline, batch.shelf) = (deadline, shelf);
            emit BatchOpened(number, deadline);
        }
    }

    /// @dev A bit for each order of the chunk that is settled. A forgotten batch has them all.
    function _settledIn(uint256 number, uint256 chunk) internal view returns (uint256) {
        Batch storage batch = _batches[number];
        return _isSettled(batch) ? _allOf(batch, chunk) : _settled[number << 32 | chunk];
    }

    /// @dev The batch is final, and `bits` has at least one more than `_settledIn` gives.
    // slither-disable-next-line costly-loop (a batch is wholly settled only once)
    function _markSettled(uint256 number, uint256 chunk, uint256 bits) internal {
        Batch storage batch = _batches[number];
        if (bits == _allOf(batch, chunk)) {
            unchecked {
                ++batch.settledChunks;
            }
            if (_isSettled(batch)) (batch.nextSpare, _spare, bits) = (_spare, uint32(number), 0);
        }
        _settled[number << 32 | chunk] = bits;
    }
    // forge-lint: disable-end(unsafe-typecast)

    function _isSettled(Batch storage batch) private view returns (bool) {
        unchecked {
            return batch.settledChunks * CHUNK >= batch.orders;
        }
    }

    function _allOf(Batch storage batch, uint256 chunk) private view returns (uint256) {
        return ~(type(uint256).max << Math.saturatingSub(batch.orders, chunk * CHUNK));
    }

    function _finalBatch(uint256 number) internal view returns (Batch storage batch) {
        batch = _batches[number];
        if (!batch.isFinal) revert WrongPhase(number, _phaseOf(number));
    }

    function _requirePhase(uint256 batch, Phase wanted) internal view {
        Phase phase = _phaseOf(batch);
        require(phase == wanted, WrongPhase(batch, phase));
    }

    function _phaseOf(uint256 number) internal view returns (Phase) {
        Batch storage batch = _batches[number];
        if (batch.deadline == 0) return Phase.Unopened;
        if (batch.isFinal) return batch.solution == 0 ? Phase.Void : Phase.Cleared;
        if (block.timestamp < batch.deadline) return Phase.Collecting;
        unchecked {
            return block.timestamp < batch.deadline + PROOF_SECONDS ? Phase.Proving : Phase.Overdue;
        }
    }

    function _indexOf(uint256 id) internal pure returns (uint32) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return uint32(id);
    }
}
