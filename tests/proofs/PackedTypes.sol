// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {BatchOrder, BatchOrders} from "../../contracts/batch/BatchOrder.sol";
import {Limit} from "../../contracts/batch/IBatchExchange.sol";
import {Clearing} from "../../contracts/call/Clearing.sol";
import {ICallMarket} from "../../contracts/call/ICallMarket.sol";
import {Order} from "../../contracts/call/Order.sol";
import {Round} from "../../contracts/call/Round.sol";
import {Account} from "../../contracts/common/Account.sol";
import {Side} from "../../contracts/common/IPairMarket.sol";
import {Nonces} from "../../contracts/common/Nonces.sol";
import {Ticks} from "../../contracts/common/Ticks.sol";
import {QueuedOrder, QueuedOrders} from "../../contracts/lissy/QueuedOrder.sol";
import {given} from "./Cheats.sol";

/// @notice Each field of a packed word reads back as it was written, and writing one leaves the others alone.
contract PackedTypes {
    /// @custom:fault common/Account.sol: `baseAtoms + (quoteAtoms << 112)` -> `baseAtoms + (quoteAtoms << 111)`
    function check_accountCredit(Account before, uint112 base, uint112 quote) external pure {
        given(before.base() + base <= type(uint112).max && before.quote() + quote <= type(uint112).max);
        Account paid = before.plus(base, quote);
        assert(paid.base() == before.base() + base && paid.quote() == before.quote() + quote);
        assert(paid.cursor() == before.cursor());
    }

    /// @custom:fault common/Account.sol: `- baseAtoms - (` -> `- baseAtoms + (`
    function check_accountDebit(Account before, uint112 base, uint112 quote) external pure {
        given(base <= before.base() && quote <= before.quote());
        Account charged = before.minus(base, quote);
        assert(charged.base() == before.base() - base && charged.quote() == before.quote() - quote);
        assert(charged.cursor() == before.cursor());
    }

    /// @custom:fault common/Account.sol: `type(uint224).max` -> `type(uint216).max`
    function check_accountCursor(Account before, uint32 cursor) external pure {
        Account moved = before.withCursor(cursor);
        assert(moved.cursor() == cursor && moved.base() == before.base() && moved.quote() == before.quote());
    }

    /// @custom:fault call/Order.sol: `ODD_SHIFT = 127` -> `ODD_SHIFT = 128`
    function check_callOrder(Order old, uint32 round, Side side, uint24 tick, uint72 lots, uint72 share, bool isOdd)
        external
        pure
    {
        given(tick < 1 << 20 && lots < 1 << 71);
        Order open = old.replacedBy(round, side, tick, lots);
        assert(open.isOpen() && Nonces.unwrap(open.nonces()) == Nonces.unwrap(old.nonces()));
        assert(open.round() == round && open.side() == side && open.tick() == tick && open.lots() == lots);

        uint256 filled = uint256(share) + (isOdd ? 1 : 0);
        Order ended = open.ended(ICallMarket.Status.Claimed, filled);
        assert(!ended.isOpen() && ended.status() == ICallMarket.Status.Claimed && ended.filled(share) == filled);
        assert(ended.round() == round && ended.side() == side && ended.tick() == tick && ended.lots() == lots);
        assert(Nonces.unwrap(ended.nonces()) == Nonces.unwrap(old.nonces()));
    }

    /// @notice Spending a nonce takes it, and frees none that was spent.
    /// @custom:fault common/Nonces.sol: `bits << (nonce + 1 - top)` -> `bits << (nonce - top)`
    function check_spentNoncesStaySpent(uint128 word, uint64 nonce, bool andLower, uint64 other) external pure {
        given(nonce != type(uint64).max);
        Nonces before = Nonces.wrap(word);
        Nonces spent = before.spend(nonce, andLower);
        assert(Nonces.unwrap(spent) <= type(uint128).max && !spent.isFree(nonce));
        if (!before.isFree(other) || (andLower && other < nonce)) assert(!spent.isFree(other));
    }

    /// @custom:fault call/Round.sol: `FEES_SHIFT = 88` -> `FEES_SHIFT = 87`
    function check_roundFields(Round before, uint40 deadline, uint16 root) external pure {
        given(before.deadline() == 0 && before.feesPaid() < (1 << 28) - 1);
        Round round = before.withDeadline(deadline).withRoot(root).withFeePaid();
        assert(round.number() == before.number() && round.deadline() == deadline && round.root() == root);
        assert(round.feesPaid() == before.feesPaid() + 1);
        assert(Round.unwrap(round) >> 116 == Round.unwrap(before) >> 116); // The recent ticks.
    }

    /// @custom:fault call/Round.sol: `TICK_BITS | (tick + 1)` -> `TICK_BITS | tick`
    function check_nextRound(Round before, bool traded, uint24 tick) external pure {
        given(before.hasNext() && tick <= Ticks.MAX_TICK);
        Round round = before.next(traded, tick);
        assert(round.number() == before.number() + 1);
        assert(round.deadline() == 0 && round.root() == 0 && round.feesPaid() == 0);

        (bool found, uint256 newest) = round.medianTick(1);
        (bool wasFound, uint256 wasNewest) = before.medianTick(1);
        assert(traded ? found && newest == tick : found == wasFound && newest == wasNewest);
    }

    /// @dev Only the count of claimed lots changes, so one claim cannot alter the price or the shares of the others.
    /// @custom:fault call/Clearing.sol: `unwrap(clearing) + lots)` -> `unwrap(clearing) + (lots << 1))`
    function check_clearingClaim(Clearing before, Side side, uint24 tick, uint72 lots) external pure {
        given(Clearing.unwrap(before) >> 255 == 0 && before.marginTotal() != 0);
        given((Clearing.unwrap(before) & (1 << 71) - 1) + lots <= before.marginTotal());
        (, Clearing claimed) = before.take(side, tick, lots);
        assert(claimed.priceTick() == before.priceTick() && claimed.marginTick() == before.marginTick());
        assert(claimed.marginSide() == before.marginSide() && claimed.marginTotal() == before.marginTotal());
        assert(claimed.marginFilled() == before.marginFilled());
    }

    /// @custom:fault lissy/QueuedOrder.sol: `uint24(itsWord >> 72)` -> `uint24(itsWord >> 73)`
    function check_queuedOrder(QueuedOrder memory order, Side side) external pure {
        given(order.tick <= Ticks.MAX_TICK);
        QueuedOrder memory read =
            QueuedOrders.unpack(side, QueuedOrders.priority(order, side), QueuedOrders.word(order));
        assert(read.owner == order.owner && read.number == order.number);
        assert(read.lots == order.lots && read.tick == order.tick);
    }

    /// @dev Amounts of up to 86 bits, which are stored with no power of ten. halmos cannot raise ten to a symbol, so this
    /// reads their bits in place of `maxSell` and `maxBuy`.
    /// @custom:fault batch/BatchOrder.sol: `(mostBought) << 125` -> `(mostBought) << 120`
    function check_batchOrder(uint32 trader, uint8 sell, uint8 buy, uint88 maxSell, uint88 maxBuy, Limit calldata limit)
        external
        pure
    {
        given(trader != 0 && sell < 64 && buy < 64 && maxSell < 1 << 86 && maxBuy < 1 << 86);
        BatchOrder order = BatchOrders.pack(trader, sell, buy, maxSell, maxBuy, limit);
        assert(order.exists() && order.trader() == trader && order.sell() == sell && order.buy() == buy);
        uint256 word = BatchOrder.unwrap(order);
        assert(word >> 35 & (1 << 90) - 1 == maxSell && word >> 125 & (1 << 90) - 1 == maxBuy);
    }

    /// @dev The code fits its field for every limit. halmos cannot decide the division that `limit` reads it back with.
    /// @custom:fault batch/BatchOrder.sol: `>> 12 & (1 << 23) - 1` -> `>> 12 & (1 << 22) - 1`
    function check_batchLimit(Limit calldata limit) external pure {
        BatchOrder order = BatchOrders.pack(1, 63, 63, (1 << 86) - 1, 0, limit);
        unchecked {
            assert(order.limitCode() == uint256(int256(limit.exponent) + 44) * 90_000 + limit.mantissa - 10_000);
        }
    }
}
