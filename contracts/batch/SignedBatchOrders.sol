// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {IVault} from "../common/IVault.sol";
import {Nonces} from "../common/Nonces.sol";
import {SignedMessages} from "../common/SignedMessages.sol";
import {Vault} from "../common/Vault.sol";
import {IBatchExchange, OrderRequest} from "./IBatchExchange.sol";
import {OrderEntry} from "./OrderEntry.sol";

/// @notice Bundles of signed orders on the batch exchange.
/// @dev Nothing here reverts for one order's sake, so an order needs no call of its own, and what the orders share is
/// written once.
abstract contract SignedBatchOrders is OrderEntry, SignedMessages {
    /// @param fees The relay's, by the token's place.
    struct Bundle {
        Intake intake;
        uint256 signatureGas;
        uint256[] fees;
    }

    bytes32 private constant ORDER = keccak256(
        "Order(address sell,address buy,uint256 maxSell,uint256 maxBuy,uint32 minPriceDigits,int8 minPriceExponent,"
        "address owner,uint64 nonce,uint64 expiry,address relay,address feeToken,uint256 fee)"
    );

    /// @inheritdoc IBatchExchange
    function placeSigned(SignedOrder[] calldata signed, uint256 signatureGas)
        external
        returns (bytes4[] memory reasons)
    {
        Bundle memory bundle;
        (bundle.intake.skips, bundle.signatureGas, bundle.fees) = (true, signatureGas, new uint256[](TOKENS));
        reasons = new bytes4[](signed.length);
        bytes32[] memory digests = new bytes32[](signed.length);
        uint256 placed;
        bytes32 domain = _domain();
        for (uint256 i; i < signed.length; ++i) {
            SignedOrder calldata order = signed[i];
            bytes32 digest = _digest(domain, _hash(order));
            bytes4 reason = _try(bundle, order, digest);
            if (reason == 0) digests[placed++] = digest;
            else emit Skipped(order.owner, order.nonce, reasons[i] = reason);
        }

        _commit(bundle.intake);
        for (uint256 token; token < bundle.fees.length; ++token) {
            uint256 fees = bundle.fees[token];
            if (fees != 0) _pay(_register(msg.sender), token, fees);
        }
        assembly ("memory-safe") {
            mstore(digests, placed)
        }
        emit Relayed(digests);
    }

    function freeBalance(address trader, address token)
        public
        view
        override(IVault, Vault, OrderEntry)
        returns (uint256)
    {
        return super.freeBalance(trader, token);
    }

    /// @return Zero if the order is placed, or else the selector of the error.
    function _try(Bundle memory bundle, SignedOrder calldata signed, bytes32 digest) private returns (bytes4) {
        (address owner, uint256 nonce) = (signed.owner, signed.nonce);
        if (block.timestamp > signed.expiry) return MessageExpired.selector;
        if (!_maySend(signed.relay)) return WrongRelay.selector;
        Nonces nonces = _nonces(owner);
        if (!nonces.isFree(nonce)) return NonceSpent.selector;
        bytes calldata signature = signed.signature;
        if (!_isKeyOf(owner, digest, signature)) {
            _requireGas(bundle.signatureGas);
            if (!_accepts(owner, digest, signature, bundle.signatureGas)) return BadSignature.selector;
        }

        bytes4 reason = _placeWithFee(bundle, owner, signed.request, signed.fee);
        if (reason == 0) _setNonces(owner, nonces.spend(nonce, false));
        return reason;
    }

    function _placeWithFee(Bundle memory bundle, address owner, OrderRequest calldata request, uint256 fee)
        private
        returns (bytes4 reason)
    {
        // Only saves gas.
        if (fee == 0) return _place(bundle.intake, owner, request);
        (uint256 number, uint256 sells) = (_traders[owner].number, _placeOf(request.sell));
        if (!_tryCharge(number, sells, fee)) return InsufficientBalance.selector;
        reason = _place(bundle.intake, owner, request);
        if (reason != 0) {
            _pay(number, sells, fee);
        } else {
            bundle.fees[sells] += fee;
            emit RelayPaid(owner, msg.sender, request.sell, fee);
        }
    }

    /// @dev EIP-712's `hashStruct`. It leaves the memory free for the next order.
    function _hash(SignedOrder calldata order) private pure returns (bytes32 hash) {
        bytes32 typeHash = ORDER;
        assembly ("memory-safe") {
            let fields := mload(0x40)
            mstore(fields, typeHash)
            calldatacopy(add(fields, 0x20), order, 0x140) // the request, owner, nonce, expiry, relay
            calldatacopy(add(fields, 0x160), order, 0x20) // the token sold, as the fee's
            calldatacopy(add(fields, 0x180), add(order, 0x140), 0x20) // fee
            hash := keccak256(fields, 0x1a0)
        }
    }

    function _nonces(address owner) internal view override returns (Nonces) {
        return Nonces.wrap(_traders[owner].nonces);
    }

    function _setNonces(address owner, Nonces nonces) internal override {
        // forge-lint: disable-next-line(unsafe-typecast)
        _traders[owner].nonces = uint128(Nonces.unwrap(nonces));
    }

    function _cancelFor(address owner, uint256 id) internal override {
        _cancel(owner, id);
    }
}
