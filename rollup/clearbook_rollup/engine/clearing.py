"""A solution against the books: the two sums for each pair that checking it takes, and carrying it out."""

from collections.abc import Sequence

import numpy as np

from clearbook_rollup.engine.applying import credit
from clearbook_rollup.engine.books import LIMIT_IN_WORD, Books
from clearbook_rollup.engine.changes import ENTRY, FIRST_BALANCE, OFFER_CHANGE, Cause
from clearbook_rollup.engine.checking import BoundsByPair, Breach, SaleBounds, Verdict, check_trades
from clearbook_rollup.engine.kernels import Record, Records, Words, inner, kernel
from clearbook_rollup.engine.ledger import Ledger
from clearbook_rollup.engine.minimums import Minimums, meets_minimums, minimums_of
from clearbook_rollup.engine.trie import Forest
from clearbook_rollup.engine.words import as_words, high_word, loaded, owner_keys, store
from clearbook_rollup.wire.parameters import MAX_AMOUNT, Parameters
from clearbook_rollup.wire.solutions import Rate, Solution, Valuation

_FRACTION_WORDS = 4
"""A rate's denominator is under 2^163 and an amount under 2^63. So a rate that is rounded up to 256 binary places gives
every product, rounded down, exactly."""


class Clearer:
    """Checks and carries out solutions, against the books as they stand after a block's transactions."""

    def __init__(self, parameters: Parameters, books: Books) -> None:
        self._parameters, self._books = parameters, books
        self._last: tuple[Sequence[Valuation], BoundsByPair | None] = (), None

    def bounds(self, valuations: Sequence[Valuation]) -> BoundsByPair | None:
        """Each pair's bounds at these prices, or None if an offer sells a higher rank for a lower one."""
        if tuple(valuations) != self._last[0]:
            self._last = tuple(valuations), self._bounds(valuations)
        return self._last[1]

    def left_out(self, solution: Solution) -> int | None:
        """None if the solution is invalid. Otherwise the pairs that it leaves out, as only version 1 allows."""
        verdict = self.check(solution)
        return None if verdict.breach else verdict.left_out

    def check(self, solution: Solution) -> Verdict:
        if (bounds := self.bounds(solution.valuations)) is None:
            return Verdict(self._rank_breach(solution.valuations))
        return check_trades(self._parameters, bounds, solution.trades)

    def settle(self, ledger: Ledger, solution: Solution, poster: bytes) -> None:
        """The solution must be valid. The books change, so this is the last use of the clearer."""
        parameters, tokens, bounds = self._parameters, self._parameters.tokens, self.bounds(solution.valuations)
        assert bounds is not None
        rates = [bounds[trade.sell, trade.buy].rate for trade in solution.trades]
        rows = [
            (trade.sell, trade.buy, *trade.totals(rate)) for trade, rate in zip(solution.trades, rates, strict=True)
        ]
        trades = np.array(rows, np.int64).reshape(-1, 4)
        counts, slots = self._books.fronts(trades[:, 0] * tokens + trades[:, 1], MAX_AMOUNT, trades[:, 2])
        scaled = as_words([-(-(top << 64 * _FRACTION_WORDS) // bottom) for top, bottom in rates], _FRACTION_WORDS + 2)

        # What a trade's last sale would buy at the rate can pass 64 bits, so it is worked out here.
        last_sales = _last_sales(self._books.forest, trades, counts, slots).tolist()
        last_dues = [
            min(rate.bought_rounded_down(sale - trade.withholds), MAX_AMOUNT)
            for trade, rate, sale in zip(solution.trades, rates, last_sales, strict=True)
        ]
        changes, credits, sold, surplus = _fill(
            self._books.forest, trades, scaled, np.array(last_dues, np.int64), counts, slots, minimums_of(parameters)
        )
        self._books.change(changes)
        ledger.accounts.add(credits)
        shares = np.array([*map(parameters.poster_share, surplus.tolist(), sold.tolist())], np.int64)
        credit(ledger, owner_keys([poster] * tokens), np.arange(tokens), shares)

    def _rank_breach(self, valuations: Sequence[Valuation]) -> Breach:
        pairs = (divmod(pair, len(valuations)) for pair in np.flatnonzero(self._books.forest.roots).tolist())
        sell, buy = next((sell, buy) for sell, buy in pairs if valuations[sell].rank > valuations[buy].rank)
        return Breach(4, (sell, buy), "an offer sells a higher rank for a lower one")

    def _bounds(self, valuations: Sequence[Valuation]) -> BoundsByPair | None:
        parameters, pairs = self._parameters, np.flatnonzero(self._books.forest.roots)
        ranks = np.array([each.rank for each in valuations])
        rises = ranks[pairs % parameters.tokens] - ranks[pairs // parameters.tokens]
        if (rises < 0).any():
            return None
        pairs = pairs[rises == 0]
        named = [divmod(pair, parameters.tokens) for pair in pairs.tolist()]
        rates = [Rate.between(parameters, valuations[sell], valuations[buy]) for sell, buy in named]
        limits = [rate.highest_allowed() for rate in rates], [rate.highest_forced(parameters) for rate in rates]
        allowed, forced = (self._books.amounts_up_to(pairs, np.array(each, np.int64)).tolist() for each in limits)
        return dict(zip(named, map(SaleBounds, rates, allowed, forced), strict=True))


@inner
def _bought_rounded_down(sold: int, rates: Words, trade: int) -> int:
    """For an offer before its trade's last. Conservation keeps the result under 2^63, so the rate's top word is 0."""
    carry = 0
    for word in range(_FRACTION_WORDS + 1, 1, -1):
        carry = high_word(sold, rates[trade, word], carry)
    return int(sold * rates[trade, 1] + carry)


@kernel
def _last_sales(forest: Forest, trades: Words, counts: Words, slots: Words) -> Words:
    """What the last offer of each trade sells."""
    sales, first = np.empty(len(trades), np.int64), 0
    for trade in range(len(trades)):
        sales[trade] = trades[trade, 2]
        for n in range(first, first + counts[trade] - 1):
            sales[trade] -= forest.leaves[slots[n]].amount
        first += counts[trade]
    return sales


@kernel
def _fill(
    forest: Forest, trades: Words, rates: Words, last_dues: Words, counts: Words, slots: Words, minimums: Minimums
) -> tuple[Records, Records, Words, Words]:
    """The changes to the offers, their owners' credits, and each token's sales and surplus.

    A row of `trades` has the token sold, the token bought, and the two totals.
    """
    tokens, most = len(minimums.sold), len(slots) + len(trades)
    changes, credits = np.empty(most, OFFER_CHANGE), np.empty(most, ENTRY)
    sales, surplus = np.zeros(tokens, np.int64), np.zeros(tokens, np.int64)
    made = first = 0
    for trade in range(len(trades)):
        sell, buy, remaining, due = trades[trade, 0], trades[trade, 1], trades[trade, 2], trades[trade, 3]
        sales[sell] += remaining
        for n in range(first, first + counts[trade]):
            leaf = forest.leaves[slots[n]]
            sold = min(leaf.amount, remaining)
            remaining -= sold
            bought = _bought_rounded_down(sold, rates, trade) if remaining else min(last_dues[trade], due)
            due -= bought
            surplus[sell] += sold
            surplus[buy] -= bought
            _record_change(changes[made], credits[made], leaf, Cause.FILLED.value, sold, bought, buy, bought)
            made += 1
            rest = leaf.amount - sold
            if rest and not meets_minimums(minimums, sell, buy, leaf.key[0] >> LIMIT_IN_WORD, rest):
                _record_change(changes[made], credits[made], leaf, Cause.REFUNDED.value, rest, 0, sell, rest)
                made += 1
        first += counts[trade]
    return changes[:made], credits[:made], sales, surplus


@inner
def _record_change(
    change: Record, entry: Record, leaf: Record, cause: int, taken: int, bought: int, token: int, paid: int
) -> None:
    store(change.key, loaded(leaf.key))
    change.amount, change.bought, change.cause = -taken, bought, cause
    change.account, change.pair = leaf.account, leaf.tree
    entry.slot, entry.column, entry.amount = leaf.account, FIRST_BALANCE + token, paid
