// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";

import {Side, Terms} from "../common/IPairMarket.sol";
import {PairMarket} from "../common/PairMarket.sol";
import {Ticks} from "../common/Ticks.sol";
import {BitmapHeap} from "./BitmapHeap.sol";
import {IOrderBook} from "./IOrderBook.sol";
import {OrderIds} from "./OrderIds.sol";
import {PriceLevel, Range} from "./PriceLevel.sol";
import {Bill, WalletSettlement} from "./WalletSettlement.sol";

/// @notice An order book in which a take costs the same however many makers it meets, and however far apart they are.
/// @dev A side's prices are in a heap under their ranks, and rank 0 is the best price that the side can have.
contract OrderBook is IOrderBook, WalletSettlement {
    using BitmapHeap for BitmapHeap.Heap;
    using OrderIds for uint256;
    using SafeCast for uint256;

    /// @dev A request on its way through the other side of the book.
    /// @param worstRank On the other side.
    /// @param notional The sum of amount times price over the levels, so that the order's value rounds only once.
    /// @param crosses Whether a level within the order's limit is left.
    struct Taking {
        uint256 tick;
        uint256 worstRank;
        uint256 lotsLeft;
        uint256 notional;
        bool crosses;
    }

    // slither-disable-next-line uninitialized-state (the constructor does it, through `_heap`)
    BitmapHeap.Heap[2] private _ranks;
    mapping(uint256 sideAndTick => PriceLevel) private _levels;
    mapping(uint256 slot => Range) private _orders;

    constructor(Terms memory given) PairMarket(given) {
        _heap(Side.Bid).initialize();
        _heap(Side.Ask).initialize();
    }

    // ---- Trading ----

    /// @inheritdoc IOrderBook
    function submit(Request calldata request, bool viaWallet, uint256 expiry)
        external
        payable
        creditsEther
        nonReentrant
        returns (uint256 id, uint256 filled, uint256 value)
    {
        _requireUnexpired(expiry);
        Bill memory bill;
        (id, filled, value) = _submit(request, bill, 0);
        _settle(bill, viaWallet);
    }

    /// @inheritdoc IOrderBook
    function cancel(uint256[] calldata ids, bool viaWallet, uint256 expiry) external payable creditsEther nonReentrant {
        _requireUnexpired(expiry);
        Bill memory bill;
        for (uint256 i; i < ids.length; ++i) {
            _cancel(ids[i], bill);
        }
        _settle(bill, viaWallet);
    }

    /// @inheritdoc IOrderBook
    function reduce(uint256 id, uint256 amount, bool viaWallet, uint256 expiry)
        external
        payable
        creditsEther
        nonReentrant
    {
        _requireUnexpired(expiry);
        Bill memory bill;
        _reduce(id, amount, bill);
        _settle(bill, viaWallet);
    }

    /// @inheritdoc IOrderBook
    function replace(uint256 oldId, Request calldata request, bool viaWallet, uint256 expiry)
        external
        payable
        creditsEther
        nonReentrant
        returns (uint256 id, uint256 filled, uint256 value)
    {
        _requireUnexpired(expiry);
        Bill memory bill;
        (uint256 freed, bool cancelled) = _cancel(oldId, bill);
        require(cancelled, OrderNotOpen(oldId));
        (id, filled, value) = _submit(request, bill, freed);
        _settle(bill, viaWallet);
    }

    /// @inheritdoc IOrderBook
    function update(uint256[] calldata cancels, Request[] calldata requests, bool viaWallet, uint256 expiry)
        external
        payable
        creditsEther
        nonReentrant
        returns (uint256[] memory ids)
    {
        _requireUnexpired(expiry);
        Bill memory bill;
        // The slots that the cancels free, and then zeros.
        uint256[] memory freed = new uint256[](Math.max(cancels.length, requests.length));
        uint256 next;
        for (uint256 i; i < cancels.length; ++i) {
            (freed[next],) = _cancel(cancels[i], bill);
            if (freed[next] != 0) ++next;
        }
        (ids, next) = (new uint256[](requests.length), 0);
        for (uint256 i; i < requests.length; ++i) {
            (ids[i],,) = _submit(requests[i], bill, freed[next]);
            if (ids[i] != 0) ++next;
        }
        _settle(bill, viaWallet);
    }

    /// @inheritdoc IOrderBook
    function claim(uint256[] calldata ids, bool viaWallet, uint256 expiry) external payable creditsEther nonReentrant {
        _requireUnexpired(expiry);
        Bill memory bill;
        for (uint256 i; i < ids.length; ++i) {
            uint256 id = ids[i];
            if (viaWallet) _requireOwner(id);
            (uint256 lots, uint256 filled, uint256 claimed) = _progress(id);
            if (filled == claimed) continue;
            // slither-disable-next-line costly-loop (each order has a slot of its own)
            if (filled == lots) delete _orders[id.slotOf()];
            else _orders[id.slotOf()] = _levelOf(id).pinned(lots.toUint64(), filled.toUint64(), id.offsetOf());

            (uint256 base, uint256 value) = _earnings(id, filled, claimed);
            if (viaWallet) (bill.baseDue, bill.quoteDue) = (bill.baseDue + base, bill.quoteDue + value);
            else _pay(id.ownerOf(), base, value);
        }
        if (viaWallet) _settle(bill, true);
    }

    /// @param freed A slot that this call has emptied, for the part that rests, or 0.
    function _submit(Request calldata request, Bill memory bill, uint256 freed)
        private
        returns (uint256 id, uint256 filled, uint256 value)
    {
        Taking memory taking = _begin(request);
        if (taking.crosses || request.kind == Kind.FillOrKill) {
            _take(request, taking);
            (filled, value) = _conclude(request, taking);
            if (request.side == Side.Bid) {
                (bill.baseDue, bill.quoteOwed) = (bill.baseDue + filled, bill.quoteOwed + value);
            } else {
                (bill.baseOwed, bill.quoteDue) = (bill.baseOwed + filled, bill.quoteDue + value);
            }
        }

        // A rest under the minimum would be dust in the book.
        uint256 rest = request.amount - filled;
        bool rests = (request.kind == Kind.Limit || request.kind >= Kind.PostOnly) && !taking.crosses
            && _proceedsRoundedDown(rest, request.price) >= MIN_ORDER;
        if (rests) id = _rest(request.side, taking.tick, taking.lotsLeft, freed);
        if (filled != 0 || !rests) emit OrderTaken(msg.sender, id, request.side, filled, value);
        if (rests) {
            (uint256 base, uint256 cost) = _collateral(request.side, rest, request.price);
            (bill.baseOwed, bill.quoteOwed) = (bill.baseOwed + base, bill.quoteOwed + cost);
            emit OrderPlaced(msg.sender, id, request.side, rest, request.price);
        }
    }

    function _begin(Request calldata request) private view returns (Taking memory taking) {
        (taking.lotsLeft, taking.tick) = _validateGrid(request.amount, request.price);
        if (request.kind != Kind.Market || request.amount == 0) _requireMinimum(request.amount, request.price);

        Side makers = _opposite(request.side);
        uint256 best = _heap(makers).least;
        taking.worstRank = _flip(makers, taking.tick);
        taking.crosses = best <= taking.worstRank;
        if (taking.crosses && request.kind == Kind.PostOnly) {
            revert WouldCross(request.price, _price(_flip(makers, best)));
        }
    }

    function _take(Request calldata request, Taking memory taking) private {
        Side makers = _opposite(request.side);
        BitmapHeap.Heap storage heap = _heap(makers);
        for (uint256 levels; _goesOn(request, taking, levels); ++levels) {
            uint256 rank = heap.least;
            (PriceLevel storage level, uint64 lots, uint256 price) = _meet(taking, makers, rank);
            level.take(lots);
            if (level.depth == 0) heap.remove(rank);
            taking.crosses = heap.least <= taking.worstRank;
            emit Trade(request.side, price, lots * LOT);
        }
    }

    function _goesOn(Request calldata request, Taking memory taking, uint256 levels) private pure returns (bool) {
        return taking.crosses && taking.lotsLeft != 0 && request.kind != Kind.PostOrSkip
            && (levels == 0 || levels != request.maxLevels);
    }

    /// @dev Counts what the order gets at one level, and leaves the level as it is.
    function _meet(Taking memory taking, Side makers, uint256 rank)
        private
        view
        returns (PriceLevel storage level, uint64 lots, uint256 price)
    {
        uint256 tick = _flip(makers, rank);
        level = _levels[_levelKey(makers, tick)];
        (lots, price) = (Math.min(level.depth, taking.lotsLeft).toUint64(), _price(tick));
        taking.lotsLeft -= lots;
        taking.notional += lots * LOT * price;
    }

    /// @dev A taker's cost rounds up and proceeds down, as a maker's do, so the market is never short.
    function _conclude(Request calldata request, Taking memory taking)
        private
        view
        returns (uint256 filled, uint256 value)
    {
        filled = request.amount - taking.lotsLeft * LOT;
        if (request.kind == Kind.FillOrKill) require(taking.lotsLeft == 0, CannotFill(request.amount, filled));
        value = _value(request.side, 1, taking.notional);
        // Having no minimum, a market order could otherwise sell for nothing.
        if (value == 0 && filled != 0 && request.kind == Kind.Market) revert OrderTooSmall(0, MIN_ORDER);
    }

    function _rest(Side side, uint256 tick, uint256 lots, uint256 freed) private returns (uint256 id) {
        PriceLevel storage level = _levels[_levelKey(side, tick)];
        if (lots > level.room()) revert NoRoom(_price(tick), level.room() * LOT);
        if (level.depth == 0) _heap(side).insert(_flip(side, tick));

        id = OrderIds.pack(msg.sender, _levelKey(side, tick), level.length);
        if (freed != 0) id = id.storedAt(freed);
        _orders[id.slotOf()] = level.join(lots.toUint64(), id.offsetOf());
    }

    /// @return freed The order's slot, or 0 if it had ended.
    /// @return cancelled Whether any of the order was unfilled.
    function _cancel(uint256 id, Bill memory bill) private returns (uint256 freed, bool cancelled) {
        _requireOwner(id);
        (uint256 lots, uint256 filled, uint256 claimed) = _progress(id);
        if (lots == 0) return (0, false);
        freed = id.slotOf();
        // slither-disable-next-line costly-loop (each order has a slot of its own)
        delete _orders[freed];
        if (filled != claimed) {
            (uint256 base, uint256 value) = _earnings(id, filled, claimed);
            (bill.baseDue, bill.quoteDue) = (bill.baseDue + base, bill.quoteDue + value);
        }
        if (filled == lots) return (freed, false);

        (Side side, uint256 tick, PriceLevel storage level) = (id.sideOf(), id.tickOf(), _levelOf(id));
        level.quit(id.placeOf(), (lots - filled).toUint64());
        if (level.depth == 0) _heap(side).remove(_flip(side, tick));
        if (side == Side.Ask) bill.baseDue += (lots - filled) * LOT;
        else bill.quoteDue += _costRoundedUp(lots * LOT, _price(tick)) - _costRoundedUp(filled * LOT, _price(tick));
        emit OrderCancelled(msg.sender, id);
        return (freed, true);
    }

    /// @dev The lots come off the end of the order's range, so what has filled of it stays where it is.
    function _reduce(uint256 id, uint256 amount, Bill memory bill) private {
        _requireOwner(id);
        require(amount != 0, NothingToReduce());
        require(amount % LOT == 0, AmountOffLot(amount, LOT));
        (uint256 lots, uint256 filled,) = _progress(id);
        (uint256 cut, uint256 price) = (amount / LOT, _price(id.tickOf()));
        if (cut >= lots - filled || _proceedsRoundedDown((lots - filled - cut) * LOT, price) < MIN_ORDER) {
            _cancel(id, bill);
            return;
        }

        _orders[id.slotOf()].lots = (lots - cut).toUint64();
        _levelOf(id).quit(id.placeOf(), cut.toUint64());
        if (id.sideOf() == Side.Ask) bill.baseDue = amount;
        else bill.quoteDue = _costRoundedUp(lots * LOT, price) - _costRoundedUp((lots - cut) * LOT, price);
        emit OrderReduced(msg.sender, id, amount);
    }

    /// @dev In lots. All zero for an order that has ended, or that never was.
    function _progress(uint256 id) private view returns (uint256 lots, uint256 filled, uint256 claimed) {
        Range memory range = _orders[id.slotOf()];
        if (range.lots == 0 || range.offset != id.offsetOf()) return (0, 0, 0);
        return (range.lots, _levelOf(id).fillOf(id.placeOf(), range), range.isPinned ? range.mark : 0);
    }

    /// @dev What a maker gets for the lots from `claimed` to `filled`. The parts add up to what one claim would give.
    function _earnings(uint256 id, uint256 filled, uint256 claimed) private returns (uint256 base, uint256 proceeds) {
        (Side side, uint256 price, uint256 amount) = (id.sideOf(), _price(id.tickOf()), (filled - claimed) * LOT);
        uint256 value = _value(side, filled * LOT, price) - _value(side, claimed * LOT, price);
        emit OrderClaimed(id.ownerOf(), id, side, amount, value);
        return side == Side.Bid ? (amount, uint256(0)) : (0, value);
    }

    function _value(Side side, uint256 amount, uint256 price) private view returns (uint256) {
        return side == Side.Bid ? _costRoundedUp(amount, price) : _proceedsRoundedDown(amount, price);
    }

    // ---- Ids and ranks ----

    function _requireOwner(uint256 id) private view {
        require(id.ownerOf() == msg.sender, NotOrderOwner(id, id.ownerOf()));
    }

    function _levelOf(uint256 id) private view returns (PriceLevel storage) {
        return _levels[id.levelOf()];
    }

    function _levelKey(Side side, uint256 tick) private pure returns (uint256) {
        return uint256(side) << 20 | tick;
    }

    function _heap(Side side) private view returns (BitmapHeap.Heap storage) {
        return _ranks[uint256(side)];
    }

    /// @dev Turns a tick into its rank on that side, and a rank into its tick.
    function _flip(Side side, uint256 tick) private pure returns (uint256) {
        return side == Side.Ask ? tick : Ticks.MAX_TICK - tick;
    }

    function _opposite(Side side) private pure returns (Side) {
        return side == Side.Bid ? Side.Ask : Side.Bid;
    }

    // ---- Views ----

    function venue() external pure returns (string memory) {
        return "book";
    }

    /// @inheritdoc IOrderBook
    function version() external pure returns (uint256) {
        return 2;
    }

    /// @inheritdoc IOrderBook
    function quote(Request calldata request) external view returns (uint256 filled, uint256 value) {
        Taking memory taking = _begin(request);
        Side makers = _opposite(request.side);
        uint256 rank = _heap(makers).least;
        for (uint256 levels; _goesOn(request, taking, levels); ++levels) {
            _meet(taking, makers, rank);
            rank = _heap(makers).next(rank + 1);
            taking.crosses = rank <= taking.worstRank;
        }
        return _conclude(request, taking);
    }

    /// @inheritdoc IOrderBook
    function bestPrices() external view returns (uint256 bid, uint256 ask) {
        return (_bestPrice(Side.Bid), _bestPrice(Side.Ask));
    }

    /// @inheritdoc IOrderBook
    function depth(Side side, uint256 afterPrice, uint256 count) external view returns (Level[] memory levels) {
        uint256 first;
        if (afterPrice != 0) {
            (, uint256 tick) = _validateGrid(0, afterPrice);
            first = _flip(side, tick) + 1;
        }
        uint256[] memory ticks = new uint256[](Math.min(count, MAX_PAGE));
        uint256 length;
        while (length < ticks.length && (first = _heap(side).next(first)) != BitmapHeap.NONE) {
            ticks[length++] = _flip(side, first++);
        }
        levels = new Level[](length);
        for (uint256 i; i < length; ++i) {
            levels[i] = Level({price: _price(ticks[i]), amount: _levels[_levelKey(side, ticks[i])].depth * LOT});
        }
    }

    /// @inheritdoc IOrderBook
    function order(uint256 id) external view returns (OrderView memory shown) {
        (uint256 lots, uint256 filled, uint256 claimed) = _progress(id);
        if (lots == 0) return shown;
        return OrderView({
            amount: lots * LOT,
            price: _price(id.tickOf()),
            side: id.sideOf(),
            filled: filled * LOT,
            claimed: claimed * LOT
        });
    }

    function _bestPrice(Side side) private view returns (uint256) {
        uint256 rank = _heap(side).least;
        return rank == BitmapHeap.NONE ? 0 : _price(_flip(side, rank));
    }
}
