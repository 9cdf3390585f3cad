// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";

import {Side, Terms} from "../common/IPairMarket.sol";
import {PairMarket} from "../common/PairMarket.sol";
import {Ticks} from "../common/Ticks.sol";
import {Clearing, Clearings} from "./Clearing.sol";
import {DepthTree} from "./DepthTree.sol";
import {ICallMarket} from "./ICallMarket.sol";
import {RecentTicks, RecentTicksLib} from "./RecentTicks.sol";

/// @notice A call market whose close touches no order: it reads a tree of sums, and each order settles later.
contract CallMarket is ICallMarket, PairMarket {
    using DepthTree for DepthTree.Tree;
    using SafeCast for uint256;

    /// @param deadline Zero until the first order.
    /// @param root The root of the depth tree.
    /// @param feesPaid Stays zero in a market with no fee.
    struct Round {
        uint32 number;
        uint40 deadline;
        uint16 root;
        uint24 feesPaid;
        RecentTicks recent;
    }

    /// @param status Never `Claimable`, which is an `Open` order of an earlier round.
    /// @param filled Set by the claim.
    struct Order {
        uint32 round;
        uint24 tick;
        Side side;
        Status status;
        uint72 lots;
        uint72 filled;
    }

    uint256 private immutable ROUND_SECONDS;
    uint256 private immutable FEE;

    Round private _round;
    mapping(uint256 round => Clearing) private _clearings;
    /// @dev A trader's places fill from 0 in every round, and their account's cursor is the next one.
    mapping(address owner => mapping(uint256 place => Order)) private _orders;
    DepthTree.Tree private _tree;

    constructor(Terms memory given, uint256 secondsPerRound, uint256 feePerOrder) PairMarket(given) {
        require(secondsPerRound != 0 && secondsPerRound <= 365 days, InvalidParameter("roundSeconds"));
        require(feePerOrder <= MAX_HOLDINGS, InvalidParameter("fee"));
        ROUND_SECONDS = secondsPerRound;
        FEE = feePerOrder;
        _round.number = 1;
    }

    // ---- Trading ----

    /// @inheritdoc ICallMarket
    function submit(Side side, uint256 amount, uint256 price, uint256 expiry)
        external
        payable
        creditsEther
        returns (uint256 id)
    {
        return _submit(side, amount, price, expiry);
    }

    /// @inheritdoc ICallMarket
    function cancel(uint256 id) external payable creditsEther {
        _cancel(id);
    }

    /// @inheritdoc ICallMarket
    function replace(uint256 id, uint256 amount, uint256 price, uint256 expiry)
        external
        payable
        creditsEther
        returns (uint256 newId)
    {
        return _submit(_cancel(id), amount, price, expiry);
    }

    /// @inheritdoc ICallMarket
    function close() external payable creditsEther returns (uint256 price, uint256 volume) {
        (uint256 round, uint256 deadline) = (_round.number, _round.deadline);
        require(deadline != 0, NothingToClose(round));
        require(block.timestamp >= deadline, RoundStillOpen(round, deadline, block.timestamp));
        return _close();
    }

    /// @inheritdoc ICallMarket
    function claim(uint256[] calldata ids) external payable creditsEther {
        uint256 openRound = _round.number;
        for (uint256 i; i < ids.length; ++i) {
            (address owner, uint256 round, uint256 place) = _parseId(ids[i]);
            Order storage stored = _orders[owner][place];
            if (stored.round != round || stored.status != Status.Open) continue;
            require(round != openRound, RoundNotClosed(round));
            (stored.filled, stored.status) = (_settle(ids[i], stored).toUint72(), Status.Claimed);
        }
    }

    function _submit(Side side, uint256 amount, uint256 price, uint256 expiry) private returns (uint256 id) {
        _requireUnexpired(expiry);
        (uint256 lots, uint256 tick) = _validate(amount, price);
        uint32 round = _joinRound();

        uint256 place = _takePlace(round);
        _orders[msg.sender][place] =
            Order({round: round, tick: tick.toUint24(), side: side, status: Status.Open, lots: _addLots(side, tick, lots), filled: 0});

        (uint256 base, uint256 quote) = _collateral(side, amount, price);
        _charge(msg.sender, base, quote + FEE);
        if (FEE != 0) ++_round.feesPaid;

        id = _makeId(msg.sender, round, place);
        emit OrderPlaced(msg.sender, id, side, amount, price);
    }

    /// @dev Closes a round that is past its deadline, and starts the clock of one that has no orders.
    function _joinRound() private returns (uint32 round) {
        uint256 deadline = _round.deadline;
        if (block.timestamp < deadline) return _round.number;
        if (deadline != 0) _close();
        (round, deadline) = (_round.number, block.timestamp + ROUND_SECONDS);
        _round.deadline = deadline.toUint40();
        emit RoundOpened(round, deadline);
    }

    /// @dev The sender's next place. An order of an earlier round that waits there is settled, so that its storage
    /// can be used again for a quarter of the price of new storage.
    function _takePlace(uint256 round) private returns (uint32 place) {
        mapping(uint256 => Order) storage places = _orders[msg.sender];
        if (places[0].round == round) place = _accounts[msg.sender].cursor;
        _accounts[msg.sender].cursor = place + 1;

        Order storage old = places[place];
        if (old.status == Status.Open) _settle(_makeId(msg.sender, old.round, place), old);
    }

    function _addLots(Side side, uint256 tick, uint256 lots) private returns (uint72) {
        (uint256 root, uint256 total) = _tree.add(_round.root, side, tick, lots);
        if (total > Clearings.MAX_LOTS) revert LevelFull(_price(tick), Clearings.MAX_LOTS * LOT);
        if (root != _round.root) _round.root = root.toUint16();
        return lots.toUint72();
    }

    function _cancel(uint256 id) private returns (Side side) {
        (address owner, uint256 round, uint256 place) = _parseId(id);
        Order storage stored = _orders[owner][place];
        require(stored.round == round && stored.status == Status.Open, OrderNotOpen(id));
        require(owner == msg.sender, NotOrderOwner(id, owner));
        require(round == _round.number && block.timestamp < _round.deadline, RoundEnded(round));

        side = stored.side;
        (uint256 tick, uint256 lots) = (stored.tick, stored.lots);
        stored.status = Status.Cancelled;
        _round.root = _tree.remove(_round.root, side, tick, lots).toUint16();
        (uint256 base, uint256 quote) = _collateral(side, lots * LOT, _price(tick));
        _pay(owner, base, quote);
        emit OrderCancelled(owner, id);
    }

    function _close() private returns (uint256 price, uint256 volume) {
        Round memory round = _round;
        (Clearing clearing, uint256 lots) = Clearings.find(_tree, round.root, STEP);
        if (clearing.traded()) {
            _clearings[round.number] = clearing;
            round.recent = round.recent.push(clearing.priceTick());
            (price, volume) = (_price(clearing.priceTick()), lots * LOT);
        }
        _round = Round({number: round.number + 1, deadline: 0, root: 0, feesPaid: 0, recent: round.recent});

        uint256 bounty = round.feesPaid * FEE;
        if (bounty != 0) _pay(msg.sender, 0, bounty);
        emit RoundClosed(msg.sender, round.number, price, volume, bounty);
    }

    /// @dev Pays out an open order of a closed round. The caller marks or overwrites the order.
    function _settle(uint256 id, Order storage stored) private returns (uint256 filledLots) {
        (address owner, uint256 round,) = _parseId(id);
        (Side side, uint256 tick, uint256 lots) = (stored.side, stored.tick, stored.lots);
        Clearing clearing = _clearings[round];
        Clearing updated;
        (filledLots, updated) = clearing.take(side, tick, lots);
        if (Clearing.unwrap(updated) != Clearing.unwrap(clearing)) _clearings[round] = updated;

        uint256 filled = filledLots * LOT;
        uint256 value = _value(side, filled, clearing);
        if (side == Side.Bid) _pay(owner, filled, costRoundedUp(lots * LOT, _price(tick)) - value);
        else _pay(owner, lots * LOT - filled, value);
        emit OrderClaimed(owner, id, side, filled, value);
    }

    /// @dev Buyers pay at least what sellers receive, so the rounding never leaves the market short.
    function _value(Side side, uint256 filled, Clearing clearing) private view returns (uint256) {
        uint256 price = _price(clearing.priceTick());
        return side == Side.Bid ? costRoundedUp(filled, price) : proceedsRoundedDown(filled, price);
    }

    function _makeId(address owner, uint256 round, uint256 place) private pure returns (uint256) {
        return uint256(uint160(owner)) << 64 | round << 32 | place;
    }

    function _parseId(uint256 id) private pure returns (address owner, uint256 round, uint256 place) {
        // No order has an id with higher bits set. Round 0 has no orders, so such an id names none.
        if (id >> 224 != 0) return (address(0), 0, 0);
        // forge-lint: disable-next-line(unsafe-typecast)
        return (address(uint160(id >> 64)), (id >> 32) & type(uint32).max, id & type(uint32).max);
    }

    // ---- Views ----

    function venue() external pure returns (string memory) {
        return "call";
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
        return (_round.number, _round.deadline, _round.feesPaid * FEE);
    }

    /// @inheritdoc ICallMarket
    function indicative() external view returns (uint256 price, uint256 volume) {
        (Clearing clearing, uint256 lots) = Clearings.find(_tree, _round.root, STEP);
        if (clearing.traded()) return (_price(clearing.priceTick()), lots * LOT);
    }

    /// @inheritdoc ICallMarket
    function depth(uint256 fromPrice, uint256 count) external view returns (Level[] memory levels) {
        uint256 tick = _tickRoundedDown(Math.min(Math.max(fromPrice, _price(0)), _price(Ticks.MAX_TICK)));
        if (_price(tick) < fromPrice) ++tick;

        Level[] memory page = new Level[](Math.min(count, MAX_PAGE));
        uint256 length;
        while (length < page.length && (tick = _tree.next(_round.root, tick)) != DepthTree.NO_TICK) {
            (uint256 bids, uint256 asks) = _tree.level(tick);
            page[length++] = Level({price: _price(tick++), bids: bids * LOT, asks: asks * LOT});
        }
        levels = new Level[](length);
        for (uint256 i; i < length; ++i) {
            levels[i] = page[i];
        }
    }

    /// @inheritdoc ICallMarket
    function order(uint256 id) public view returns (OrderView memory shown) {
        (address owner, uint256 round, uint256 place) = _parseId(id);
        Order memory stored = _orders[owner][place];
        shown.id = id;
        if (stored.round != round || stored.status == Status.Unknown) return shown;

        Clearing clearing = _clearings[round];
        bool claimable = stored.status == Status.Open && round != _round.number;
        shown.status = claimable ? Status.Claimable : stored.status;
        shown.side = stored.side;
        shown.amount = stored.lots * LOT;
        shown.price = _price(stored.tick);
        shown.filled = (claimable ? clearing.fillRoundedDown(stored.side, stored.tick, stored.lots) : stored.filled) * LOT;
        shown.value = _value(stored.side, shown.filled, clearing);
    }

    /// @inheritdoc ICallMarket
    function ordersOf(address owner, uint256 start, uint256 count) external view returns (OrderView[] memory page) {
        mapping(uint256 => Order) storage places = _orders[owner];
        uint256 length;
        while (length < Math.min(count, MAX_PAGE) && places[start + length].round != 0) ++length;
        page = new OrderView[](length);
        for (uint256 i; i < length; ++i) {
            page[i] = order(_makeId(owner, places[start + i].round, start + i));
        }
    }

    /// @inheritdoc ICallMarket
    function result(uint256 round) external view returns (Result memory shown) {
        require(round < _round.number, RoundNotClosed(round));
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
        require(rounds != 0 && rounds <= RecentTicksLib.CAPACITY, InvalidParameter("rounds"));
        (bool found, uint256 tick) = _round.recent.median(rounds);
        return found ? _price(tick) : 0;
    }
}
