// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {MappingList} from "../queues/MappingList.sol";

/// @notice `list-mapping-untidy` (§3.2): a `MappingList` that leaves its old nodes in storage.
contract UntidyMappingList is MappingList {
    function _discard(uint64) internal override {}
}
