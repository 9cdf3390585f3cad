"""From fills in fractions of an atom to the margins that `BatchExchange` takes."""

from collections import Counter
from collections.abc import Sequence
from fractions import Fraction

from clearbook.prover.candidates import Candidate, last_sellers
from clearbook.prover.check import Rules
from clearbook.prover.queues import Queues
from clearbook.prover.rounding.totals import PairTotal, Rounding, round_totals
from clearbook.venues.batch.form import Margin, fill_of
from clearbook.venues.multi.order import ChainOrder


def round_margins(
    orders: Sequence[ChainOrder], rules: Rules, queues: Queues, candidate: Candidate, version: int
) -> tuple[Margin, ...]:
    """The queues are those of the orders that are not cancelled. Version 1 has no bound on the surplus."""
    live = [index for index, order in enumerate(orders) if order.max_sell]
    uses = Counter(token for index in live for token in orders[index][:2])
    (prices, estimate), lines = candidate, {}
    for pair, last in zip(*last_sellers(queues, estimate), strict=True):
        sell, buy = int(queues.sell[pair]), int(queues.buy[pair])
        indexes = [live[each] for each in queues.order[queues.start[pair] : last + 1].tolist()]
        lines[sell, buy] = _Line(orders, indexes, rules.rate(prices[sell], prices[buy]), estimate.sold[last], version)
    return tuple(
        round_totals(lines, lambda token, sold: rules.most_surplus(sold, uses[token]) if version > 1 else sold)
    )


class _Line(PairTotal[Margin]):
    def __init__(
        self, orders: Sequence[ChainOrder], indexes: Sequence[int], rate: Fraction, amount: float, version: int
    ) -> None:
        """`indexes` are those of the pair's orders that trade, by priority."""
        self._orders, self._indexes, last = orders, indexes, orders[indexes[-1]]
        cap = min(Fraction(last.max_sell), last.max_buy / rate) if last.max_buy else last.max_sell
        super().__init__(rate.as_integer_ratio(), cap, float(amount), version)

    def whole(self, *, with_last: bool) -> list[Rounding[Margin]]:
        if not (indexes := self._indexes if with_last else self._indexes[:-1]):
            return [Rounding(0, 0, None)]
        order = self._orders[indexes[-1]]
        ways = [self._rounding(indexes, False, fill_of(order, *self.rate, in_purchases=False)[0], None)]
        if self.can_count_purchases:
            ways.append(self._rounding(indexes, False, 0, fill_of(order, *self.rate, in_purchases=True)[1]))
        return ways

    def selling(self, atoms: int, *, withholds: bool = False) -> Rounding[Margin]:
        return self._rounding(self._indexes, withholds, atoms, None)

    def counted_in_purchases(self) -> Rounding[Margin]:
        return self._rounding(self._indexes, False, 0, Fraction(self.amount) * self.rate[0] // self.rate[1])

    def _rounding(self, indexes: Sequence[int], withholds: bool, sold: int, bought: int | None) -> Rounding[Margin]:
        last, in_purchases = self._orders[indexes[-1]], bought is not None
        margin = Margin(last.sell, last.buy, last.limit_code, indexes[-1], withholds, sold, bought)
        sale, purchase = fill_of(last, *self.rate, in_purchases=in_purchases, at=margin)
        ahead = [fill_of(self._orders[index], *self.rate, in_purchases=in_purchases) for index in indexes[:-1]]
        totals = sale + sum(fill[0] for fill in ahead), purchase + sum(fill[1] for fill in ahead)
        return Rounding(*totals, margin, for_one_atom=sale * (purchase == 1), for_nothing=sale * (purchase == 0))
