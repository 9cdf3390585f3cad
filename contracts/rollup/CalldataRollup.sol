// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IOneStep} from "./IOneStep.sol";
import {Listing, Settings} from "./IRollup.sol";
import {Rollup} from "./Rollup.sol";

/// @notice A `Rollup` that takes no blobs. Its whole inbox is in L1's logs, so nobody needs a beacon node or an archive
/// of blobs to judge a root or to leave.
contract CalldataRollup is Rollup {
    constructor(IOneStep oneStep, Listing[] memory listed, Settings memory chosen) Rollup(oneStep, listed, chosen) {}

    function postBlobs(Kind, uint32, bytes32[] calldata) external pure override {
        revert BlobsNotTaken();
    }
}
