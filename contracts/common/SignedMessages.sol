// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IERC1271} from "@openzeppelin/contracts/interfaces/IERC1271.sol";
import {IERC20Permit} from "@openzeppelin/contracts/token/ERC20/extensions/IERC20Permit.sol";

import {Envelope, ISignedMessages} from "./ISignedMessages.sol";
import {ETHER} from "./IVault.sol";
import {Nonces} from "./Nonces.sol";
import {Vault} from "./Vault.sol";

/// @notice Signed cancels, deposits and withdrawals, and what a venue needs for its signed orders.
/// @dev A function that `relay` calls takes the envelope first, calls `_authorise` before it acts and `_finish` after,
/// and reverts as any other does.
abstract contract SignedMessages is ISignedMessages, Vault {
    bytes32 private constant DOMAIN =
        keccak256("EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)");
    bytes32 private constant CANCEL = keccak256(
        "Cancel(uint256 order,address owner,uint64 nonce,uint64 expiry,address relay,address feeToken,uint256 fee)"
    );
    bytes32 private constant DEPOSIT = keccak256(
        "Deposit(address token,uint256 amount,"
        "address owner,uint64 nonce,uint64 expiry,address relay,address feeToken,uint256 fee)"
    );
    bytes32 private constant WITHDRAWAL = keccak256(
        "Withdrawal(address token,uint256 amount,address to,"
        "address owner,uint64 nonce,uint64 expiry,address relay,address feeToken,uint256 fee)"
    );

    /// @inheritdoc ISignedMessages
    function relay(bytes[] calldata calls, uint256 gasEach) external returns (bytes4[] memory reasons) {
        reasons = new bytes4[](calls.length);
        for (uint256 i; i < calls.length; ++i) {
            bytes calldata data = calls[i];
            _requireGas(gasEach);
            bool worked;
            bytes4 reason;
            address owner;
            uint256 nonce;
            // Only four bytes come back, so a long answer costs the bundle nothing.
            assembly ("memory-safe") {
                let copy := mload(0x40)
                calldatacopy(copy, data.offset, data.length)
                mstore(0, 0)
                worked := delegatecall(gasEach, address(), copy, data.length, 0, 4)
                reason := mload(0)
                owner := shr(96, calldataload(add(data.offset, 16)))
                nonce := calldataload(add(data.offset, 36))
            }
            if (!worked) emit Skipped(owner, nonce, reasons[i] = reason == 0 ? MessageFailed.selector : reason);
        }
    }

    /// @inheritdoc ISignedMessages
    function cancelSigned(Envelope calldata envelope, uint256 id, bytes calldata signature) external {
        bytes32 digest = _authorise(envelope, abi.encode(CANCEL, id), signature);
        _cancelFor(envelope.owner, id);
        _finish(envelope, digest);
    }

    /// @inheritdoc ISignedMessages
    function depositSigned(
        Envelope calldata envelope,
        address token,
        uint256 amount,
        bytes calldata permit,
        bytes calldata signature
    ) external nonReentrant {
        bytes32 digest = _authorise(envelope, abi.encode(DEPOSIT, token, amount), signature);
        require(token != ETHER && _supports(token), UnsupportedToken(token));
        address owner = envelope.owner;
        if (permit.length == 65) {
            (uint8 v, bytes32 r, bytes32 s) = _split(permit);
            try IERC20Permit(token).permit(owner, address(this), amount, envelope.expiry, v, r, s) {} catch {}
        }
        _credit(owner, token, _receive(owner, token, amount));
        _finish(envelope, digest);
    }

    /// @inheritdoc ISignedMessages
    function withdrawSigned(
        Envelope calldata envelope,
        address token,
        uint256 amount,
        address to,
        bytes calldata signature
    ) external nonReentrant {
        _finish(envelope, _authorise(envelope, abi.encode(WITHDRAWAL, token, amount, to), signature));
        _withdraw(envelope.owner, token, amount, to);
    }

    /// @inheritdoc ISignedMessages
    function kill(uint64 nonce, bool andLower) external payable creditsEther {
        require(nonce != type(uint64).max, NonceSpent());
        _setNonces(msg.sender, _nonces(msg.sender).spend(nonce, andLower));
        emit Killed(msg.sender, nonce, andLower);
    }

    /// @inheritdoc ISignedMessages
    function noncesOf(address owner) external view returns (uint256 next, uint256 window) {
        Nonces nonces = _nonces(owner);
        return (nonces.next(), nonces.window());
    }

    function _nonces(address owner) internal view virtual returns (Nonces);

    function _setNonces(address owner, Nonces nonces) internal virtual;

    /// @dev Reverts unless `owner` may cancel the order.
    function _cancelFor(address owner, uint256 id) internal virtual;

    /// @dev Checks a message, and spends its nonce.
    /// @param head The message's type hash and its fields before the envelope, as EIP-712 encodes them.
    function _authorise(Envelope calldata envelope, bytes memory head, bytes calldata signature)
        internal
        returns (bytes32 digest)
    {
        address owner = envelope.owner;
        Nonces nonces = _nonces(owner);
        require(block.timestamp <= envelope.expiry, MessageExpired());
        require(_maySend(envelope.relay), WrongRelay());
        require(nonces.isFree(envelope.nonce), NonceSpent());
        digest = _digest(_domain(), keccak256(bytes.concat(head, abi.encode(envelope))));
        require(_isKeyOf(owner, digest, signature) || _accepts(owner, digest, signature, gasleft()), BadSignature());
        _setNonces(owner, nonces.spend(envelope.nonce, false));
    }

    /// @dev Pays the relay, and reports that the message worked.
    function _finish(Envelope calldata envelope, bytes32 digest) internal {
        if (envelope.fee != 0) {
            (address owner, address token) = (envelope.owner, envelope.feeToken);
            require(_supports(token), UnsupportedToken(token));
            _debit(owner, token, envelope.fee);
            _credit(msg.sender, token, envelope.fee);
            emit RelayPaid(owner, msg.sender, token, envelope.fee);
        }
        bytes32[] memory digests = new bytes32[](1);
        digests[0] = digest;
        emit Relayed(digests);
    }

    /// @dev Worked out each time, so that a signature does not survive on a fork with another chain id.
    function _domain() internal view returns (bytes32) {
        return keccak256(abi.encode(DOMAIN, keccak256("Clearbook"), keccak256("1"), block.chainid, address(this)));
    }

    /// @dev What EIP-712 has a wallet sign. OpenZeppelin's needs Cancun, and the benchmarks also build for Istanbul.
    function _digest(bytes32 domain, bytes32 message) internal pure returns (bytes32 digest) {
        assembly ("memory-safe") {
            let start := mload(0x40)
            mstore(start, hex"1901")
            mstore(add(start, 2), domain)
            mstore(add(start, 34), message)
            digest := keccak256(start, 66)
        }
    }

    function _maySend(address named) internal view returns (bool) {
        return named == msg.sender || named == address(0);
    }

    /// @dev Asked before the owner's code is, because an EIP-7702 account has code and still answers to its key. A
    /// signature's twin with a high `s` passes too, which is harmless: it is the nonce that works once.
    function _isKeyOf(address owner, bytes32 digest, bytes calldata signature) internal pure returns (bool) {
        if (signature.length != 65) return false;
        (uint8 v, bytes32 r, bytes32 s) = _split(signature);
        return _isKeyOf(owner, digest, v, r, s);
    }

    function _isKeyOf(address owner, bytes32 digest, uint8 v, bytes32 r, bytes32 s) internal pure returns (bool) {
        return ecrecover(digest, v, r, s) == owner && owner != address(0);
    }

    /// @dev ERC-1271. The owner's code can change nothing, and only one word of its answer is read.
    function _accepts(address owner, bytes32 digest, bytes calldata signature, uint256 gasLimit)
        internal
        view
        returns (bool accepted)
    {
        // No precompile gives the whole word of a yes, but one that fails uses all that it is given. Only saves gas.
        if (owner.code.length == 0) return false;
        bytes memory question = abi.encodeCall(IERC1271.isValidSignature, (digest, signature));
        bytes32 yes = IERC1271.isValidSignature.selector;
        assembly ("memory-safe") {
            accepted := staticcall(gasLimit, owner, add(question, 32), mload(question), 0, 32)
            accepted := and(accepted, and(gt(returndatasize(), 31), eq(mload(0), yes)))
        }
    }

    /// @dev Without this, a node's estimate would be a gas limit at which good messages starve and are skipped. A call
    /// passes on at most 63/64 of what is left.
    function _requireGas(uint256 allowed) internal view {
        require(gasleft() > allowed + allowed / 63 + 10_000, TooLittleGas());
    }

    /// @dev `signature` has 65 bytes.
    function _split(bytes calldata signature) private pure returns (uint8 v, bytes32 r, bytes32 s) {
        assembly ("memory-safe") {
            r := calldataload(signature.offset)
            s := calldataload(add(signature.offset, 32))
            v := byte(0, calldataload(add(signature.offset, 64)))
        }
    }
}
