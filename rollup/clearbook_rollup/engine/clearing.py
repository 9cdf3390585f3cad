"""Checking a solution without solving, which takes two sums for each pair, and carrying one out."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from clearbook_rollup.engine.applying import credit
from clearbook_rollup.engine.books import LIMIT_IN_WORD, Books
from clearbook_rollup.engine.changes import ENTRY, FIRST_BALANCE, OFFER_CHANGE, Cause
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


class SaleBounds(NamedTuple):
    """What a pair's offers may sell at some prices, and what they must."""

    rate: Rate
    allowed: int
    forced: int


BoundsByPair = dict[tuple[int, int], SaleBounds]
"""For each pair that has offers and lies within one rank."""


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
        """The number of pairs for which rule 4 fails, or None if the solution is invalid."""
        if (bounds := self.bounds(solution.valuations)) is None:
            return None
        surplus, last, amounts = [0] * self._parameters.tokens, (0, 0), {}
        for sell, buy, amount, withholds in solution.trades:
            pair = sell, buy
            if pair <= last or pair not in bounds:
                return None
            rate, allowed, forced = bounds[pair]
            if not 0 < amount <= allowed or (withholds and amount <= forced):
                return None
            surplus[sell] += amount
            surplus[buy] -= rate.bought_rounded_down(amount - withholds)
            amounts[pair], last = amount, pair
        if min(surplus) < 0:
            return None
        short = ((rate, forced - amounts.get(pair, 0)) for pair, (rate, _, forced) in bounds.items())
        return sum(rest > 0 and rate.bought_rounded_down(rest) > 1 for rate, rest in short)

    def settle(self, ledger: Ledger, solution: Solution, poster: bytes) -> None:
        """The solution must be valid. The books change, so this is the last use of the clearer."""
        tokens, bounds = self._parameters.tokens, self.bounds(solution.valuations)
        assert bounds is not None
        trades = np.array(solution.trades, np.int64).reshape(-1, 4)
        exact = (bounds[trade[:2]].rate for trade in solution.trades)
        rates = as_words([-(-(top << 64 * _FRACTION_WORDS) // bottom) for top, bottom in exact], _FRACTION_WORDS + 2)
        counts, slots = self._books.fronts(trades[:, 0] * tokens + trades[:, 1], MAX_AMOUNT, trades[:, 2])
        changes, credits, surplus = _fill(
            self._books.forest, trades, rates, counts, slots, minimums_of(self._parameters)
        )
        self._books.change(changes)
        ledger.accounts.add(credits)
        credit(ledger, owner_keys([poster] * tokens), np.arange(tokens), surplus)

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
    """Conservation keeps it under 2^63. So the rate's top word is zero, unless nothing is paid for."""
    carry = 0
    for word in range(_FRACTION_WORDS + 1, 1, -1):
        carry = high_word(sold, rates[trade, word], carry)
    return int(sold * rates[trade, 1] + carry)


@kernel
def _fill(
    forest: Forest, trades: Words, rates: Words, counts: Words, slots: Words, minimums: Minimums
) -> tuple[Records, Records, Words]:
    """The changes to the offers, their owners' credits, and the commission."""
    tokens, most = len(minimums.sold), len(slots) + len(trades)
    changes, credits, surplus = np.empty(most, OFFER_CHANGE), np.empty(most, ENTRY), np.zeros(tokens, np.int64)
    made = first = 0
    for trade in range(len(trades)):
        sell, buy, remaining, withholds = trades[trade, 0], trades[trade, 1], trades[trade, 2], trades[trade, 3]
        for n in range(first, first + counts[trade]):
            leaf = forest.leaves[slots[n]]
            sold = min(leaf.amount, remaining)
            remaining -= sold
            bought = _bought_rounded_down(sold if remaining else sold - withholds, rates, trade)
            surplus[sell] += sold
            surplus[buy] -= bought
            _record_change(changes[made], credits[made], leaf, Cause.FILLED.value, sold, bought, buy, bought)
            made += 1
            rest = leaf.amount - sold
            if rest and not meets_minimums(minimums, sell, buy, leaf.key[0] >> LIMIT_IN_WORD, rest):
                _record_change(changes[made], credits[made], leaf, Cause.REFUNDED.value, rest, 0, sell, rest)
                made += 1
        first += counts[trade]
    return changes[:made], credits[:made], surplus


@inner
def _record_change(
    change: Record, entry: Record, leaf: Record, cause: int, taken: int, bought: int, token: int, paid: int
) -> None:
    store(change.key, loaded(leaf.key))
    change.amount, change.bought, change.cause = -taken, bought, cause
    change.account, change.pair = leaf.account, leaf.tree
    entry.slot, entry.column, entry.amount = leaf.account, FIRST_BALANCE + token, paid
