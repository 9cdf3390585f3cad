// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SignedMath} from "@openzeppelin/contracts/utils/math/SignedMath.sol";

import {ETHER, IVault} from "../common/IVault.sol";
import {Batches} from "./Batches.sol";
import {BatchOrder, BatchOrders} from "./BatchOrder.sol";
import {IBatchExchange, Limit, OrderRequest} from "./IBatchExchange.sol";
import {TokenAccounts} from "./TokenAccounts.sol";

/// @notice Placing and cancelling orders.
abstract contract OrderEntry is Batches, TokenAccounts {
    uint256 internal immutable FEE;

    constructor(uint256 fee) {
        require(fee <= MAX_HOLDINGS, InvalidParameter("fee"));
        FEE = fee;
    }

    /// @inheritdoc IBatchExchange
    function place(address sell, address buy, uint256 maxSell, uint256 maxBuy, Limit calldata limit, uint256 expiry)
        external
        payable
        creditsEther
        returns (uint256 id)
    {
        _requireUnexpired(expiry);
        // The first five arguments are laid out as a request is, so they serve as one.
        (sell, buy, maxSell, maxBuy, limit);
        OrderRequest calldata request;
        assembly ("memory-safe") {
            request := 4
        }
        Intake memory intake;
        _place(intake, msg.sender, request);
        _commit(intake);
        return intake.nextId - 1;
    }

    /// @inheritdoc IBatchExchange
    function cancel(uint256 id) external payable creditsEther {
        // Clearing the slot earns the sender a refund.
        _cancel(msg.sender, id)[_indexOf(id)] = BatchOrder.wrap(0);
    }

    /// @inheritdoc IBatchExchange
    function update(uint256[] calldata cancels, OrderRequest[] calldata requests, uint256 expiry)
        external
        payable
        creditsEther
        returns (uint256 firstId)
    {
        _requireUnexpired(expiry);
        for (uint256 i; i < cancels.length; ++i) {
            _cancel(msg.sender, cancels[i]);
        }
        Intake memory intake;
        for (uint256 i; i < requests.length; ++i) {
            _place(intake, msg.sender, requests[i]);
        }
        _commit(intake);
        return intake.nextId - requests.length;
    }

    function freeBalance(address trader, address token)
        public
        view
        virtual
        override(IVault, TokenAccounts)
        returns (uint256)
    {
        return super.freeBalance(trader, token);
    }

    /// @dev A bad order reverts, unless the intake skips. Then it changes nothing.
    /// @return reason Zero, or the selector of the error for which the order is skipped.
    function _place(Intake memory intake, address owner, OrderRequest calldata request)
        internal
        returns (bytes4 reason)
    {
        uint256 number = _traders[owner].number;
        BatchOrder order;
        (order, reason) = _pack(intake, number, request);
        if (reason != 0) return reason;

        uint256 maxSell = request.maxSell;
        if (!_tryCharge(number, order.sell(), maxSell)) return _lacks(intake, owner, request.sell, maxSell);
        uint256 fee = FEE;
        if (fee != 0 && !_tryCharge(number, _placeOf(ETHER), fee)) {
            reason = _lacks(intake, owner, ETHER, fee);
            _pay(number, order.sell(), maxSell);
            return reason;
        }
        uint256 id = _append(intake, order);
        emit OrderPlaced(owner, id, order.sell(), order.buy(), maxSell, request.maxBuy, request.limit);
    }

    /// @dev The slot stays in use, which makes it cheap for the next batch on this shelf.
    function _cancel(address owner, uint256 id) internal returns (BatchOrder[2 ** 32] storage shelf) {
        Batch storage batch = _batches[id >> 32];
        require(_indexOf(id) < batch.orders, OrderNotOpen(id));
        _requirePhase(id >> 32, Phase.Collecting);
        shelf = _shelves[batch.shelf];
        BatchOrder order = shelf[_indexOf(id)];
        require(order.exists(), OrderNotOpen(id));
        require(order.trader() == _traders[owner].number, NotOrderOwner(id));
        shelf[_indexOf(id)] = BatchOrders.VACANT;
        _pay(order.trader(), order.sell(), order.maxSell());
        emit OrderCancelled(owner, id);
    }

    function _requireUnexpired(uint256 expiry) private view {
        require(expiry == 0 || block.timestamp <= expiry, OrderExpired(expiry, block.timestamp));
    }

    /// @dev Checks an order's terms.
    function _pack(Intake memory intake, uint256 number, OrderRequest calldata request)
        private
        view
        returns (BatchOrder order, bytes4 reason)
    {
        (address sell, address buy) = (request.sell, request.buy);
        (uint256 maxSell, uint256 maxBuy, Limit calldata limit) = (request.maxSell, request.maxBuy, request.limit);
        if (sell == buy) {
            require(intake.skips, SameToken(sell));
            return (order, SameToken.selector);
        }
        (Entry storage sold, Entry storage bought) = (_entries[sell], _entries[buy]);
        if (sold.place == 0 || bought.place == 0) {
            require(intake.skips, UnsupportedToken(sold.place == 0 ? sell : buy));
            return (order, UnsupportedToken.selector);
        }
        if (maxSell < sold.minimum) return (order, _tooSmall(intake, sell, maxSell, sold.minimum));
        // Packing would revert.
        if (intake.skips) {
            if (!BatchOrders.isLimit(limit)) return (order, InvalidLimit.selector);
            if (!BatchOrders.isAmount(maxSell) || !BatchOrders.isAmount(maxBuy)) {
                return (order, InvalidAmount.selector);
            }
        }

        // Once they are packed, the amounts and the limit are in range, so nothing overflows.
        unchecked {
            order = BatchOrders.pack(number, sold.place - 1, bought.place - 1, maxSell, maxBuy, limit);
            (uint256 above, uint256 below) = (limit.mantissa, 10 ** SignedMath.abs(limit.exponent));
            if (limit.exponent >= 0) (above, below) = (above * below, 1);
            (uint256 atLimit, uint256 least) = (maxSell * above / below, bought.minimum);
            if (atLimit < least) return (order, _tooSmall(intake, buy, atLimit, least));
            if (maxBuy != 0) {
                // One atom may be sold for `maxBuy`, so that must be within the limit too.
                least = Math.max(least, above / below + 1);
                if (maxBuy < least) reason = _tooSmall(intake, buy, maxBuy, least);
            }
        }
    }

    function _tooSmall(Intake memory intake, address token, uint256 amount, uint256 least)
        private
        pure
        returns (bytes4)
    {
        require(intake.skips, OrderTooSmall(token, amount, least));
        return OrderTooSmall.selector;
    }

    function _lacks(Intake memory intake, address owner, address token, uint256 needed) private view returns (bytes4) {
        require(intake.skips, InsufficientBalance(token, freeBalance(owner, token), needed));
        return InsufficientBalance.selector;
    }
}
