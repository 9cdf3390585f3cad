// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IVault} from "./IVault.sol";

/// @notice The last six fields of every signed message.
/// @param nonce Each works once for its owner on a market. They may land in any order, but one that is 64 or more
/// below another that has landed is void.
/// @param expiry The last time at which the message works. There is no value for "never".
/// @param relay The only account that may send it, or zero for any.
/// @param fee Atoms of `feeToken`, which go from the owner's free balance to the sender's if the message works.
struct Envelope {
    address owner;
    uint64 nonce;
    uint64 expiry;
    address relay;
    address feeToken;
    uint256 fee;
}

/// @notice Acting on a market by a signature, which someone else sends.
/// @dev Messages are EIP-712 data in the domain `{name: "Clearbook", version: "1", chainId, verifyingContract}`. A
/// signature is the 65 bytes `r, s, v` of the owner's key, or whatever the owner's code accepts under ERC-1271.
interface ISignedMessages is IVault {
    /// @notice These messages, given by their EIP-712 hashes, were carried out. If they are orders, theirs are the
    /// last so many `OrderPlaced` events before this one.
    event Relayed(bytes32[] digests);
    /// @notice A message failed, and its nonce is not spent. Anyone can cause this event, by sending a false message.
    /// @param reason The selector of the error.
    event Skipped(address indexed owner, uint256 nonce, bytes4 reason);
    event RelayPaid(address indexed owner, address indexed relay, address token, uint256 fee);
    event Killed(address indexed owner, uint256 nonce, bool andLower);

    error BadSignature();
    error NonceSpent();
    error MessageExpired();
    error WrongRelay();
    /// @notice As a reason: the message ran out of gas, or failed and gave no error.
    error MessageFailed();
    /// @notice The transaction has less gas left than it allows a message.
    error TooLittleGas();

    /// @notice Makes calls of this contract's `...Signed` functions. One that fails is undone and skipped.
    /// @param gasEach The most gas that one call may use, which bounds what a bad message costs.
    /// @return reasons For each call, zero or the selector of its error.
    function relay(bytes[] calldata calls, uint256 gasEach) external returns (bytes4[] memory reasons);

    /// @notice Cancels one of the owner's orders. The fee may come out of the funds that this frees.
    /// @dev Signed as `Cancel(uint256 order,<envelope>)`.
    function cancelSigned(Envelope calldata envelope, uint256 id, bytes calldata signature) external;

    /// @notice Moves an ERC-20 from the owner's wallet to their free balance. The fee may come out of it.
    /// @dev Signed as `Deposit(address token,uint256 amount,<envelope>)`.
    /// @param permit Empty, or `r, s, v` of an ERC-2612 permit for `amount`, with the message's expiry as its deadline.
    /// It may fail, as it does if someone has used it first: only the allowance counts.
    function depositSigned(
        Envelope calldata envelope,
        address token,
        uint256 amount,
        bytes calldata permit,
        bytes calldata signature
    ) external;

    /// @notice Pays the fee, and then sends `amount` of the owner's free balance, or `EVERYTHING`, to `to`.
    /// @dev Signed as `Withdrawal(address token,uint256 amount,address to,<envelope>)`.
    function withdrawSigned(
        Envelope calldata envelope,
        address token,
        uint256 amount,
        address to,
        bytes calldata signature
    ) external;

    /// @notice Spends a nonce of the sender's, and with `andLower` all below it, so that no message with one works.
    function kill(uint64 nonce, bool andLower) external payable;

    /// @return next One more than the highest nonce that `owner` has spent.
    /// @return window Bit `i` is set if nonce `next - 1 - i` is spent. All below those 64 are spent.
    function noncesOf(address owner) external view returns (uint256 next, uint256 window);
}
