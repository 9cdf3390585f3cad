"""What the multi-token venues share in playing an order file with no chain."""

import time
from abc import abstractmethod
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from decimal import Context, Decimal
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from clearbook.errors import OrderTooSmall
from clearbook.orders.amounts import EXACT, Number, from_atoms, plain
from clearbook.orders.batch import Batch
from clearbook.orders.limit import Amendment, LimitOrder, Side
from clearbook.prover.api import read_rules
from clearbook.prover.check import Clearing, Rules, Verdict
from clearbook.prover.queues import prepare
from clearbook.prover.result import Result, Settings
from clearbook.prover.solutions.solution import Solution
from clearbook.prover.utility import lost_utility
from clearbook.venues.multi.order import ChainOrder, as_batch
from clearbook.venues.multi.order_file import BatchFile, FileOrder, read_batch_file
from clearbook.venues.multi.terms import loosest_terms, storable
from clearbook.venues.rounds.placement import Placement
from clearbook.venues.rounds.player import RoundPlayer
from clearbook.venues.rounds.results import Offer, OrderOutcome, RoundResult, Trade
from clearbook.venues.rounds.schedule import ONE_ROUND, FileRound, Schedule

Fills = Sequence[tuple[int, int]]
"""The atoms that each of some orders sold and bought."""

Check = Callable[[Batch, Rules, Clearing], Verdict]

_PRICE_DIGITS = Context(prec=18)


@dataclass(frozen=True, slots=True)
class Swap(Trade):
    """A trade from a file in many tokens, as an ask: `amount` of `sell` was sold for `buy`."""

    sell: str
    buy: str


@dataclass(frozen=True)
class MultiOutcome:
    file: BatchFile
    slippage: Fraction
    """The share by which a market order's limit lies under the file's own equilibrium."""
    batch: Batch
    """The orders at the first round's close, under the file's numbers and traders."""
    solution: Solution
    """Of that round."""
    fills: Fills
    """For each of the file's orders, over all rounds."""
    changes: Mapping[str, Sequence[int]]
    """The atoms that each trader gained, by token."""
    volume: Decimal
    """In the base token, or for a file in many tokens the worth of all that is sold, in the reference token."""
    rounds: list[RoundResult]
    trades: list[Trade]
    orders: list[OrderOutcome]
    """Empty for a file in many tokens."""
    equilibrium: bool
    """Whether every round cleared at one."""


