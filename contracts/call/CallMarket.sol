// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";

import {Account} from "../common/Account.sol";
import {Side, Terms} from "../common/IPairMarket.sol";
import {PairMarket} from "../common/PairMarket.sol";
import {Clearing, Clearings} from "./Clearing.sol";
import {DepthTree} from "./DepthTree.sol";
import {ICallMarket} from "./ICallMarket.sol";
import {Order, Orders} from "./Order.sol";
import {Round, Rounds} from "./Round.sol";

/// @notice A call market whose close touches no order: it reads a tree of sums, and each order settles later.
contract CallMarket is ICallMarket, PairMarket {
    using DepthTree for DepthTree.Tree;

    /// @dev The round's bits in an id. Without them, an id names one of its owner's places.
    uint256 private constant ROUND_BITS = uint256(type(uint32).max) << 32;
    uint256 private constant PLACE_MASK = (1 << 20) - 1;

    uint256 private immutable ROUND_SECONDS;
    uint256 private immutable FEE;

    Round private _round = Rounds.FIRST;
    mapping(uint256 round => Clearing) private _clearings;
    mapping(uint256 ownerAndPlace => Order) private _orders;
    DepthTree.Tree private _tree;

    constructor(Terms memory given, uint256 secondsPerRound, uint256 feePerOrder) PairMarket(given) {
        require(secondsPerRound != 0 && secondsPerRound <= 365 days, InvalidParameter("roundSeconds"));
        require(feePerOrder <= MAX_HOLDINGS, InvalidParameter("fee"));
        ROUND_SECONDS = secondsPerRound;
        FEE = feePerOrder;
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
        Round round = _round;
        require(round.deadline() != 0, NothingToClose(round.number()));
        require(block.timestamp >= round.deadline(), RoundStillOpen(round.number(), round.deadline(), block.timestamp));
        (_round, price, volume) = _close(round);
    }

    /// @inheritdoc ICallMarket
    function claim(uint256[] calldata ids) external payable creditsEther {
        for (uint256 i; i < ids.length; ++i) {
            uint256 id = ids[i];
            Order stored = _orders[id & ~ROUND_BITS];
            if (!stored.isOpen() || stored.round() != _roundOf(id)) continue;

            (uint256 filledLots, uint256 base, uint256 quote) = _settle(id, stored);
            _orders[id & ~ROUND_BITS] = stored.ended(Status.Claimed, filledLots);
            _pay(_ownerOf(id), base, quote);
        }
    }

    function _submit(Side side, uint256 amount, uint256 price, uint256 expiry) private returns (uint256 id) {
        _requireUnexpired(expiry);
        (uint256 lots, uint256 tick) = _validate(amount, price);
        uint256 round = _addToRound(side, tick, lots);

        Account account;
        (account, id) = _takePlace(round);
        _orders[id & ~ROUND_BITS] = Orders.open(round, side, tick, lots);

        (uint256 base, uint256 quote) = _collateral(side, amount, price);
        _accounts[msg.sender] = _charged(account, base, quote + FEE);
        emit OrderPlaced(msg.sender, id, side, amount, price);
    }

    /// @dev First closes a round that is past its deadline, and starts the clock of one that has no orders.
    function _addToRound(Side side, uint256 tick, uint256 lots) private returns (uint256 number) {
        Round stored = _round;
        Round round = stored;
        if (block.timestamp >= round.deadline()) {
            if (round.deadline() != 0) (round,,) = _close(round);
            assert(round.hasNext());
            round = round.withDeadline(block.timestamp + ROUND_SECONDS);
            emit RoundOpened(round.number(), round.deadline());
        }
        (uint256 root, uint256 total) = _tree.add(round.root(), side, tick, lots);
        if (total > Clearings.MAX_LOTS) revert LevelFull(_price(tick), Clearings.MAX_LOTS * LOT);

        round = round.withRoot(root);
        if (FEE != 0) round = round.withFeePaid();
        if (Round.unwrap(round) != Round.unwrap(stored)) _round = round;
        return round.number();
    }

    /// @dev Gives the sender's order its place, and settles the order of an earlier round that waits there. Storage
    /// that is used again costs a quarter as much as new storage.
    ///
    /// The account's cursor holds the next place in 20 bits, under the low 12 bits of the round of the last order. In
    /// another round the places start again from 0. If a multiple of 4,096 rounds has passed they carry on instead,
    /// which is as safe: no place from the cursor on holds an order of this round.
    function _takePlace(uint256 round) private returns (Account account, uint256 id) {
        account = _accounts[msg.sender];
        uint256 tag = (round & 0xfff) << 20;
        // slither-disable-next-line incorrect-equality (the cursor shares a word with the balances)
        uint256 place = account.cursor() & ~PLACE_MASK == tag ? account.cursor() & PLACE_MASK : 0;
        require(place != PLACE_MASK, TooManyOrders(PLACE_MASK));
        unchecked {
            account = account.withCursor(tag | (place + 1));
        }

        uint256 key = _placeKey(msg.sender, place);
        Order old = _orders[key];
        if (old.isOpen()) {
            (, uint256 base, uint256 quote) = _settle(key | old.round() << 32, old);
            account = account.plus(base, quote);
        }
        id = key | round << 32;
    }

    // slither-disable-next-line incorrect-equality (round numbers, which share a word with the deadline)
    function _cancel(uint256 id) private returns (Side side) {
        Order stored = _orders[id & ~ROUND_BITS];
        Round round = _round;
        require(stored.isOpen() && stored.round() == _roundOf(id), OrderNotOpen(id));
        require(_ownerOf(id) == msg.sender, NotOrderOwner(id, _ownerOf(id)));
        require(stored.round() == round.number() && block.timestamp < round.deadline(), RoundEnded(stored.round()));

        side = stored.side();
        _orders[id & ~ROUND_BITS] = stored.ended(Status.Cancelled, 0);
        _round = round.withRoot(_tree.remove(round.root(), side, stored.tick(), stored.lots()));
        (uint256 base, uint256 quote) = _collateral(side, stored.lots() * LOT, _price(stored.tick()));
        _pay(msg.sender, base, quote);
        emit OrderCancelled(msg.sender, id);
    }

    /// @return next The round that follows, for the caller to store.
    function _close(Round round) private returns (Round next, uint256 price, uint256 volume) {
        (Clearing clearing, uint256 lots) = Clearings.find(_tree, round.root(), STEP, _tickSize() != 0);
        if (clearing.traded()) {
            _clearings[round.number()] = clearing;
            (price, volume) = (_price(clearing.priceTick()), lots * LOT);
        }
        next = round.next(clearing.traded(), clearing.priceTick());

        uint256 bounty = round.feesPaid() * FEE;
        if (bounty != 0) _pay(msg.sender, 0, bounty);
        emit RoundClosed(msg.sender, round.number(), price, volume, bounty);
    }

    /// @dev Works out an open order's payout. The caller credits it, and marks or overwrites the order.
    function _settle(uint256 id, Order stored) private returns (uint256 filledLots, uint256 base, uint256 quote) {
        (uint256 round, Side side, uint256 lots) = (stored.round(), stored.side(), stored.lots());
        Clearing clearing = _clearings[round];
        // A round with a clearing is closed, so most claims need not read the current round.
        if (!clearing.traded()) require(round != _round.number(), RoundNotClosed(round));

        Clearing updated;
        (filledLots, updated) = clearing.take(side, stored.tick(), lots);
        if (Clearing.unwrap(updated) != Clearing.unwrap(clearing)) _clearings[round] = updated;

        // An order fills by at most its amount, and a bid at no more than its limit.
        unchecked {
            (uint256 amount, uint256 filled) = (lots * LOT, filledLots * LOT);
            uint256 value = _value(side, filled, clearing);
            if (side == Side.Bid) (base, quote) = (filled, _costRoundedUp(amount, _price(stored.tick())) - value);
            else (base, quote) = (amount - filled, value);
            emit OrderClaimed(_ownerOf(id), id, side, filled, value);
        }
    }

    /// @dev Buyers pay at least what sellers receive, so the rounding never leaves the market short.
    function _value(Side side, uint256 filled, Clearing clearing) private view returns (uint256) {
        uint256 price = _price(clearing.priceTick());
        // slither-disable-next-line incorrect-equality (an enum)
        return side == Side.Bid ? _costRoundedUp(filled, price) : _proceedsRoundedDown(filled, price);
    }

    function _placeKey(address owner, uint256 place) private pure returns (uint256) {
        return uint256(uint160(owner)) << 64 | place;
    }

    function _ownerOf(uint256 id) private pure returns (address) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return address(uint160(id >> 64));
    }

    function _roundOf(uint256 id) private pure returns (uint256) {
        return (id & ROUND_BITS) >> 32;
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
        shown.filled =
            LOT * (claimable ? clearing.fillRoundedDown(stored.side(), stored.tick(), stored.lots()) : stored.filled());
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
