"""Playing a file on a single-pair venue that trades only at a round's close."""

from abc import abstractmethod
from bisect import bisect_left, insort
from collections import Counter, OrderedDict, defaultdict
from collections.abc import Iterable, Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from clearbook.orders.grid import price_from_fixed
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit
from clearbook.venues.pair.player import PairPlayer
from clearbook.venues.rounds.placement import Placement
from clearbook.venues.rounds.results import BestPrices, RoundResult
from clearbook.venues.rounds.schedule import FileRound


class Fill(NamedTuple):
    placement: Placement[Limit]
    amount: int
    price: int


class Levels:
    """The standing orders by side and price, so that a close need look only at those that cross."""

    def __init__(self) -> None:
        self.queues: dict[tuple[Side, int], OrderedDict[Placement[Limit], None]] = defaultdict(OrderedDict)
        self.depth: Counter[tuple[Side, int]] = Counter()
        self._prices: dict[Side, list[int]] = {side: [] for side in Side}

    def add(self, placement: Placement[Limit]) -> None:
        side, amount, price, _ = placement.offer
        if (side, price) not in self.queues:
            insort(self._prices[side], price)
        self.queues[side, price][placement] = None
        self.depth[side, price] += amount

    def remove(self, placement: Placement[Limit]) -> None:
        side, amount, price, _ = placement.offer
        del self.queues[side, price][placement]
        self.depth[side, price] -= amount
        if not self.queues[side, price]:
            del self.queues[side, price], self.depth[side, price]
            del self._prices[side][bisect_left(self._prices[side], price)]

    def best_first(self, side: Side) -> Iterator[Limit]:
        """Each price as one order."""
        prices = reversed(self._prices[side]) if side is Side.BID else self._prices[side]
        return (Limit(side, self.depth[side, price], price) for price in prices)

    def crossing(self) -> tuple[int, list[Limit]]:
        """The most that can trade, and the levels that decide it: on each side, up to the first not filled whole."""
        sides = [self.best_first(side) for side in (Side.BID, Side.ASK)]
        met: list[list[Limit]] = [[], []]
        totals, volume = [0, 0], 0
        while True:
            for index, levels in enumerate(sides):
                if totals[index] == volume and (level := next(levels, None)):
                    met[index].append(level)
                    totals[index] += level.amount
            if min(totals) == volume or met[0][-1].price < met[1][-1].price:
                return volume, met[0] + met[1]
            volume = min(totals)


class AuctionPlayer(PairPlayer):
    """A subclass adds `clear`."""

    def __init__(self, orders: Any, **options: Any) -> None:
        super().__init__(orders, **options)
        self.levels = Levels()

    @abstractmethod
    def clear(self) -> tuple[int | None, Iterable[Fill]]:
        """The round's single price, if it has one, and the fills of the orders in `levels`."""

    def place(self, order: Any, row: Any, offer: Limit, left: int, price: Decimal) -> Placement[Limit] | None:
        if placement := super().place(order, row, offer, left, price):
            self.levels.add(placement)
        return placement

    def resize(self, placement: Placement[Limit], offer: Limit, left: int, from_round: int) -> None:
        self.levels.depth[offer.side, offer.price] -= placement.left - left
        super().resize(placement, offer, left, from_round)

    def end(self, placement: Placement[Limit]) -> None:
        self.levels.remove(placement)
        super().end(placement)

    def transactions_in(self, round: RoundResult) -> int:
        """An amendment's cancel and new order go in one."""
        rows = [each.row for each in self.actions[round.round]]
        return super().transactions_in(round) - (len(rows) - len(set(rows)))

    def after_close(self, round: FileRound) -> None:
        best = (next(self.levels.best_first(side), None) for side in (Side.BID, Side.ASK))
        bid, ask = (None if each is None else price_from_fixed(each.price) for each in best)
        self.best_prices.append(BestPrices(round.time, round.rows[-1].number, bid, ask))

    def close(self, round: FileRound) -> RoundResult:
        orders, (price, fills) = len(self.standing), self.clear()
        for placement, amount, paid in fills:
            if amount:
                side = placement.offer.side
                sign = 1 if side is Side.BID else -1
                self.gains[placement.order.trader].add(sign * amount, -sign * self.terms.value(side, amount, paid))
                self.record_fill(placement, amount, price_from_fixed(paid), round.time)
        filled = self.fills[round.number]
        for placement, amount in filled.items():
            self.carry_rest(placement, placement.left - amount)
        volume = self.base.tokens(filled.total() // 2)
        return RoundResult(round.number, round.time, price_from_fixed(price) if price else None, volume, orders)
