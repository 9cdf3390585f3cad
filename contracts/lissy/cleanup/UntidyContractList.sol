// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {ContractList, ListNode} from "../queues/ContractList.sol";

/// @notice `list-untidy` (§3.2): a `ContractList` that leaves its old nodes alone.
contract UntidyContractList is ContractList {
    function _discard(ListNode) internal override {}
}
