"""The rules for rounds, which are the same on every venue: what carries over, and what each type of row does."""

from abc import abstractmethod
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any, ClassVar, Generic, TypeVar

from clearbook.errors import ClearbookError, OrderFileError, OrderTooSmall
from clearbook.notes import add_note
from clearbook.orders.amounts import count
from clearbook.orders.limit import Amendment, Cancellation, LimitOrder, OrderType, Reduction
from clearbook.orders.terms import Unit
from clearbook.venues.rounds.placement import Action, Placement
from clearbook.venues.rounds.protocol import Player
from clearbook.venues.rounds.results import BestPrices, Offer, OrderOutcome, RoundResult, Trade
from clearbook.venues.rounds.schedule import FileRound, Schedule

T = TypeVar("T")

_PLAYED_AS = {
    OrderType.POST: "a limit order",
    OrderType.POST_OR_SKIP: "a limit order",
    OrderType.IOC: "a limit order that lives for one round",
    OrderType.MARKET: "a limit order at its worst price that lives for one round",
    OrderType.FOK: "a limit order that lives for one round, and may fill in part",
}


class RoundPlayer(Player, Generic[T]):
    """A subclass says what an order is on its venue, a `T`, and how a round closes.

    A round costs only what changes in it, however many orders rest.
    """

    continuous: ClassVar[bool] = False
    """Whether orders trade as they arrive."""
    without_reduce: ClassVar[str] = "an order that shrinks is sent at the size with which it ends the round"
    base: Unit

    def __init__(self, rows: Sequence[Any], schedule: Schedule) -> None:
        self.rows, self.schedule = rows, schedule
        self.round = 0
        self.placements: list[Placement[T]] = []
        self.standing: dict[int, Placement[T]] = {}
        """By the order's number, oldest first."""
        self.rejected: dict[int, str] = {}
        """Why the venue refused an order, by its number. It is not sent to the chain."""
        self.actions: dict[int, list[Action]] = defaultdict(list)
        self.fills: dict[int, Counter[Placement[T]]] = defaultdict(Counter)
        """Base atoms, by round."""
        self.rounds: list[RoundResult] = []
        self.trades: list[Trade] = []
        self.best_prices: list[BestPrices] = []
        """On an order book after each change, and on a single-pair auction after each close."""
        self._filled: Counter[int] = Counter()
        self._amended: dict[int, int] = {}
        self._short_lived: list[Placement[T]] = []
        if not self.continuous:
            schedule.note_unused_times(rows)
            _note_types(rows)

    @abstractmethod
    def submit(self, row: Any) -> None:
        """Pass a new order to `place`, or record that it is `rejected`."""

    @abstractmethod
    def atoms(self, amount: Decimal) -> int:
        """An amount of the base that a row gives. It raises if the venue cannot hold it."""

    @abstractmethod
    def offer_for(self, placement: Placement[T], left: int, repriced_by: Amendment | None = None) -> T:
        """The order with another amount, or price. It raises `OrderTooSmall` if the venue would not take it."""

    @abstractmethod
    def limit_of(self, offer: T) -> Decimal:
        """In quote tokens for each base token."""

    @abstractmethod
    def amount_of(self, offer: T) -> int:
        """In atoms of the base."""

    @abstractmethod
    def locks(self, offer: T) -> tuple[int, int]:
        """The index of the token that it locks, and the atoms."""

    @abstractmethod
    def close(self, round: FileRound) -> RoundResult:
        """Clear what stands, and pass each fill to `record_fill`."""

    # ---- Playing ----

    def play(self) -> None:
        for each in self.schedule.cut(self.rows):
            self.round = each.number
            for row in each.rows:
                self.carry_out(row)
            if each.number in self.actions:
                self.rounds.append(self.close(each))
                for placement in self._short_lived:
                    if placement.last_round is None:
                        self.lapse(placement)
                self._short_lived.clear()
                self.after_close(each)
        reduces = sum(each.step == "reduce" for own in self.actions.values() for each in own)
        if reduces and not self.continuous:
            add_note(f"This venue has no reduce, so {self.without_reduce} ({count(reduces, 'row')}).")

    def after_close(self, round: FileRound) -> None:
        """Only what carries over still stands."""

    def carry_out(self, row: Any) -> None:
        try:
            if not isinstance(row, Cancellation | Reduction | Amendment):
                self.submit(row)
            elif placement := self.standing.get(row.order.number):
                self._change(placement, row)
        except ClearbookError as error:
            raise OrderFileError([f"{row.origin}: {error}"]) from None

    def place(self, order: Any, row: Any, offer: T, left: int, price: Decimal) -> Placement[T] | None:
        """Put an order at the back of its queue. None if the venue refuses it."""
        placement = self.standing[order.number] = Placement(order, price, left, [(self.round, offer)])
        self.placements.append(placement)
        self.actions[self.round].append(Action("submit", placement, row.number))
        if not self.schedule.carry or (isinstance(order, LimitOrder) and not order.type.can_rest):
            self._short_lived.append(placement)
        return placement

    def cancel(self, placement: Placement[T], row: int | None) -> None:
        self.actions[self.round].append(Action("cancel", placement, row))
        placement.is_cancelled = True
        self.end(placement)

    def reduce(self, placement: Placement[T], offer: T, left: int, row: int) -> None:
        """An auction gets the smaller order in this round. A book has the larger one until this action."""
        self.actions[self.round].append(Action("reduce", placement, row, placement.left - left))
        self.resize(placement, offer, left, self.round + self.continuous)

    def lapse(self, placement: Placement[T]) -> None:
        """End an order that outlives its only round."""
        self.end(placement)

    def resize(self, placement: Placement[T], offer: T, left: int, from_round: int) -> None:
        placement.restate(from_round, offer)
        placement.left = left

    def end(self, placement: Placement[T]) -> None:
        placement.last_round = self.round
        del self.standing[placement.order.number]

    def record_fill(self, placement: Placement[T], amount: int, price: Decimal, time: Decimal | None) -> None:
        order, limit = placement.order, placement.price
        self.fills[self.round][placement] += amount
        self._filled[order.number] += amount
        self.trades.append(Trade(time, self.round, order.number, order.side, self.base.tokens(amount), price, limit))

    def carry_rest(self, placement: Placement[T], left: int) -> None:
        """After a fill. A rest that is under the venue's minimum lapses."""
        if (offer := self._smaller(placement, left)) is None:
            self.end(placement)
        else:
            self.resize(placement, offer, left, self.round + 1)

    def _change(self, placement: Placement[T], row: Cancellation | Reduction | Amendment) -> None:
        if isinstance(row, Cancellation):
            left = 0
        elif isinstance(row, Reduction):
            left = placement.left - self.atoms(row.amount)
        else:
            left = placement.left if row.amount is None else self.atoms(row.amount)
            self._amended[row.order.number] = self._filled[row.order.number] + left
            if left > placement.left or row.price not in (None, placement.price):
                self._requeue(placement, row, left)
                return
        if (offer := self._smaller(placement, left)) is None:
            self.cancel(placement, row.number)
        elif left < placement.left:
            self.reduce(placement, offer, left, row.number)

    def _requeue(self, placement: Placement[T], row: Amendment, left: int) -> None:
        self.cancel(placement, row.number)
        try:
            offer = self.offer_for(placement, left, None if row.price is None else row)
        except OrderTooSmall as error:
            self.rejected[row.order.number] = str(error)
        else:
            self.place(row.order, row, offer, left, placement.price if row.price is None else row.price)

    def _smaller(self, placement: Placement[T], left: int) -> T | None:
        try:
            return self.offer_for(placement, left) if left > 0 else None
        except OrderTooSmall:
            return None

    # ---- Once it has played ----

    def plan(self, number: int) -> list[Action]:
        """What is sent in a round, to a venue that keeps no order past its round and has no reduce."""
        own = self.actions[number]
        return [*self.resends(number), *(each for each in own if each.step != "reduce")]

    def transactions(self) -> dict[int, int]:
        """How many the traders send in each round. It is quicker than a `plan` of each."""
        return {each.round: self.transactions_in(each) for each in self.rounds}

    def transactions_in(self, round: RoundResult) -> int:
        """One for each order that stands at the close, and two for each that is cancelled."""
        return round.orders + 2 * sum(each.step == "cancel" for each in self.actions[round.round])

    def resends(self, number: int) -> list[Action]:
        return [Action("resend", each, each.order.number) for each in self.placements if each.is_carried_into(number)]

    def at_close(self, number: int) -> list[Placement[T]]:
        """The orders that stood at a round's close, oldest first."""
        placed = (each.placement for each in self.plan(number) if each.step in ("resend", "submit"))
        return [each for each in placed if not each.is_cancelled_in(number)]

    def offers(self, number: int) -> list[Offer]:
        """The book that a round's close saw. On an order book, what rested at the round's end."""
        if self.continuous:
            number += 1
        standing = [each.placement for each in self.resends(number)] if self.continuous else self.at_close(number)
        offers = ((each.order, each.offer_in(number)) for each in standing)
        return [
            Offer(order.number, order.side, self.base.tokens(self.amount_of(offer)), self.limit_of(offer))
            for order, offer in offers
        ]

    def needs(self, numbers: Iterable[int]) -> dict[str, Counter[int]]:
        """No round counts on what an earlier one freed or earned, so any of them can be played alone."""
        needs: dict[str, Counter[int]] = defaultdict(Counter)
        for number in numbers:
            locked: Counter[tuple[str, int]] = Counter()
            most: Counter[tuple[str, int]] = Counter()
            for step, placement, *_ in self.plan(number):
                token, atoms = self.locks(placement.offer_in(number))
                key = placement.order.trader, token
                if step in ("resend", "submit"):
                    locked[key] += atoms
                    most[key] = max(most[key], locked[key])
                elif not self.continuous:  # On an order book the order may have traded, so a cancel may free nothing.
                    locked[key] -= atoms
            for (trader, token), atoms in most.items():
                needs[trader][token] += atoms
        return needs

    def order_outcomes(self) -> list[OrderOutcome]:
        """For a file of one pair."""
        tokens, amended = self.base.tokens, self._amended
        cancelled = {row.order.number for row in self.rows if isinstance(row, Cancellation)}
        limits = {each.order.number: self.limit_of(each.offer) for each in self.placements}
        return [
            OrderOutcome(
                row,
                limits.get(row.number, row.price),
                tokens(self._filled[row.number]),
                row.number in cancelled,
                self.rejected.get(row.number),
                tokens(amended[row.number]) if row.number in amended else None,
            )
            for row in self.rows
            if isinstance(row, LimitOrder)
        ]


def _note_types(rows: Sequence[Any]) -> None:
    by_type = defaultdict(list)
    for row in rows:
        if isinstance(row, LimitOrder) and row.type is not OrderType.LIMIT:
            by_type[row.type].append(row)
    for kind, own in by_type.items():
        add_note(
            f"{own[0].origin}: type {kind} needs an order book, so here it is {_PLAYED_AS[kind]} "
            f"({count(len(own), 'row')})."
        )