class MultiPlayer(RoundPlayer[ChainOrder]):
    """A subclass adds `clear` and `explain`."""

    def __init__(
        self,
        orders: Any,
        *,
        decimals: Mapping[str, int],
        slippage: Fraction = Fraction(1, 100),
        schedule: Schedule = ONE_ROUND,
        commission: Number | None = None,
        tolerance: Number | None = None,
    ) -> None:
        self.rules = read_rules(commission, tolerance, Rules())
        started = time.perf_counter()
        self.file = file = self.read(schedule.source(orders), decimals, slippage)
        self._slippage, self._read_seconds = slippage, time.perf_counter() - started
        super().__init__(file.rows, schedule)
        self.base = file.terms.units[0]
        uses = Counter(token for each in file.orders if not each.cancelled_by for token in each.order[:2])
        self.reference = 1 if file.is_single_pair else max(range(len(file.tokens)), key=uses.__getitem__)
        """The token whose price is 1: QUOTE, or the one with the most orders."""
        self.swaps: dict[int, dict[Placement[ChainOrder], tuple[int, int]]] = {}
        """By round, what each order that traded sold and bought."""
        self.sent: list[Placement[ChainOrder]] = []
        """The orders of the open round, with those that it cancels, oldest first."""
        self._orders = {each.number: each for each in file.orders}
        self.equilibrium = True
        self._first: tuple[Batch, Solution] | None = None

    def read(self, source: Any, decimals: Mapping[str, int], slippage: Fraction) -> BatchFile:
        return read_batch_file(source, decimals, slippage, lambda units: loosest_terms(units, self.rules))

    @abstractmethod
    def clear(self) -> Fills:
        """Solve the open round. Returns a fill for each order that stands."""

    @abstractmethod
    def explain(self, batch: Batch, fills: Fills) -> tuple[Clearing, Check]:
        """The round that `clear` has just solved as a clearing, and the venue's exact check."""

    def submit(self, row: LimitOrder | FileOrder) -> None:
        offer = self._orders[row.number].order
        if isinstance(row, LimitOrder):
            self.place(row, row, offer, self.atoms(row.amount), row.price)
        else:
            self.place(row, row, offer, offer.max_sell, Decimal(0))

    def place(self, order: Any, row: Any, offer: ChainOrder, left: int, price: Decimal) -> Placement[ChainOrder] | None:
        if placement := super().place(order, row, offer, left, price):
            self.sent.append(placement)
        return placement

    def atoms(self, amount: Decimal) -> int:
        return self.base.atoms(amount)

    def offer_for(
        self, placement: Placement[ChainOrder], left: int, repriced_by: Amendment | None = None
    ) -> ChainOrder:
        terms, given = self.file.terms, (repriced_by and repriced_by.price) or placement.price
        price = Fraction(given) * Fraction(10) ** (terms.units[1].decimals - self.base.decimals)
        if placement.order.side is Side.BID:
            return terms.bid(0, 1, storable(left), price)
        return terms.order(0, 1, storable(left), None, price or placement.offer.limit)

    def limit_of(self, offer: ChainOrder) -> Decimal:
        units = self.file.terms.units
        limit = from_atoms(offer.mantissa, units[offer.buy].decimals - units[offer.sell].decimals - offer.exponent)
        return _PRICE_DIGITS.divide(1, limit) if self.file.is_single_pair and offer.sell else limit

    def amount_of(self, offer: ChainOrder) -> int:
        return (offer.max_buy or int(offer.max_sell * offer.limit)) if offer.sell else offer.max_sell

    def locks(self, offer: ChainOrder) -> tuple[int, int]:
        return offer.sell, offer.max_sell

    def offers(self, number: int) -> list[Offer]:
        return super().offers(number) if self.file.is_single_pair else []

    def may_trade(self) -> bool:
        """False if no bid of a single pair reaches an ask, which spares a search."""
        if not self.file.is_single_pair:
            return True
        bids = [each.price for each in self.standing.values() if each.offer.sell]
        asks = [each.price for each in self.standing.values() if not each.offer.sell]
        return bool(bids and asks) and max(bids) >= min(asks)

    def pair_price(self) -> Decimal | None:
        """Of a single pair in the round that `clear` has just solved and checked. With None, it is checked again."""
        return None

    def close(self, round: FileRound) -> RoundResult:
        self.sent = [each for each in self.sent if each.last_round in (None, round.number)]
        standing, started = list(self.standing.values()), time.perf_counter()
        fills = self.clear()
        swaps = self.swaps[round.number] = {each: fill for each, fill in zip(standing, fills, strict=True) if any(fill)}
        price, volume = None, Decimal(0)
        if swaps and self.rounds and (price := self.pair_price()):
            volume = self.base.tokens(sum(sold for each, (sold, _) in swaps.items() if not each.offer.sell))
        elif swaps or not self.rounds:
            batch, solution = self._solution(standing, fills, time.perf_counter() - started)
            self._first = self._first or (batch, solution)
            self.equilibrium &= solution.equilibrium
            if swaps and self.file.is_single_pair:
                price, volume = solution.prices["BASE"], solution.volumes["BASE"]
            elif swaps:
                volume = solution.volume
        for placement, fill in swaps.items():
            self._record_swap(placement, *fill, round.time)
            self.carry_swap(placement, *fill)
        return RoundResult(round.number, round.time, price, volume, len(standing))

    def carry_swap(self, placement: Placement[ChainOrder], sold: int, bought: int) -> None:
        if self.file.is_single_pair:
            self.carry_rest(placement, placement.left - (bought if placement.offer.sell else sold))
            return
        try:
            rest = self.file.terms.rest_of(placement.offer, sold, bought)
        except OrderTooSmall:
            self.end(placement)
        else:
            self.resize(placement, rest, rest.max_sell, self.round + 1)

    def outcome(self, changes: Mapping[str, Sequence[int]] | None = None) -> MultiOutcome:
        file, latest = self.file, {each.order.number: each.offers[0][1] for each in self.placements}
        gains = {name: [0] * len(file.terms.units) for name in file.traders}
        fills = dict.fromkeys(self._orders, (0, 0))
        for own in self.swaps.values():
            for placement, (sold, bought) in own.items():
                order, before = placement.order, fills[placement.order.number]
                fills[order.number] = before[0] + sold, before[1] + bought
                gains[order.trader][placement.offer.sell] -= sold
                gains[order.trader][placement.offer.buy] += bought
        batch, solution = self._first or self._solution([], self.clear(), 0.0)
        return MultiOutcome(
            file=replace(file, orders=[each._replace(order=latest[each.number]) for each in file.orders]),
            slippage=self._slippage,
            batch=batch,
            solution=solution,
            fills=list(fills.values()),
            changes={name: changes[name] for name in gains} if changes else gains,
            volume=Decimal(plain(reduce(EXACT.add, (each.volume for each in self.rounds), Decimal(0)))),
            rounds=self.rounds,
            trades=self.trades,
            orders=self.order_outcomes(),
            equilibrium=self.equilibrium,
        )

    def _record_swap(self, placement: Placement[ChainOrder], sold: int, bought: int, at: Decimal | None) -> None:
        offer = placement.offer
        sells, buys = self.file.terms.units[offer.sell], self.file.terms.units[offer.buy]
        gave, got = sells.tokens(sold), buys.tokens(bought)
        if not self.file.is_single_pair:
            terms = _PRICE_DIGITS.divide(got, gave), self.limit_of(offer), sells.symbol, buys.symbol
            self.trades.append(Swap(at, self.round, placement.order.number, Side.ASK, gave, *terms))
        elif not offer.sell:
            self.record_fill(placement, sold, _PRICE_DIGITS.divide(got, gave), at)
        elif bought:
            self.record_fill(placement, bought, _PRICE_DIGITS.divide(gave, got), at)

    def _solution(
        self, standing: Sequence[Placement[ChainOrder]], fills: Fills, solve_seconds: float
    ) -> tuple[Batch, Solution]:
        """Put the open round's clearing through the venue's exact check."""
        owners = {name: index for index, name in enumerate(dict.fromkeys(each.order.trader for each in standing))}
        batch = replace(
            as_batch([each.offer for each in standing], self.file.tokens),
            traders=list(owners),
            numbers=np.array([each.order.number for each in standing], dtype=np.int64),
            owner=np.array([owners[each.order.trader] for each in standing], dtype=np.int64),
        )
        clearing, check = self.explain(batch, fills)
        rules, started = self.file.terms.rules, time.perf_counter()
        with ThreadPoolExecutor(1) as pool:
            result = Result(
                clearing=clearing,
                verdict=check(batch, rules, clearing),
                lost_utility=lost_utility(prepare(batch, pool), rules, clearing) if len(batch) else 0.0,
                reference=self.reference,
                methods=(),
                iterations=0,
                timed_out=False,
                seconds={"prices": solve_seconds, "check": time.perf_counter() - started, "load": 0.0},
            )
        return batch, Solution(batch, rules, result, method=Settings().method, read_seconds=self._read_seconds)


def needs_of(orders: Iterable[tuple[str, ChainOrder]]) -> dict[str, Counter[int]]:
    """The atoms that each trader's orders lock, by token."""
    needs: dict[str, Counter[int]] = defaultdict(Counter)
    for trader, order in orders:
        needs[trader][order.sell] += order.max_sell
    return needs
