// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {Address} from "@openzeppelin/contracts/utils/Address.sol";
import {ReentrancyGuardTransient} from "@openzeppelin/contracts/utils/ReentrancyGuardTransient.sol";

import {ETHER, EVERYTHING, IVault} from "./IVault.sol";

/// @notice Moves tokens in and out. The venue keeps the balances, packed as suits it.
/// @dev Whatever calls a token or sends ETH holds the reentrancy lock while it does.
abstract contract Vault is IVault, ReentrancyGuardTransient {
    using SafeERC20 for IERC20;

    /// @notice The most atoms of one token that the vault accepts, from all traders together.
    /// @dev No balance can exceed the holdings, so a payout never overflows a 112-bit field.
    uint256 public constant MAX_HOLDINGS = type(uint112).max;

    /// @dev True inside a multicall, where every step sees the `msg.value` that has been credited already.
    bool private transient _batching;

    /// @dev Every payable function has this modifier.
    modifier creditsEther() {
        if (msg.value != 0) _creditEther();
        _;
    }

    /// @inheritdoc IVault
    function deposit(address token, uint256 amount)
        public
        payable
        creditsEther
        nonReentrant
        returns (uint256 credited)
    {
        require(_supports(token), UnsupportedToken(token));
        if (token == ETHER) {
            require(amount == msg.value, WrongEtherAmount(msg.value, amount));
            return amount;
        }
        credited = _receive(msg.sender, token, amount);
        _credit(msg.sender, token, credited);
    }

    /// @inheritdoc IVault
    function withdraw(address token, uint256 amount, address to)
        public
        payable
        creditsEther
        nonReentrant
        returns (uint256 sent)
    {
        return _withdraw(msg.sender, token, amount, to);
    }

    /// @inheritdoc IVault
    function multicall(bytes[] calldata calls) external payable creditsEther returns (bytes[] memory results) {
        bool wasBatching = _batching;
        _batching = true;
        results = new bytes[](calls.length);
        for (uint256 i; i < calls.length; ++i) {
            results[i] = Address.functionDelegateCall(address(this), calls[i]);
        }
        _batching = wasBatching;
    }

    /// @inheritdoc IVault
    function freeBalance(address trader, address token) public view virtual returns (uint256);

    function _supports(address token) internal view virtual returns (bool);

    function _credit(address trader, address token, uint256 amount) internal virtual;

    /// @dev Reverts with `InsufficientBalance`.
    function _debit(address trader, address token, uint256 amount) internal virtual;

    function _withdraw(address owner, address token, uint256 amount, address to) internal returns (uint256 sent) {
        require(_supports(token), UnsupportedToken(token));
        require(to != address(0) && to != address(this), InvalidRecipient(to));
        sent = amount == EVERYTHING ? freeBalance(owner, token) : amount;
        // Some tokens revert on a transfer of nothing, which would undo the rest of a multicall.
        // slither-disable-next-line incorrect-equality (any other amount is sent in full)
        if (sent == 0) return 0;

        _debit(owner, token, sent);
        _send(owner, token, sent, to);
    }

    /// @dev Takes an ERC-20 from the wallet of `owner`, who has asked for that. The caller accounts for what arrived.
    function _receive(address owner, address token, uint256 amount) internal returns (uint256 arrived) {
        uint256 before = IERC20(token).balanceOf(address(this));
        // slither-disable-next-line arbitrary-send-erc20 (the owner is the sender, or has signed the deposit)
        IERC20(token).safeTransferFrom(owner, address(this), amount);
        uint256 holdings = IERC20(token).balanceOf(address(this));
        arrived = holdings - before;
        _recordDeposit(owner, token, arrived, holdings);
    }

    /// @dev Sends funds of `owner`'s, which the caller has accounted for.
    function _send(address owner, address token, uint256 amount, address to) internal {
        emit Withdrawn(owner, token, to, amount);
        if (token == ETHER) {
            // slither-disable-next-line arbitrary-send-eth (the owner of the funds chooses `to`)
            (bool accepted,) = to.call{value: amount}("");
            require(accepted, EtherRefused(to));
        } else {
            IERC20(token).safeTransfer(to, amount);
        }
    }

    function _recordDeposit(address trader, address token, uint256 amount, uint256 holdings) internal {
        require(holdings <= MAX_HOLDINGS, HoldingsTooLarge(token, holdings, MAX_HOLDINGS));
        emit Deposited(trader, token, amount);
    }

    function _creditEther() private {
        // ETH from a callback would be taken for the multicall's own, and be lost.
        require(!_reentrancyGuardEntered(), ReentrancyGuardReentrantCall());
        if (_batching) return;
        require(_supports(ETHER), UnsupportedToken(ETHER));
        _recordDeposit(msg.sender, ETHER, msg.value, address(this).balance);
        _credit(msg.sender, ETHER, msg.value);
    }
}
