"""From prices and estimated fills to whole atoms.

Most orders plainly sell everything or nothing, and are handled as arrays. The rest become `Sale` objects.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise

import numpy as np

from clearbook.orders.batch import Batch, Indexes, integers
from clearbook.prover.check import Clearing, Rules
from clearbook.prover.equilibrium.lp import GUARD, Estimate
from clearbook.prover.prices import logarithms
from clearbook.prover.queues import NOT_SHARED, Queues
from clearbook.prover.rounding.pairs import ATOM, PairSales, Sale, SharedBalance
from clearbook.prover.rounding.repair import repair

_MOST_PASSES = 50
_FLOAT_ERROR_BITS = 40
"""An estimate within 2^-40 of its cap means the cap."""


class Fills:
    """With `strict`, the fills aim at all four rules. Without, they only keep to the estimate and rules 1 to 3."""

    def __init__(
        self, batch: Batch, queues: Queues, rules: Rules, prices: Sequence[Decimal], estimate: Estimate, *, strict: bool
    ) -> None:
        self._batch, self._queues, self._prices, self._strict = batch, queues, prices, strict
        self._floor = 1 - rules.tolerance
        self._shared_balances = [SharedBalance(balance * ATOM) for balance in queues.balances]

        x, ranks = logarithms(prices), np.array(queues.ranks, dtype=np.int64)
        log_rate = math.log1p(-rules.commission) + x[queues.sell] - x[queues.buy]
        with np.errstate(over="ignore"):
            rate = queues.spread(np.where(ranks[queues.sell] == ranks[queues.buy], np.exp(log_rate), -1))
            # Rule 4 excuses an order that can buy no more than an atom.
            rate[estimate.is_final & (estimate.sold == 0) & (queues.cap * rate < 2 - GUARD)] = -1
        is_final = estimate.is_final & queues.is_plain
        is_full = is_final & (estimate.sold > 0)
        if strict:
            is_full |= queues.is_plain & (queues.limit < rate * (float(self._floor) * (1 - GUARD)))
        is_adjustable = ~(is_full | is_final) & (queues.limit <= rate * (1 + GUARD))
        self._full = np.zeros(len(batch), dtype=bool)
        self._full[queues.order[is_full]] = True
        self._pair_of = np.zeros(len(batch), dtype=np.int64)
        self._pair_of[queues.order] = np.repeat(np.arange(len(queues.sell)), queues.sizes)

        self.pairs = self._pairs(rules)
        by_pair = np.searchsorted(adjustable := np.flatnonzero(is_adjustable), queues.start)
        for n in np.flatnonzero(np.diff(by_pair)).tolist():
            self._add_sales(self.pairs[n], adjustable[by_pair[n] : by_pair[n + 1]], estimate)

    def balance(self) -> bool:
        """Bring the sales to the rules. Returns whether every token is then conserved."""
        self.put_in_order()
        for _ in range(_MOST_PASSES):
            if not repair(self.pairs, any_sale=not self._strict):
                return False
            # Each of the two can undo the other, by spending or freeing a balance.
            if not self._strict or not self.put_in_order():
                return True
        return False

    def put_in_order(self) -> bool:
        """Top up the forced sales, and fill each pair from the front. Returns whether any moved.

        What is left of a balance goes to the largest sale, which it disturbs least.
        """
        forced = [sale for pair in self.pairs for sale in pair.sales if sale.is_forced and self._strict]
        forced.sort(key=lambda sale: -sale.amount)
        for passes in range(_MOST_PASSES):
            moves = 0
            for sale in forced:
                if room := sale.room:
                    sale.add(room)
                    moves += 1
            if not moves + sum(pair.put_in_order() for pair in self.pairs):
                return passes > 0
        return True

    def clearing(self) -> Clearing:
        queues, pair_of = self._queues, self._pair_of
        sold = np.where(self._full, queues.exact_cap, 0)
        bought = sold * integers([pair.numerator for pair in self.pairs] or [0])[pair_of]
        bought //= integers([pair.denominator for pair in self.pairs] or [1])[pair_of]
        for sale, atoms_sold, atoms_bought in self._round():
            sold[sale.order], bought[sale.order] = atoms_sold, atoms_bought
        return Clearing(self._prices, queues.ranks, sold, bought)

    def _pairs(self, rules: Rules) -> list[PairSales]:
        queues = self._queues
        kept, whole = (1 - rules.commission).as_integer_ratio()
        ratios = [price.as_integer_ratio() for price in self._prices]
        # Summed in the batch's order, in which the integers lie in memory. Pair by pair is several times slower.
        settled = np.zeros(len(queues.sell), dtype=object)
        np.add.at(settled, self._pair_of[self._full], queues.exact_cap[self._full])
        pairs = []
        for sell, buy, atoms in zip(queues.sell.tolist(), queues.buy.tolist(), settled, strict=True):
            top, bottom = kept * ratios[sell][0] * ratios[buy][1], whole * ratios[sell][1] * ratios[buy][0]
            common = math.gcd(top, bottom)
            pairs.append(PairSales(sell, buy, top // common, bottom // common, [], ATOM * atoms))
        return pairs

    def _add_sales(self, pair: PairSales, positions: Indexes, estimate: Estimate) -> None:
        batch, queues, orders = self._batch, self._queues, self._queues.order[positions]
        shared_balances = [NOT_SHARED] * len(positions) if queues.shared is None else queues.shared[positions].tolist()
        exact = batch.limit_numerator, batch.limit_denominator, queues.exact_cap, batch.max_buy
        rows = list(
            zip(
                queues.limit[positions].tolist(),
                orders.tolist(),
                *(column[orders].tolist() for column in exact),
                shared_balances,
                estimate.sold[positions].tolist(),
                strict=True,
            )
        )
        # The queue is in the order of floats, and two limits may share one.
        if any(a[0] == b[0] and a[2] * b[3] != b[2] * a[3] for a, b in pairwise(rows)):
            rows.sort(key=lambda row: (Fraction(row[2], row[3]), row[1]))

        floor, floor_per = pair.numerator * self._floor.numerator, pair.denominator * self._floor.denominator
        for _, order, low, per, max_sell, max_buy, shared, guess in rows:
            if low * pair.denominator > pair.numerator * per:
                break
            cap = None if max_buy is None else pair.sold_rounded_up(max_buy * ATOM)
            cap = cap if max_sell is None else max_sell * ATOM if cap is None else min(cap, max_sell * ATOM)
            assert cap is not None
            sale = Sale(order, cap, max_buy, low * floor_per < floor * per, None)
            if shared != NOT_SHARED:
                sale.shared = self._shared_balances[shared]
                sale.shared.sales.append(sale)
            amount = int(math.ldexp(min(guess, 1e200), 256))
            sale.add(sale.room if amount > cap - (cap >> _FLOAT_ERROR_BITS) else min(sale.room, amount))
            pair.sales.append(sale)

    def _round(self) -> Iterator[tuple[Sale, int, int]]:
        """Round each sale up where its balance allows, the added atom buying nothing. That only adds supply.

        Then, wherever the tokens allow it, take that atom back or let it buy its due.
        """
        atoms_left = {
            shared: (shared.left + sum(sale.amount % ATOM for sale in shared.sales)) // ATOM
            for shared in self._shared_balances
        }
        surplus: Counter[int] = Counter()
        rounded = []
        for pair in self.pairs:
            surplus[pair.sell] += pair.settled // ATOM
            surplus[pair.buy] -= pair.bought_rounded_down(pair.settled // ATOM)
            trading = [sale for sale in pair.sales if sale.amount]
            for sale in trading:
                sold, fraction = divmod(sale.amount, ATOM)
                bought = pair.bought_rounded_down(sold)
                if fraction and (sale.shared is None or atoms_left[sale.shared]):
                    if sale.shared is not None:
                        atoms_left[sale.shared] -= 1
                    sold += 1
                    if pair.bought_rounded_down(sold) <= pair.bought_rounded_down(sale.amount) // ATOM:
                        bought = pair.bought_rounded_down(sold)
                else:
                    fraction = 0
                surplus[pair.sell] += sold
                surplus[pair.buy] -= bought
                is_marginal = sale is trading[-1] and sale.amount < sale.cap
                rounded.append((pair, sale, sold, bought, bool(fraction), is_marginal))

        for pair, sale, sold, bought, was_raised, is_marginal in rounded:
            due = pair.bought_rounded_down(sold) if was_raised else bought
            is_past_cap = sale.max_buy is not None and due > sale.max_buy
            # The last atom of a spent balance excuses its owner's other orders, so it stays sold.
            is_spare = (is_past_cap or (is_marginal and not sale.is_forced)) and not (
                sale.shared and not atoms_left[sale.shared]
            )
            if was_raised and is_spare and surplus[pair.sell] > 0:
                surplus[pair.sell] -= 1
                yield sale, sold - 1, pair.bought_rounded_down(sold - 1)
            elif not is_past_cap and surplus[pair.buy] >= due - bought:
                surplus[pair.buy] -= due - bought
                yield sale, sold, due
            else:
                yield sale, sold, bought
