// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC1271} from "@openzeppelin/contracts/interfaces/IERC1271.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";

/// @notice An ERC-1271 account that answers to one key, and uses as much gas to do so as anyone tells it to.
contract SigningWallet is IERC1271 {
    address private immutable KEY;
    uint256 private _effort;

    constructor(address key) {
        KEY = key;
    }

    function setEffort(uint256 gas) external {
        _effort = gas;
    }

    function isValidSignature(bytes32 digest, bytes calldata signature) external view returns (bytes4) {
        uint256 start = gasleft();
        while (start - gasleft() < _effort) {}
        return ECDSA.recover(digest, signature) == KEY ? this.isValidSignature.selector : bytes4(0);
    }
}
