// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

import {Math} from "@openzeppelin/contracts/utils/math/Math.sol";
import {SafeCast} from "@openzeppelin/contracts/utils/math/SafeCast.sol";

import {Reader, Readers} from "../Reader.sol";
import {Path} from "../Trie.sol";
import {Limits} from "./Limits.sol";
import {Machine, Phase} from "./Machine.sol";
import {Rate, Solutions, Trade, Valuation} from "./Solutions.sol";
import {Account, Book, State} from "./State.sol";
import {Step} from "./Step.sol";

/// @notice The steps that check a block's solutions, a pair at a time, and carry out one, an offer at a time.
library ClearingSteps {
    using SafeCast for uint256;
    using SafeCast for int256;
    using State for Step;

    function readPrices(Step memory step) internal view {
        step.machine.phase = _loadHeader(step) ? Phase.CheckPair : Phase.SecondPass;
    }

    /// @dev Every pair has its step, whether it trades or not, because rule 4 is about those that should have.
    function checkPair(Step memory step) internal view {
        Machine memory machine = step.machine;
        (uint256 sell, uint256 buy) = _pair(step);
        Trade memory trade = Trade({sell: sell, buy: buy, amount: 0, withholds: false, inPurchases: false});
        bool isListed = false;
        if (machine.tradesLeft != 0) {
            Trade memory next = Solutions.decodeTrade(step.read(Solutions.TRADE_BYTES));
            if (next.sell == sell && next.buy == buy && !(next.withholds && next.inPurchases)) {
                (trade, isListed) = (next, true);
                _passTrade(machine);
            }
        }

        if (!_isValid(step, trade, isListed)) machine.phase = Phase.SecondPass;
        else if (++machine.pair == step.tokens() * step.tokens()) machine.phase = Phase.CheckTotals;
    }

    /// @dev Rules 3 and 5, for each token. A trade that is left over was malformed, out of order, or named no pair. The
    /// pass meets the latest solution first, so each that is valid replaces the last, and the earliest wins.
    function checkTotals(Step memory step) internal pure {
        Machine memory machine = step.machine;
        machine.phase = Phase.SecondPass;
        if (machine.tradesLeft != 0) return;
        for (uint256 token; token < machine.surplus.length; ++token) {
            // Rule 3, conservation.
            if (machine.surplus[token] < 0) return;
            if (machine.surplus[token].toUint256() > _mostSurplus(step, token)) return;
        }
        machine.best = machine.message;
    }

    function takeBest(Step memory step) internal view {
        Machine memory machine = step.machine;
        (machine.message, machine.offset, machine.phase) = (machine.best, 0, Phase.NextTrade);
        _loadHeader(step);
    }

    function nextTrade(Step memory step) internal view {
        Machine memory machine = step.machine;
        if (machine.tradesLeft == 0) {
            machine.phase = Phase.PayCommission;
            return;
        }
        Trade memory trade = Solutions.decodeTrade(step.read(Solutions.TRADE_BYTES));
        machine.pair = trade.sell * step.tokens() + trade.buy;
        (uint256 sold, uint256 bought) = trade.totals(_rate(step, trade.sell, trade.buy));
        (machine.remaining, machine.due) = (sold.toUint64(), bought.toUint64());
        (machine.withholds, machine.phase) = (trade.withholds, Phase.Fill);
        _passTrade(machine);
    }

    /// @dev Fills the pair's first offer. What is left of it rests, or is refunded if it is under a minimum.
    function fill(Step memory step) internal pure {
        Machine memory machine = step.machine;
        (uint256 sell, uint256 buy) = _pair(step);
        Book memory book = step.openBook(sell, buy);
        Path memory first = step.open(book.offers, 0);

        uint64 sold = first.nearest.amount < machine.remaining ? first.nearest.amount : machine.remaining;
        machine.remaining -= sold;
        uint256 paidFor = machine.withholds && machine.remaining == 0 ? sold - 1 : sold;
        // `due` can fall short only at the last offer of a trade that is counted in purchases.
        uint64 bought = Math.min(_rate(step, sell, buy).boughtRoundedDown(paidFor), machine.due).toUint64();
        machine.due -= bought;
        _add(machine, sell, sold, buy, bought);

        uint64 rest = first.nearest.amount -= sold;
        bool rests = Limits.meetsMinimums(step.terms, sell, buy, first.nearest.key >> State.LIMIT_SHIFT, rest);
        step.putBook(book, rests ? first.replaceNearest(first.nearest) : first.removeNearest());
        Account memory account = step.openAccount(State.ownerIn(first.nearest.key));
        account.balances[buy] += bought;
        if (!rests) account.balances[sell] += rest;
        step.putAccount(account);
        if (machine.remaining == 0) machine.phase = Phase.NextTrade;
    }

    /// @dev Pays the solution's poster. A surplus beyond the commission goes to nobody, so no wash trade regains it.
    function payCommission(Step memory step) internal pure {
        Account memory account = step.openAccount(step.machine.message.sender);
        for (uint256 token; token < account.balances.length; ++token) {
            uint256 commission = Solutions.commissionOn(step.terms, step.machine.sold[token]);
            account.balances[token] += Math.min(step.machine.surplus[token].toUint256(), commission).toUint64();
        }
        step.putAccount(account);
        step.endBlock();
    }

    /// @dev Whether the pair meets rules 1, 2 and 4. Its trade is added to the tokens' totals.
    function _isValid(Step memory step, Trade memory trade, bool isListed) private pure returns (bool) {
        Machine memory machine = step.machine;
        bytes32 offers = step.openBook(trade.sell, trade.buy).offers;
        Valuation memory selling = _valuation(machine, trade.sell);
        Valuation memory buying = _valuation(machine, trade.buy);
        if (offers == 0 || selling.rank < buying.rank) return !isListed;
        if (selling.rank > buying.rank) return false;

        Rate memory rate = Solutions.rateBetween(step.terms, selling, buying);
        uint256 allowed = _offeredUpTo(step, offers, rate.highestAllowed());
        uint256 forced = _offeredUpTo(step, offers, rate.highestForced(step.terms));
        uint256 sold = 0;
        if (isListed) {
            if (trade.amount == 0 && !trade.inPurchases) return false;
            uint256 bought;
            (sold, bought) = trade.totals(rate);
            // Rule 2, limits.
            if (sold > allowed) return false;
            // Rule 1, one price: an offer that must fill whole gets the rate on every unit.
            if ((trade.withholds || trade.inPurchases) && sold <= forced) return false;
            _add(machine, trade.sell, sold, trade.buy, bought);
            if (bought == 0) machine.soldForNothing |= 2 ** trade.sell;
            else if (bought == 1) machine.soldForOne[trade.sell] += sold;
        }
        // Rule 4, nobody is left out. A remainder that would buy no more than one unit counts as filled.
        return sold >= forced || rate.boughtRoundedDown(forced - sold) <= 1;
    }

    /// @dev Rule 5, only the commission is left over. A sale may buy nothing only where every unit of it is needed.
    function _mostSurplus(Step memory step, uint256 token) private pure returns (uint256) {
        Machine memory machine = step.machine;
        if (machine.soldForNothing >> token & 1 == 1) return 0;
        return Solutions.mostSurplus(step.terms, machine.sold[token]) + machine.soldForOne[token];
    }

    /// @dev Whether it is well formed. If not, no register changes.
    function _loadHeader(Step memory step) private view returns (bool) {
        (Machine memory machine, uint256 tokens) = (step.machine, step.tokens());
        uint256 headerBytes = Solutions.COUNT_BYTES + tokens * Solutions.VALUATION_BYTES;
        Reader memory header = Readers.over(step.read(headerBytes));
        if (header.data.length < headerBytes) return false;
        uint256 trades = header.number(Solutions.COUNT_BYTES);
        if (machine.message.length < headerBytes + trades * Solutions.TRADE_BYTES) return false;
        bytes memory valuations = header.take(tokens * Solutions.VALUATION_BYTES);
        for (uint256 token; token < tokens; ++token) {
            if (!Solutions.isWellFormed(Solutions.valuationOf(valuations, token))) return false;
        }

        (machine.tradesLeft, machine.valuations, machine.surplus) = (trades, valuations, new int256[](tokens));
        (machine.sold, machine.soldForOne) = (new uint256[](tokens), new uint256[](tokens));
        (machine.offset, machine.pair, machine.soldForNothing) = (headerBytes, 0, 0);
        return true;
    }

    function _offeredUpTo(Step memory step, bytes32 offers, uint256 limit) private pure returns (uint256) {
        return step.open(offers, (limit + 1) << State.LIMIT_SHIFT).amountBelow();
    }

    function _pair(Step memory step) private pure returns (uint256 sell, uint256 buy) {
        return (step.machine.pair / step.tokens(), step.machine.pair % step.tokens());
    }

    function _rate(Step memory step, uint256 sell, uint256 buy) private pure returns (Rate memory) {
        return Solutions.rateBetween(step.terms, _valuation(step.machine, sell), _valuation(step.machine, buy));
    }

    function _valuation(Machine memory machine, uint256 token) private pure returns (Valuation memory) {
        return Solutions.valuationOf(machine.valuations, token);
    }

    function _passTrade(Machine memory machine) private pure {
        machine.offset += Solutions.TRADE_BYTES;
        --machine.tradesLeft;
    }

    function _add(Machine memory machine, uint256 sell, uint256 sold, uint256 buy, uint256 bought) private pure {
        machine.sold[sell] += sold;
        machine.surplus[sell] += sold.toInt256();
        machine.surplus[buy] -= bought.toInt256();
    }
}
