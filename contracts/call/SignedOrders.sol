// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {MessageHashUtils} from "@openzeppelin/contracts/utils/cryptography/MessageHashUtils.sol";

import {Account} from "../common/Account.sol";
import {Side} from "../common/IPairMarket.sol";
import {IVault} from "../common/IVault.sol";
import {Nonces} from "../common/Nonces.sol";
import {PairMarket} from "../common/PairMarket.sol";
import {SignedMessages} from "../common/SignedMessages.sol";
import {Vault} from "../common/Vault.sol";
import {Clearings} from "./Clearing.sol";
import {DepthTree} from "./DepthTree.sol";
import {ICallMarket} from "./ICallMarket.sol";
import {Order} from "./Order.sol";
import {Round} from "./Round.sol";
import {Trading} from "./Trading.sol";

/// @notice Bundles of signed orders on the call market.
/// @dev Nothing here reverts for one order's sake, so an order needs no call of its own, and what the orders share is
/// written once.
abstract contract SignedOrders is Trading, SignedMessages {
    using DepthTree for DepthTree.Tree;

    /// @dev What a bundle's orders share. The fees are the relay's.
    struct Bundle {
        Round round;
        uint256 signatureGas;
        uint256 baseFees;
        uint256 quoteFees;
    }

    bytes32 private constant ORDER = keccak256(
        "Order(string side,address base,address quote,uint256 amount,uint256 price,"
        "address owner,uint64 nonce,uint64 expiry,address relay,address feeToken,uint256 fee)"
    );

    /// @inheritdoc ICallMarket
    function submitSigned(SignedOrder[] calldata orders, uint256 signatureGas)
        external
        returns (bytes4[] memory reasons)
    {
        Bundle memory bundle = Bundle({round: _round, signatureGas: signatureGas, baseFees: 0, quoteFees: 0});
        if (bundle.round.deadline() != 0 && block.timestamp >= bundle.round.deadline()) {
            (bundle.round,,) = _close(bundle.round);
            _round = bundle.round; // Settling an order reads it.
        }

        reasons = new bytes4[](orders.length);
        bytes32[] memory digests = new bytes32[](orders.length);
        uint256 placed;
        bytes32 domain = _domain();
        for (uint256 i; i < orders.length; ++i) {
            SignedOrder calldata order = orders[i];
            bytes32 digest = MessageHashUtils.toTypedDataHash(domain, _hash(order));
            bytes4 reason = _try(bundle, order, digest);
            if (reason == 0) digests[placed++] = digest;
            else emit Skipped(order.owner, order.nonce, reasons[i] = reason);
        }

        _round = bundle.round;
        if (bundle.baseFees | bundle.quoteFees != 0) _pay(msg.sender, bundle.baseFees, bundle.quoteFees);
        assembly ("memory-safe") {
            mstore(digests, placed)
        }
        emit Relayed(digests);
    }

    /// @return Zero if the order is placed, or else the selector of the error.
    function _try(Bundle memory bundle, SignedOrder calldata order, bytes32 digest) private returns (bytes4) {
        if (block.timestamp > order.expiry) return MessageExpired.selector;
        if (!_maySend(order.relay)) return WrongRelay.selector;
        Order first = _orders[_placeKey(order.owner, 0)];
        if (!first.nonces().isFree(order.nonce)) return NonceSpent.selector;
        if (!_isKeyOf(order.owner, digest, order.signature)) {
            _requireGas(bundle.signatureGas);
            if (!_accepts(order.owner, digest, order.signature, bundle.signatureGas)) return BadSignature.selector;
        }

        (uint256 amount, uint256 price) = (order.amount, order.price);
        if (amount > MAX_HOLDINGS) return AmountTooLarge.selector;
        if (price < MIN_PRICE || price > MAX_PRICE) return PriceOutOfRange.selector;
        if (amount % LOT != 0) return AmountOffLot.selector;
        (uint256 tick, uint256 rounded) = _roundDown(price);
        if (rounded != price) return PriceOffGrid.selector;
        if (_proceedsRoundedDown(amount, price) < MIN_ORDER) return OrderTooSmall.selector;
        return _place(bundle, order, tick, first.withNonces(first.nonces().spend(order.nonce, false)));
    }

    /// @param first The word of the owner's first place, with the order's nonce spent.
    function _place(Bundle memory bundle, SignedOrder calldata order, uint256 tick, Order first)
        private
        returns (bytes4 reason)
    {
        (address owner, uint256 round) = (order.owner, bundle.round.number());
        (Account account, uint256 place) = _takePlace(_accounts[owner], round);
        if (place == PLACE_MASK) return TooManyOrders.selector;
        uint256 key = _placeKey(owner, place);
        Order old = place == 0 ? first : _orders[key];
        (uint256 filledLots, uint256 base, uint256 quote) =
            old.isOpen() ? _settle(key | old.round() << 32, old) : (0, 0, 0);

        (account, reason) = _admit(bundle, order, tick, account.plus(base, quote));
        if (reason != 0) {
            if (old.isOpen()) {
                _orders[key] = _orders[key].ended(Status.Claimed, filledLots);
                _pay(owner, base, quote);
            }
            return reason;
        }
        _accounts[owner] = account;
        _orders[key] = old.replacedBy(round, order.side, tick, order.amount / LOT);
        if (place != 0) _orders[key - place] = first;
        emit OrderPlaced(owner, key | round << 32, order.side, order.amount, order.price);
    }

    /// @dev Charges `account` for the order and adds the order to the round, or else changes nothing.
    function _admit(Bundle memory bundle, SignedOrder calldata order, uint256 tick, Account account)
        private
        returns (Account, bytes4)
    {
        (Side side, uint256 fee) = (order.side, order.fee);
        (uint256 base, uint256 quote) = _collateral(side, order.amount, order.price);
        // With the fee in range, no sum overflows.
        unchecked {
            (base, quote) = side == Side.Bid ? (base, quote + FEE + fee) : (base + fee, FEE);
            if (fee > MAX_HOLDINGS || base > account.base() || quote > account.quote()) {
                return (account, InsufficientBalance.selector);
            }
        }

        (Round round, uint256 lots) = (bundle.round, order.amount / LOT);
        (uint256 root, uint256 total) = _tree.add(round.root(), side, tick, lots);
        if (total > Clearings.MAX_LOTS) {
            // slither-disable-next-line unused-return (it is the root as it was)
            _tree.remove(root, side, tick, lots);
            return (account, LevelFull.selector);
        }
        if (round.deadline() == 0) round = _open(round);
        bundle.round = (FEE == 0 ? round : round.withFeePaid()).withRoot(root);

        if (fee != 0) {
            if (side == Side.Bid) bundle.quoteFees += fee;
            else bundle.baseFees += fee;
            emit RelayPaid(order.owner, msg.sender, side == Side.Bid ? QUOTE : BASE, fee);
        }
        return (account.minus(base, quote), 0);
    }

    /// @dev EIP-712's `hashStruct`. It leaves the memory free for the next order.
    function _hash(SignedOrder calldata order) private view returns (bytes32 hash) {
        (bytes32 side, address feeToken) =
            order.side == Side.Bid ? (keccak256("buy"), QUOTE) : (keccak256("sell"), BASE);
        (bytes32 typeHash, address base, address quote) = (ORDER, BASE, QUOTE);
        assembly ("memory-safe") {
            let fields := mload(0x40)
            mstore(fields, typeHash)
            mstore(add(fields, 0x20), side)
            mstore(add(fields, 0x40), base)
            mstore(add(fields, 0x60), quote)
            calldatacopy(add(fields, 0x80), add(order, 0xc0), 0x40) // amount, price
            calldatacopy(add(fields, 0xc0), order, 0x80) // owner, nonce, expiry, relay
            mstore(add(fields, 0x140), feeToken)
            calldatacopy(add(fields, 0x160), add(order, 0x80), 0x20) // fee
            hash := keccak256(fields, 0x180)
        }
    }

    function _nonces(address owner) internal view override returns (Nonces) {
        return _orders[_placeKey(owner, 0)].nonces();
    }

    function _setNonces(address owner, Nonces nonces) internal override {
        _orders[_placeKey(owner, 0)] = _orders[_placeKey(owner, 0)].withNonces(nonces);
    }

    function _cancelFor(address owner, uint256 id) internal override {
        _cancel(owner, id);
    }

    function freeBalance(address trader, address token)
        public
        view
        override(IVault, PairMarket, Vault)
        returns (uint256)
    {
        return super.freeBalance(trader, token);
    }
}
