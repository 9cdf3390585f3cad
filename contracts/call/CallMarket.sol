// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {Terms} from "../common/IPairMarket.sol";
import {Clearing, Clearings} from "./Clearing.sol";
import {DepthTree} from "./DepthTree.sol";
import {ICallMarket} from "./ICallMarket.sol";
import {Order} from "./Order.sol";
import {Rounds} from "./Round.sol";
import {SignedOrders} from "./SignedOrders.sol";
import {Trading} from "./Trading.sol";

/// @notice A call market whose close touches no order: it reads a tree of sums, and each order settles later.
/// @dev `Trading` and `SignedOrders` change the state. This adds the views.
contract CallMarket is SignedOrders {
    using DepthTree for DepthTree.Tree;

    constructor(Terms memory given, uint256 secondsPerRound, uint256 feePerOrder)
        Trading(given, secondsPerRound, feePerOrder)
    {}

    function venue() external pure returns (string memory) {
        return "call";
    }

    /// @inheritdoc ICallMarket
    function version() external pure returns (uint256) {
        return 2;
    }

    /// @inheritdoc ICallMarket
    function roundSeconds() external view returns (uint256) {
        return ROUND_SECONDS;
    }

    /// @inheritdoc ICallMarket
    function fee() external view returns (uint256) {
        return FEE;
    }

    /// @inheritdoc ICallMarket
    function currentRound() external view returns (uint256 round, uint256 deadline, uint256 bounty) {
        return (_round.number(), _round.deadline(), _round.feesPaid() * FEE);
    }

    /// @inheritdoc ICallMarket
    function indicative() external view returns (uint256 price, uint256 volume) {
        (Clearing clearing, uint256 lots) = Clearings.find(_tree, _round.root(), STEP, _tickSize() != 0);
        if (clearing.traded()) return (_price(clearing.priceTick()), lots * LOT);
    }

    /// @inheritdoc ICallMarket
    function depth(uint256 fromPrice, uint256 count) external view returns (Level[] memory levels) {
        (uint256 tick, uint256 price) = _roundDown(Math.min(Math.max(fromPrice, MIN_PRICE), MAX_PRICE));
        if (price < fromPrice) ++tick;

        uint256[] memory ticks = new uint256[](Math.min(count, MAX_PAGE));
        levels = new Level[](_tree.list(_round.root(), tick, ticks));
        for (uint256 i; i < levels.length; ++i) {
            (uint256 bids, uint256 asks) = _tree.level(ticks[i]);
            levels[i] = Level({price: _price(ticks[i]), bids: bids * LOT, asks: asks * LOT});
        }
    }

    /// @inheritdoc ICallMarket
    function order(uint256 id) public view returns (OrderView memory shown) {
        Order stored = _orders[id & ~ROUND_BITS];
        shown.id = id;
        // slither-disable-next-line incorrect-equality (an enum)
        if (stored.round() != _roundOf(id) || stored.status() == Status.Unknown) return shown;

        Clearing clearing = _clearings[stored.round()];
        bool claimable = stored.isOpen() && stored.round() != _round.number();
        shown.status = claimable ? Status.Claimable : stored.status();
        shown.side = stored.side();
        shown.amount = stored.lots() * LOT;
        shown.price = _price(stored.tick());
        // slither-disable-next-line incorrect-equality (an enum)
        if (stored.status() == Status.Cancelled) return shown;

        uint256 filled = clearing.fillRoundedDown(stored.side(), stored.tick(), stored.lots());
        shown.filled = LOT * (stored.isOpen() ? filled : stored.filled(filled));
        shown.value = _value(stored.side(), shown.filled, clearing);
    }

    /// @inheritdoc ICallMarket
    function ordersOf(address owner, uint256 start, uint256 count) external view returns (OrderView[] memory page) {
        uint256 first = _placeKey(owner, Math.min(start, PLACE_MASK));
        uint256 length;
        while (length < Math.min(count, MAX_PAGE) && _orders[first + length].round() != 0) ++length;
        page = new OrderView[](length);
        for (uint256 i; i < length; ++i) {
            page[i] = order((first + i) | _orders[first + i].round() << 32);
        }
    }

    /// @inheritdoc ICallMarket
    function result(uint256 round) external view returns (Result memory shown) {
        require(round < _round.number(), RoundNotClosed(round));
        Clearing clearing = _clearings[round];
        if (!clearing.traded()) return shown;
        return Result({
            price: _price(clearing.priceTick()),
            marginPrice: _price(clearing.marginTick()),
            marginSide: clearing.marginSide(),
            marginFilled: clearing.marginFilled() * LOT,
            marginTotal: clearing.marginTotal() * LOT
        });
    }

    /// @inheritdoc ICallMarket
    function medianPrice(uint256 rounds) external view returns (uint256) {
        require(rounds != 0 && rounds <= Rounds.RECENT_TICKS, InvalidParameter("rounds"));
        (bool found, uint256 tick) = _round.medianTick(rounds);
        return found ? _price(tick) : 0;
    }
}
