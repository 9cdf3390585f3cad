"""From prices and estimated fills to whole atoms.

Most orders plainly sell everything or nothing, and are handled as arrays. The rest become legs.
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
from clearbook.prover.queues import NO_PURSE, Queues
from clearbook.prover.rounding.legs import ATOM, Lane, Leg, Purse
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
        self._purses = [Purse(balance * ATOM) for balance in queues.balances]

        x, ranks = logarithms(prices), np.array(queues.ranks, dtype=np.int64)
        log_rate = math.log1p(-rules.commission) + x[queues.sell] - x[queues.buy]
        with np.errstate(over="ignore"):
            rate = queues.spread(np.where(ranks[queues.sell] == ranks[queues.buy], np.exp(log_rate), -1))
        is_final = estimate.is_final & queues.is_plain
        is_full = is_final & (estimate.sold > 0)
        if strict:
            is_full |= queues.is_plain & (queues.limit < rate * (float(self._floor) * (1 - GUARD)))
        is_leg = ~(is_full | is_final) & (queues.limit <= rate * (1 + GUARD))
        self._full = np.zeros(len(batch), dtype=bool)
        self._full[queues.order[is_full]] = True

        self.lanes = self._lanes(rules, np.flatnonzero(is_full))
        by_pair = np.searchsorted(legs := np.flatnonzero(is_leg), queues.start)
        for pair in np.flatnonzero(np.diff(by_pair)).tolist():
            self._add_legs(self.lanes[pair], legs[by_pair[pair] : by_pair[pair + 1]], estimate)

    def balance(self) -> bool:
        """Bring the legs to the rules. Returns whether every token is then conserved."""
        self.put_in_order()
        for _ in range(_MOST_PASSES):
            if not repair(self.lanes, any_leg=not self._strict):
                return False
            # Each of the two can undo the other, by spending or freeing a balance.
            if not self._strict or not self.put_in_order():
                return True
        return False

    def put_in_order(self) -> bool:
        """Top up the forced legs, and fill each lane from the front. Returns whether any moved.

        What is left of a balance goes to the largest sale, which it disturbs least.
        """
        forced = [leg for lane in self.lanes for leg in lane.legs if leg.is_forced and self._strict]
        forced.sort(key=lambda leg: -leg.amount)
        for passes in range(_MOST_PASSES):
            moves = 0
            for leg in forced:
                if room := leg.room:
                    leg.add(room)
                    moves += 1
            if not moves + sum(lane.put_in_order() for lane in self.lanes):
                return passes > 0
        return True

    def clearing(self) -> Clearing:
        batch, queues = self._batch, self._queues
        sold = np.where(self._full, queues.exact_cap, 0)
        pair = np.zeros(len(batch), dtype=np.int64)
        pair[queues.order] = np.repeat(np.arange(len(self.lanes)), queues.sizes)
        bought = sold * integers([lane.numerator for lane in self.lanes] or [0])[pair]
        bought //= integers([lane.denominator for lane in self.lanes] or [1])[pair]
        for leg, sale, purchase in self._round():
            sold[leg.order], bought[leg.order] = sale, purchase
        return Clearing(self._prices, queues.ranks, sold, bought)

    def _lanes(self, rules: Rules, full: Indexes) -> list[Lane]:
        queues = self._queues
        kept, whole = (1 - rules.commission).as_integer_ratio()
        ratios = [price.as_integer_ratio() for price in self._prices]
        lanes = []
        for sell, buy in zip(queues.sell.tolist(), queues.buy.tolist(), strict=True):
            top, bottom = kept * ratios[sell][0] * ratios[buy][1], whole * ratios[sell][1] * ratios[buy][0]
            common = math.gcd(top, bottom)
            lanes.append(Lane(sell, buy, top // common, bottom // common, []))
        by_pair = np.searchsorted(full, queues.start).tolist()
        orders = queues.order[full]
        for lane, first, last in zip(lanes, by_pair, by_pair[1:], strict=False):
            if first < last:
                lane.settled = ATOM * sum(queues.exact_cap[orders[first:last]].tolist())
        return lanes

    def _add_legs(self, lane: Lane, places: Indexes, estimate: Estimate) -> None:
        batch, queues, orders = self._batch, self._queues, self._queues.order[places]
        purses = [NO_PURSE] * len(places) if queues.purse is None else queues.purse[places].tolist()
        exact = batch.limit_numerator, batch.limit_denominator, queues.exact_cap, batch.max_buy
        rows = list(
            zip(
                queues.limit[places].tolist(),
                orders.tolist(),
                *(column[orders].tolist() for column in exact),
                purses,
                estimate.sold[places].tolist(),
                strict=True,
            )
        )
        # The queue is in the order of floats, and two limits may share one.
        if any(a[0] == b[0] and a[2] * b[3] != b[2] * a[3] for a, b in pairwise(rows)):
            rows.sort(key=lambda row: (Fraction(row[2], row[3]), row[1]))

        floor, floor_per = lane.numerator * self._floor.numerator, lane.denominator * self._floor.denominator
        for _, order, low, per, max_sell, max_buy, purse, guess in rows:
            if low * lane.denominator > lane.numerator * per:
                break
            cap = None if max_buy is None else lane.sold_rounded_up(max_buy * ATOM)
            cap = cap if max_sell is None else max_sell * ATOM if cap is None else min(cap, max_sell * ATOM)
            assert cap is not None
            leg = Leg(order, cap, max_buy, low * floor_per < floor * per, None)
            if purse != NO_PURSE:
                leg.purse = self._purses[purse]
                leg.purse.legs.append(leg)
            amount = int(math.ldexp(min(guess, 1e200), 256))
            leg.add(leg.room if amount > cap - (cap >> _FLOAT_ERROR_BITS) else min(leg.room, amount))
            lane.legs.append(leg)

    def _round(self) -> Iterator[tuple[Leg, int, int]]:
        """Round each sale up where its balance allows, the added atom buying nothing. That only adds supply.

        Then, wherever the tokens allow it, take that atom back or let it buy its due.
        """
        atoms_left = {
            purse: (purse.left + sum(leg.amount % ATOM for leg in purse.legs)) // ATOM for purse in self._purses
        }
        surplus: Counter[int] = Counter()
        rounded = []
        for lane in self.lanes:
            surplus[lane.sell] += lane.settled // ATOM
            surplus[lane.buy] -= lane.bought_rounded_down(lane.settled // ATOM)
            trading = [leg for leg in lane.legs if leg.amount]
            for leg in trading:
                sold, fraction = divmod(leg.amount, ATOM)
                bought = lane.bought_rounded_down(sold)
                if fraction and (leg.purse is None or atoms_left[leg.purse]):
                    if leg.purse is not None:
                        atoms_left[leg.purse] -= 1
                    sold += 1
                    if lane.bought_rounded_down(sold) <= lane.bought_rounded_down(leg.amount) // ATOM:
                        bought = lane.bought_rounded_down(sold)
                else:
                    fraction = 0
                surplus[lane.sell] += sold
                surplus[lane.buy] -= bought
                rounded.append((lane, leg, sold, bought, bool(fraction), leg is trading[-1]))

        for lane, leg, sold, bought, was_raised, is_last in rounded:
            due = lane.bought_rounded_down(sold) if was_raised else bought
            is_past_cap = leg.max_buy is not None and due > leg.max_buy
            # The last atom of a spent balance excuses its owner's other orders, so it stays sold.
            is_spare = (is_past_cap or (is_last and not leg.is_forced)) and not (
                leg.purse and not atoms_left[leg.purse]
            )
            if was_raised and is_spare and surplus[lane.sell] > 0:
                surplus[lane.sell] -= 1
                yield leg, sold - 1, lane.bought_rounded_down(sold - 1)
            elif not is_past_cap and surplus[lane.buy] >= due - bought:
                surplus[lane.buy] -= due - bought
                yield leg, sold, due
            else:
                yield leg, sold, bought
