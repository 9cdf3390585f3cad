// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Message} from "./Message.sol";

/// @dev The step that comes next. Both passes walk the block's chain from its last message to its first.
enum Phase {
    Start,
    FirstPass,
    Tally,
    Apply,
    SecondPass,
    Deposit,
    ReadPrices,
    CheckPair,
    CheckTotals,
    TakeBest,
    NextTrade,
    Fill,
    PayCommission,
    End
}

/// @dev The registers between two steps. Each keeps its value until a step sets it, also once it is no longer needed.
/// @param root Stands for the state at the start and the end. Between them the roots of its three tries do.
/// @param link The part of the chain that this pass has yet to walk.
/// @param accounts By `ownerKey(owner, 0)`: the highest sequence number used, then each token's free balance.
/// @param books By `sell << 8 | buy`: the root of that pair's offers, unless it has none.
/// @param withdrawals By `ownerKey(owner, token)`: all that was ever withdrawn, modulo 2^64.
/// @param pending By `ownerKey(owner, sequence)`: the body of each transaction that has yet to be applied.
/// @param scratch The filter's totals and marks.
/// @param pair `sell * tokens + buy`.
/// @param best The solution to carry out, of those checked so far.
/// @param remaining What the pair has yet to sell.
/// @param due The most that the pair has yet to buy.
/// @param surplus For each token, sold less bought.
/// @param soldForOne For each token, the part of `sold` that went in trades which buy exactly one unit.
/// @param soldForNothing A bit for each token that a trade sells without buying anything.
struct Machine {
    Phase phase;
    uint256 epoch;
    bytes32 root;
    bytes32 head;
    bytes32 link;
    bytes32 accounts;
    bytes32 books;
    bytes32 withdrawals;
    bytes32 pending;
    bytes32 scratch;
    Message message;
    uint256 offset;
    uint256 pair;
    uint256 tradesLeft;
    Message best;
    uint64 remaining;
    uint64 due;
    bool withholds;
    bytes valuations;
    int256[] surplus;
    uint256[] sold;
    uint256[] soldForOne;
    uint256 soldForNothing;
}

using Machines for Machine global;

library Machines {
    function starting(bytes32 root, uint256 epoch, bytes32 head) internal pure returns (Machine memory machine) {
        (machine.phase, machine.root, machine.epoch, machine.head) = (Phase.Start, root, epoch, head);
    }

    function ended(bytes32 root) internal pure returns (Machine memory machine) {
        (machine.phase, machine.root) = (Phase.End, root);
    }

    function stateRoot(Machine memory machine) internal pure returns (bytes32) {
        return keccak256(abi.encode(machine.accounts, machine.books, machine.withdrawals));
    }

    function hash(Machine memory machine) internal pure returns (bytes32) {
        return keccak256(abi.encode(machine));
    }
}
