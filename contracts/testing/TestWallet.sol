// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Address} from "@openzeppelin/contracts/utils/Address.sol";

import {ITokenHolder} from "./AwkwardToken.sol";

/// @notice A contract wallet that anyone can drive, and that can make one call back when it is paid or called.
contract TestWallet is ITokenHolder {
    address private _target;
    bytes private _data;
    uint256 private _value;

    /// @notice What the last call back returned or reverted with.
    bytes public callbackResult;
    bool public callbackSucceeded;

    receive() external payable {
        _callBack();
    }

    function onTokenTransfer() external {
        _callBack();
    }

    function execute(address target, bytes calldata data) external payable returns (bytes memory) {
        return Address.functionCallWithValue(target, data, msg.value);
    }

    function prepareCallback(address target, bytes calldata data) external payable {
        (_target, _data, _value) = (target, data, msg.value);
    }

    function _callBack() private {
        address target = _target;
        if (target == address(0)) return;
        _target = address(0);
        (callbackSucceeded, callbackResult) = target.call{value: _value}(_data);
    }
}
