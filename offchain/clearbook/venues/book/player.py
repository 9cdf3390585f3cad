"""Playing an order file on the order book's model."""

from decimal import Decimal
from typing import Any

from clearbook.errors import CannotFill, OrderTooSmall, WouldCross
from clearbook.orders.grid import price_from_fixed
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit
from clearbook.venues.book.model import BookModel, BookOrder
from clearbook.venues.pair.player import PairPlayer
from clearbook.venues.rounds.placement import Action, Placement
from clearbook.venues.rounds.results import BestPrices, RoundResult
from clearbook.venues.rounds.schedule import FileRound


class BookPlayer(PairPlayer):
    """Rounds only group the rows, unless orders are not to carry: then what rests is cancelled at each round's end."""

    continuous = True

    def __init__(self, orders: Any, **options: Any) -> None:
        super().__init__(orders, **options)
        self.model = BookModel(self.terms)
        self.rested: dict[Placement[Limit], BookOrder] = {}
        self._placements: dict[BookOrder, Placement[Limit]] = {}
        self._best: tuple[int | None, ...] = None, None

    def play(self) -> None:
        super().play()
        for order in self.rested.values():
            self.model.cancel(order.owner, order)
        for name, funds in self.model.free.items():
            self.gains[name].add(funds.base, funds.quote)

    def carry_out(self, row: Any) -> None:
        super().carry_out(row)
        self._watch_prices(row.time, row.number)

    def place(self, order: Any, row: Any, offer: Limit, left: int, price: Decimal) -> Placement[Limit] | None:
        token, atoms = self.locks(offer)
        self.model.free[order.trader].add(*((0, atoms) if token else (atoms, 0)))
        self.gains[order.trader].add(*((0, -atoms) if token else (-atoms, 0)))
        try:
            entered = self.model.submit(order.trader, offer)
        except (WouldCross, CannotFill, OrderTooSmall) as error:
            self.rejected[order.number] = str(error)
            return None

        placement = super().place(order, row, offer, left, price)
        assert placement is not None
        for maker, amount in entered.makers:
            for each in (placement, self._placements[maker]):
                self.record_fill(each, amount, price_from_fixed(maker.limit.price), row.time)
            self._follow(self._placements[maker], maker)
        if entered.resting:
            self.rested[placement], self._placements[entered] = entered, placement
        self._follow(placement, entered)
        return placement

    def cancel(self, placement: Placement[Limit], row: int | None) -> None:
        self.model.cancel(placement.order.trader, self.rested[placement])
        super().cancel(placement, row)

    def reduce(self, placement: Placement[Limit], offer: Limit, left: int, row: int) -> None:
        self.model.reduce(placement.order.trader, self.rested[placement], placement.left - left)
        super().reduce(placement, offer, left, row)

    def lapse(self, placement: Placement[Limit]) -> None:
        self.cancel(placement, None)
        if not self.standing:
            self._watch_prices(self.rounds[-1].time, self.best_prices[-1].row)

    def close(self, round: FileRound) -> RoundResult:
        arrived = sum(each.step == "submit" for each in self.actions[round.number])
        volume = self.base.tokens(self.fills[round.number].total() // 2)
        return RoundResult(round.number, round.time, None, volume, arrived)

    def plan(self, number: int) -> list[Action]:
        """The resends are sent only to rebuild the book, after rounds that were not played."""
        return [*self.resends(number), *self.actions[number]]

    def transactions_in(self, round: RoundResult) -> int:
        return len({(each.row, each.placement.order.number) for each in self.actions[round.round]})

    def _follow(self, placement: Placement[Limit], order: BookOrder) -> None:
        """Bring a placement up to date with the model's order."""
        if not order.waiting:
            self.end(placement)
        elif order.waiting < placement.left:
            self.resize(placement, order.limit._replace(amount=order.waiting), order.waiting, self.round + 1)

    def _watch_prices(self, time: Decimal | None, row: int) -> None:
        prices = self.model.queues.prices
        if (best := (next(prices(Side.BID), None), next(prices(Side.ASK), None))) != self._best:
            self._best = best
            bid, ask = (price_from_fixed(price) if price else None for price in best)
            self.best_prices.append(BestPrices(time, row, bid, ask))
