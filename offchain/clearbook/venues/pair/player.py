"""What the single-pair venues share in playing an order file on their models."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

from clearbook.errors import OrderTooLarge, OrderTooSmall
from clearbook.files.reader import Orders, as_rows
from clearbook.orders.amounts import Number
from clearbook.orders.grid import DEFAULT_MIN_PRICE, price_from_fixed
from clearbook.orders.limit import Amendment, LimitOrder, OrderType, Side
from clearbook.orders.terms import MAX_HOLDINGS, Limit, Unit
from clearbook.venues.pair.funds import Funds
from clearbook.venues.pair.outcome import Change, Outcome
from clearbook.venues.pair.pricing import price_rows
from clearbook.venues.rounds.placement import Placement
from clearbook.venues.rounds.player import RoundPlayer
from clearbook.venues.rounds.results import single_price
from clearbook.venues.rounds.schedule import ONE_ROUND, Schedule


class PairPlayer(RoundPlayer[Limit]):
    """A subclass adds `close`, and keeps the traders' `gains`. The market charges no fee."""

    options: Mapping[str, Any] = {}
    """The venue's own arguments for its client's `deploy`."""

    def __init__(
        self,
        orders: Orders,
        *,
        decimals: Mapping[str, int],
        schedule: Schedule = ONE_ROUND,
        lot: Number | None = None,
        min_price: Number = DEFAULT_MIN_PRICE,
        tick: Number | None = None,
        round_prices: bool = False,
    ) -> None:
        units = [Unit(symbol, decimals.get(symbol, 18)) for symbol in ("BASE", "QUOTE")]
        rows = as_rows(schedule.source(orders))
        # The terms of an order book admit every type of order.
        self._priced = price_rows(
            rows, *units, lot=lot, tick=tick, min_price=min_price, round_prices=round_prices, continuous=True
        )
        self.terms = replace(self._priced.terms, continuous=self.continuous)
        self.base, self.limits = self.terms.base, self._priced.limits()
        super().__init__(rows, schedule)
        self.gains = {row.trader: Funds() for row in rows if isinstance(row, LimitOrder)}

    def submit(self, row: LimitOrder) -> None:
        if (limit := self.limits.get(row.number)) is None:
            self.rejected[row.number] = self._priced.left_out[row.number]
        elif limit.type is OrderType.MARKET and not self.continuous and (error := self._under_minimum(limit)):
            self.rejected[row.number] = str(error)
        else:
            self.place(row, row, limit, limit.amount, row.price)

    def atoms(self, amount: Decimal) -> int:
        return self.terms.whole_lots(amount)

    def offer_for(self, placement: Placement[Limit], left: int, repriced_by: Amendment | None = None) -> Limit:
        side, _, price, kind = placement.offer
        if repriced_by and repriced_by.price is not None:
            if reason := self._priced.left_out.get(repriced_by.number):
                raise OrderTooSmall(reason)
            price = self.terms.grid.fixed(self._priced.prices.get(repriced_by.number, repriced_by.price))
        if error := self._under_minimum(limit := Limit(side, left, price, kind)):
            raise error
        return limit

    def limit_of(self, offer: Limit) -> Decimal:
        return price_from_fixed(offer.price)

    def amount_of(self, offer: Limit) -> int:
        return offer.amount

    def locks(self, offer: Limit) -> tuple[int, int]:
        base, quote = self.terms.collateral(offer)
        return (1, quote + self.terms.may_round_twice(offer)) if offer.side is Side.BID else (0, base)

    def play(self) -> None:
        super().play()
        totals: Counter[int] = Counter()
        for token, atoms in (self.locks(each.offers[0][1]) for each in self.placements):
            totals[token] += atoms
        if totals.total() > MAX_HOLDINGS and len(self.rounds) == 1:  # Cancels may free enough.
            totals = sum(self.needs([self.rounds[0].round]).values(), Counter[int]())
        for token, unit in enumerate((self.terms.base, self.terms.quote)):
            if totals[token] > MAX_HOLDINGS:
                raise OrderTooLarge(
                    f"the orders lock {unit.show(totals[token])}, and a market holds under 2^112 atoms of a token"
                )

    def needs(self, numbers: Iterable[int]) -> dict[str, Counter[int]]:
        needs = super().needs(numbers)
        return {name: needs[name] for name in self.gains if name in needs}

    def outcome(self, changes: Mapping[str, Sequence[int]] | None = None) -> Outcome:
        base, quote = self.terms.base, self.terms.quote
        gains = {name: Funds(*changes.get(name, ())) for name in self.gains} if changes else self.gains
        return Outcome(
            price=single_price(self.rounds),
            volume=base.tokens(sum(each.total() for each in self.fills.values()) // 2),
            orders=self.order_outcomes(),
            changes={name: Change(base.tokens(own.base), quote.tokens(own.quote)) for name, own in gains.items()},
            surplus=quote.tokens(-sum(own.quote for own in gains.values())),
            rounds=self.rounds,
            trades=self.trades,
            best_prices=self.best_prices,
        )

    def _under_minimum(self, limit: Limit) -> Exception | None:
        value = self.terms.proceeds_rounded_down(limit.amount, limit.price)
        return self.terms.too_small(value) if value < self.terms.min_order else None
