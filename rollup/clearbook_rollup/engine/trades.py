"""From fills in fractions of a unit to the trades of a solution."""

from fractions import Fraction

import numpy as np

from clearbook.prover.candidates import last_sellers
from clearbook.prover.equilibrium.lp import Estimate
from clearbook.prover.queues import Queues
from clearbook.prover.rounding.totals import Pair, PairTotal, Rounding, round_totals
from clearbook_rollup.engine.checking import BoundsByPair, SaleBounds
from clearbook_rollup.wire.parameters import Parameters
from clearbook_rollup.wire.solutions import Trade


def round_trades(parameters: Parameters, queues: Queues, estimate: Estimate, bounds: BoundsByPair) -> list[Trade]:
    """Version 1 has no bound on the surplus."""
    pairs, last = last_sellers(queues, estimate)
    # The running total may wrap around, but a pair's part of it is under 2^63.
    running = np.cumsum(queues.exact_cap) - queues.exact_cap
    ahead = running[last] - running[queues.start[pairs]]
    columns = queues.sell[pairs], queues.buy[pairs], ahead, queues.exact_cap[last], estimate.sold[last]
    books: dict[Pair, PairTotal[Trade] | Rounding[Trade]] = {}
    for sell, buy, before, cap, amount in zip(*(column.tolist() for column in columns), strict=True):
        pair, most = (sell, buy), before + cap
        if amount >= float(cap):
            books[pair] = Rounding(most, bounds[pair].rate.bought_rounded_down(most), Trade(sell, buy, most))
        else:
            books[pair] = _Book(pair, bounds[pair], before, cap, amount, parameters.version)
    return round_totals(books, lambda _, sold: parameters.most_surplus(sold) if parameters.version > 1 else sold)


class _Book(PairTotal[Trade]):
    def __init__(self, pair: Pair, bounds: SaleBounds, ahead: int, cap: int, amount: float, version: int) -> None:
        """`ahead` is what the offers before the last one sell."""
        super().__init__(bounds.rate, cap, amount, version)
        self._pair, self._bounds, self._ahead, self._most = pair, bounds, ahead, ahead + cap

    def whole(self, *, with_last: bool) -> list[Rounding[Trade]]:
        return [self.selling(self._most - self._ahead if with_last else 0)]

    def selling(self, atoms: int, *, withholds: bool = False) -> Rounding[Trade]:
        if not (amount := self._ahead + atoms):
            return Rounding(0, 0, None)
        trade = Trade(*self._pair, amount, withholds and amount > self._bounds.forced)
        return self._rounding(trade, self._bounds.rate.bought_rounded_down(atoms - trade.withholds))

    def counted_in_purchases(self) -> Rounding[Trade]:
        rate = self._bounds.rate
        bought = (self._ahead + Fraction(self.amount)) * rate.numerator // rate.denominator
        if bought >= rate.bought_rounded_down(self._most):
            return self.whole(with_last=True)[0]
        return self._rounding(
            Trade(*self._pair, bought, in_purchases=True), bought - rate.bought_rounded_down(self._ahead)
        )

    def _rounding(self, trade: Trade, last_buys: int) -> Rounding[Trade]:
        sold, bought = trade.totals(self._bounds.rate)
        return Rounding(sold, bought, trade, sold * (bought == 1), (sold - self._ahead) * (last_buys == 0))
