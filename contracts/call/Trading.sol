// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Account} from "../common/Account.sol";
import {Side, Terms} from "../common/IPairMarket.sol";
import {PairMarket} from "../common/PairMarket.sol";
import {Clearing, Clearings} from "./Clearing.sol";
import {DepthTree} from "./DepthTree.sol";
import {ICallMarket} from "./ICallMarket.sol";
import {Order} from "./Order.sol";
import {Round, Rounds} from "./Round.sol";

/// @notice The call market's state, and the life of an order: submit, cancel, close and claim.
abstract contract Trading is ICallMarket, PairMarket {
    using DepthTree for DepthTree.Tree;

    /// @dev The round's bits in an id. Without them, an id names one of its owner's places.
    uint256 internal constant ROUND_BITS = uint256(type(uint32).max) << 32;
    uint256 internal constant PLACE_MASK = (1 << 20) - 1;

    uint256 internal immutable ROUND_SECONDS;
    uint256 internal immutable FEE;

    Round internal _round = Rounds.FIRST;
    mapping(uint256 round => Clearing) internal _clearings;
    mapping(uint256 ownerAndPlace => Order) internal _orders;
    DepthTree.Tree internal _tree;

    constructor(Terms memory given, uint256 secondsPerRound, uint256 feePerOrder) PairMarket(given) {
        require(secondsPerRound != 0 && secondsPerRound <= 365 days, InvalidParameter("roundSeconds"));
        require(feePerOrder <= MAX_HOLDINGS, InvalidParameter("fee"));
        ROUND_SECONDS = secondsPerRound;
        FEE = feePerOrder;
    }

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
        _cancel(msg.sender, id);
    }

    /// @inheritdoc ICallMarket
    function replace(uint256 id, uint256 amount, uint256 price, uint256 expiry)
        external
        payable
        creditsEther
        returns (uint256 newId)
    {
        return _submit(_cancel(msg.sender, id), amount, price, expiry);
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

        (Account account, uint256 place) = _takePlace(_accounts[msg.sender], round);
        require(place != PLACE_MASK, TooManyOrders(PLACE_MASK));
        uint256 key = _placeKey(msg.sender, place);
        Order old = _orders[key];
        if (old.isOpen()) {
            (, uint256 basePaid, uint256 quotePaid) = _settle(key | old.round() << 32, old);
            account = account.plus(basePaid, quotePaid);
        }
        _orders[key] = old.replacedBy(round, side, tick, lots);
        id = key | round << 32;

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
            round = _open(round);
        }
        (uint256 root, uint256 total) = _tree.add(round.root(), side, tick, lots);
        if (total > Clearings.MAX_LOTS) revert LevelFull(_price(tick), Clearings.MAX_LOTS * LOT);

        round = round.withRoot(root);
        if (FEE != 0) round = round.withFeePaid();
        if (Round.unwrap(round) != Round.unwrap(stored)) _round = round;
        return round.number();
    }

    /// @dev Starts the clock of a round that has no deadline.
    function _open(Round round) internal returns (Round opened) {
        assert(round.hasNext());
        opened = round.withDeadline(block.timestamp + ROUND_SECONDS);
        emit RoundOpened(opened.number(), opened.deadline());
    }

    /// @dev The place of an account's next order, which is `PLACE_MASK` if none is left. The caller settles the order of
    /// an earlier round that waits there. Storage that is used again costs a quarter as much as new storage.
    ///
    /// The account's cursor holds the next place in 20 bits, under the low 12 bits of the round of the last order. In
    /// another round the places start again from 0. If a multiple of 4,096 rounds has passed they carry on instead,
    /// which is as safe: no place from the cursor on holds an order of this round.
    function _takePlace(Account account, uint256 round) internal pure returns (Account moved, uint256 place) {
        uint256 tag = (round & 0xfff) << 20;
        // slither-disable-next-line incorrect-equality (the cursor shares a word with the balances)
        place = account.cursor() & ~PLACE_MASK == tag ? account.cursor() & PLACE_MASK : 0;
        unchecked {
            moved = account.withCursor(tag | (place + 1));
        }
    }

    // slither-disable-next-line incorrect-equality (round numbers, which share a word with the deadline)
    function _cancel(address owner, uint256 id) internal returns (Side side) {
        Order stored = _orders[id & ~ROUND_BITS];
        Round round = _round;
        require(stored.isOpen() && stored.round() == _roundOf(id), OrderNotOpen(id));
        require(_ownerOf(id) == owner, NotOrderOwner(id, _ownerOf(id)));
        require(stored.round() == round.number() && block.timestamp < round.deadline(), RoundEnded(stored.round()));

        side = stored.side();
        _orders[id & ~ROUND_BITS] = stored.ended(Status.Cancelled, 0);
        _round = round.withRoot(_tree.remove(round.root(), side, stored.tick(), stored.lots()));
        (uint256 base, uint256 quote) = _collateral(side, stored.lots() * LOT, _price(stored.tick()));
        _pay(owner, base, quote);
        emit OrderCancelled(owner, id);
    }

    /// @return next The round that follows, for the caller to store.
    function _close(Round round) internal returns (Round next, uint256 price, uint256 volume) {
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
    function _settle(uint256 id, Order stored) internal returns (uint256 filledLots, uint256 base, uint256 quote) {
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
    function _value(Side side, uint256 filled, Clearing clearing) internal view returns (uint256) {
        uint256 price = _price(clearing.priceTick());
        // slither-disable-next-line incorrect-equality (an enum)
        return side == Side.Bid ? _costRoundedUp(filled, price) : _proceedsRoundedDown(filled, price);
    }

    function _placeKey(address owner, uint256 place) internal pure returns (uint256) {
        return uint256(uint160(owner)) << 64 | place;
    }

    function _ownerOf(uint256 id) private pure returns (address) {
        // forge-lint: disable-next-line(unsafe-typecast)
        return address(uint160(id >> 64));
    }

    function _roundOf(uint256 id) internal pure returns (uint256) {
        return (id & ROUND_BITS) >> 32;
    }
}
