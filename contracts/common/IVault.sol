// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// @dev Stands for ETH wherever a token is named.
address constant ETHER = address(0);

/// @dev As the amount of a withdrawal, the whole free balance.
uint256 constant EVERYTHING = type(uint256).max;

/// @notice Custody. Every venue holds its traders' funds this way.
/// @dev Every function that a trader calls to change state is payable, so that it can be part of a `multicall` that
/// carries ETH. ETH sent with any call joins the sender's free balance.
///
/// A token may return nothing, take a fee out of what it transfers, call back, or block addresses. It must not
/// change the vault's balance by itself, as a rebasing token does, or take more from the sender than the amount.
interface IVault {
    /// @param amount What arrived, which is less than was sent if the token takes a fee.
    event Deposited(address indexed trader, address indexed token, uint256 amount);
    event Withdrawn(address indexed trader, address indexed token, address to, uint256 amount);

    error InsufficientBalance(address token, uint256 available, uint256 needed);
    error UnsupportedToken(address token);
    error HoldingsTooLarge(address token, uint256 holdings, uint256 maximum);
    error WrongEtherAmount(uint256 sent, uint256 amount);
    error InvalidRecipient(address to);
    error EtherRefused(address to);

    /// @notice Moves `amount` from the sender's wallet to their free balance. An ERC-20 needs an approval first.
    /// @return credited What arrived.
    function deposit(address token, uint256 amount) external payable returns (uint256 credited);

    /// @notice Sends `amount` of the sender's free balance to `to`. `EVERYTHING` sends all of it.
    /// @return sent What left the vault.
    function withdraw(address token, uint256 amount, address to) external payable returns (uint256 sent);

    /// @notice Makes several calls on this contract as the sender: all of them, or none. ETH is credited once.
    /// @dev Views are not payable, so they fail in a multicall that carries ETH.
    function multicall(bytes[] calldata calls) external payable returns (bytes[] memory results);

    /// @notice What `trader` can withdraw or spend on an order now.
    function freeBalance(address trader, address token) external view returns (uint256);
}
