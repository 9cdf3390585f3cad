// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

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

    /// @dev An order's EIP-712 encoding, word for word. The orders of a bundle take turns in one of these.
    struct Message {
        bytes32 typeHash;
        bytes32 side;
        address base;
        address quote;
        uint256 amount;
        uint256 price;
        address owner;
        uint256 nonce;
        uint256 expiry;
        address relay;
        address feeToken;
        uint256 fee;
    }

    /// @dev What a bundle's orders share. The crown has the round's root, and the fees are the relay's.
    struct Bundle {
        Round round;
        DepthTree.Crown crown;
        uint256 baseFees;
        uint256 quoteFees;
    }

    bytes32 private constant ORDER = keccak256(
        "Order(string side,address base,address quote,uint256 amount,uint256 price,"
        "address owner,uint64 nonce,uint64 expiry,address relay,address feeToken,uint256 fee)"
    );
    bytes32 private constant BUY = keccak256("buy");
    bytes32 private constant SELL = keccak256("sell");

    /// @inheritdoc ICallMarket
    function submitSigned(SignedOrder[] calldata orders, bytes[] calldata accountSignatures, uint256 signatureGas)
        external
        returns (bytes4[] memory reasons)
    {
        Bundle memory bundle = _begin();
        Message memory message;
        (message.typeHash, message.base, message.quote) = (ORDER, BASE, QUOTE);
        bytes32 domain = _domain();

        reasons = new bytes4[](orders.length);
        bytes32[] memory digests = new bytes32[](orders.length);
        uint256 placed;
        for (uint256 i; i < orders.length; ++i) {
            SignedOrder calldata packed = orders[i];
            bytes32 digest = _digest(domain, _unpack(packed, message));
            bytes4 reason = _isSigned(packed, message.owner, digest, accountSignatures, signatureGas)
                ? _try(bundle, message)
                : BadSignature.selector;
            unchecked {
                if (reason == 0) digests[placed++] = digest;
                else emit Skipped(message.owner, message.nonce, reasons[i] = reason);
            }
        }

        _round = bundle.round.withRoot(_tree.release(bundle.crown));
        if (bundle.baseFees | bundle.quoteFees != 0) _pay(msg.sender, bundle.baseFees, bundle.quoteFees);
        assembly ("memory-safe") {
            mstore(digests, placed)
        }
        emit Relayed(digests);
    }

    /// @dev First closes a round that is past its deadline.
    function _begin() private returns (Bundle memory bundle) {
        Round round = _round;
        if (round.deadline() != 0 && block.timestamp >= round.deadline()) {
            (round,,) = _close(round);
            _round = round; // Settling an order reads it.
        }
        (bundle.round, bundle.crown.root) = (round, round.root());
    }

    /// @return hash EIP-712's `hashStruct`.
    function _unpack(SignedOrder calldata packed, Message memory message) private view returns (bytes32 hash) {
        (uint256 sender, uint256 validity, uint256 size) = (packed.sender, packed.validity, packed.size);
        // forge-lint: disable-start(unsafe-typecast)
        (message.owner, message.nonce) = (address(uint160(sender)), uint64(sender >> 160));
        (message.relay, message.expiry) = (address(uint160(validity)), uint64(validity >> 160));
        (message.amount, message.price, message.fee) = (uint128(size), size >> 128, packed.fee);
        // forge-lint: disable-end(unsafe-typecast)
        (message.side, message.feeToken) = validity >> 224 & 1 == 0 ? (BUY, QUOTE) : (SELL, BASE);
        assembly ("memory-safe") {
            hash := keccak256(message, 0x180)
        }
    }

    function _isSigned(
        SignedOrder calldata packed,
        address owner,
        bytes32 digest,
        bytes[] calldata accountSignatures,
        uint256 signatureGas
    ) private view returns (bool) {
        // forge-lint: disable-next-line(unsafe-typecast)
        uint8 v = uint8(packed.validity >> 248);
        if (v != 0) return _isKeyOf(owner, digest, v, packed.r, packed.s);
        if (uint256(packed.r) >= accountSignatures.length) return false;
        _requireGas(signatureGas);
        return _accepts(owner, digest, accountSignatures[uint256(packed.r)], signatureGas);
    }

    /// @return Zero if the order is placed, or else the selector of the error.
    function _try(Bundle memory bundle, Message memory message) private returns (bytes4) {
        if (block.timestamp > message.expiry) return MessageExpired.selector;
        if (!_maySend(message.relay)) return WrongRelay.selector;
        Order first = _orders[_placeKey(message.owner, 0)];
        if (!first.nonces().isFree(message.nonce)) return NonceSpent.selector;

        (uint256 amount, uint256 price) = (message.amount, message.price);
        if (amount > MAX_HOLDINGS) return AmountTooLarge.selector;
        if (price < MIN_PRICE || price > MAX_PRICE) return PriceOutOfRange.selector;
        if (amount % LOT != 0) return AmountOffLot.selector;
        (uint256 tick, uint256 rounded) = _roundDown(price);
        if (rounded != price) return PriceOffGrid.selector;
        if (_proceedsRoundedDown(amount, price) < MIN_ORDER) return OrderTooSmall.selector;
        return _place(bundle, message, tick, first.withNonces(first.nonces().spend(message.nonce, false)));
    }

    /// @param first The word of the owner's first place, with the order's nonce spent.
    // slither-disable-next-line incorrect-equality (the cursor shares a word with the balances)
    function _place(Bundle memory bundle, Message memory message, uint256 tick, Order first)
        private
        returns (bytes4 reason)
    {
        (address owner, uint256 round) = (message.owner, bundle.round.number());
        (Account account, uint256 place) = _takePlace(_accounts[owner], round);
        if (place == PLACE_MASK) return TooManyOrders.selector;
        uint256 key = _placeKey(owner, place);
        Order old = place == 0 ? first : _orders[key];
        (uint256 filledLots, uint256 base, uint256 quote) =
            old.isOpen() ? _settle(key | old.round() << 32, old) : (0, 0, 0);

        (Side side, uint256 lots) = (message.side == BUY ? Side.Bid : Side.Ask, message.amount / LOT);
        bool isCovered;
        (isCovered, account) = _charge(account.plus(base, quote), message);
        if (!isCovered) reason = InsufficientBalance.selector;
        else if (!_join(bundle, side, tick, lots)) reason = LevelFull.selector;
        if (reason != 0) {
            if (old.isOpen()) {
                _orders[key] = _orders[key].ended(Status.Claimed, filledLots);
                _pay(owner, base, quote);
            }
            return reason;
        }

        _accounts[owner] = account;
        _orders[key] = old.replacedBy(round, side, tick, lots);
        if (place != 0) _orders[_placeKey(owner, 0)] = first;
        if (message.fee != 0) _takeFee(bundle, message);
        emit OrderPlaced(owner, key | round << 32, side, message.amount, message.price);
    }

    /// @return isCovered Whether the account can pay the order's collateral and both fees.
    /// @return charged The account once it has, if so.
    function _charge(Account account, Message memory message) private view returns (bool isCovered, Account charged) {
        // A sum counts only if the fee is in range, and then none overflows.
        unchecked {
            (uint256 base, uint256 quote) = message.side == BUY
                ? (0, _costRoundedUp(message.amount, message.price) + FEE + message.fee)
                : (message.amount + message.fee, FEE);
            bool isValid = message.fee <= MAX_HOLDINGS && base <= account.base() && quote <= account.quote();
            return (isValid, account.minus(base, quote));
        }
    }

    /// @dev Adds an order to the round, unless its level would be too full.
    function _join(Bundle memory bundle, Side side, uint256 tick, uint256 lots) private returns (bool) {
        if (_tree.addUnder(bundle.crown, side, tick, lots) > Clearings.MAX_LOTS) {
            bundle.crown.root = _tree.remove(_tree.release(bundle.crown), side, tick, lots);
            return false;
        }
        if (bundle.round.deadline() == 0) bundle.round = _open(bundle.round);
        if (FEE != 0) bundle.round = bundle.round.withFeePaid();
        return true;
    }

    function _takeFee(Bundle memory bundle, Message memory message) private {
        if (message.side == BUY) bundle.quoteFees += message.fee;
        else bundle.baseFees += message.fee;
        emit RelayPaid(message.owner, msg.sender, message.feeToken, message.fee);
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
