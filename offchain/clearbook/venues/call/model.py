"""`CallMarket.sol` in plain Python, in atoms, with a clock that the caller sets."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field

from clearbook.errors import (
    InsufficientFunds,
    NothingToClose,
    NotOrderOwner,
    OrderNotOpen,
    OrderTooLarge,
    RoundEnded,
    RoundStillOpen,
)
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit, Terms
from clearbook.venues.call.clearing import Clearing, clear, share
from clearbook.venues.pair.funds import Funds

MAX_LEVEL_LOTS = 2**71 - 1

ROUND_TAGS = 4096
"""The contract tells rounds apart by their low 12 bits when it chooses an order's place."""


def require_room(terms: Terms, offered: int) -> None:
    if offered > MAX_LEVEL_LOTS * terms.lot:
        raise OrderTooLarge("one side of one price holds under 2^71 lots in a round; lower the amount")


@dataclass
class Round:
    number: int = 1
    deadline: int | None = None
    bounty: int = 0
    offered: Counter[tuple[Side, int]] = field(default_factory=Counter)
    clearing: Clearing | None = None
    claimed: Counter[tuple[Side, int]] = field(default_factory=Counter)


@dataclass(eq=False)
class ModelOrder:
    owner: str
    limit: Limit
    round: Round = field(repr=False)
    open: bool = True
    filled: int = 0


class CallModel:
    """An action that is refused raises the error that the client would, and changes nothing."""

    def __init__(self, terms: Terms, *, round_seconds: int, fee: int = 0) -> None:
        self.terms = terms
        self.round_seconds = round_seconds
        self.fee = fee
        self.now = 0
        self.round = Round()
        self.free: dict[str, Funds] = defaultdict(Funds)
        self._cursors: dict[str, tuple[int, int]] = {}
        self._places: dict[tuple[str, int], ModelOrder] = {}

    def submit(self, owner: str, limit: Limit) -> ModelOrder:
        """Place an order that `Terms.limit` has accepted."""
        is_due = self.round.deadline is not None and self.now >= self.round.deadline
        if not is_due:
            require_room(self.terms, self.round.offered[limit.side, limit.price] + limit.amount)

        # The order closes a round that is due, and settles the owner's earlier order in its place. Both can pay for it.
        number = self.round.number + is_due
        last_round, place = self._cursors.get(owner, (0, 0))
        if (number - last_round) % ROUND_TAGS:
            place = 0
        earlier = self._places.get((owner, place))
        coming = Funds(self.free[owner].base, self.free[owner].quote + (self.round.bounty if is_due else 0))
        if earlier and earlier.open:
            coming.add(*self._payout(earlier)[1:])
        base, quote = self.terms.collateral(limit)
        if coming.base < base or coming.quote < quote + self.fee:
            raise InsufficientFunds(f"{owner} has too little in the market for this order")

        if is_due:
            self.close(owner)
        if earlier:
            self.claim([earlier])
        if self.round.deadline is None:
            self.round.deadline = self.now + self.round_seconds
        order = self._places[owner, place] = ModelOrder(owner, limit, self.round)
        self._cursors[owner] = (number, place + 1)
        self.round.offered[limit.side, limit.price] += limit.amount
        self.round.bounty += self.fee
        self.free[owner].add(-base, -quote - self.fee)
        return order

    def cancel(self, sender: str, order: ModelOrder) -> None:
        if not order.open:
            raise OrderNotOpen("the order was cancelled or claimed")
        if sender != order.owner:
            raise NotOrderOwner(f"the order belongs to {order.owner}")
        if order.round.clearing or self.now >= (order.round.deadline or 0):
            raise RoundEnded("the order's round is past its deadline")
        order.open = False
        order.round.offered[order.limit.side, order.limit.price] -= order.limit.amount
        self.free[sender].add(*self.terms.collateral(order.limit))

    def indicative(self) -> Clearing:
        levels = (Limit(side, amount, price) for (side, price), amount in self.round.offered.items() if amount)
        return clear(levels, self.terms.grid)

    def close(self, sender: str) -> Clearing:
        if self.round.deadline is None:
            raise NothingToClose("the round has no orders")
        if self.now < self.round.deadline:
            raise RoundStillOpen("the round has not reached its deadline")
        clearing = self.round.clearing = self.indicative()
        self.free[sender].add(0, self.round.bounty)
        self.round = Round(self.round.number + 1)
        return clearing

    def claim(self, orders: Sequence[ModelOrder]) -> None:
        if any(order.open and order.round.clearing is None for order in orders):
            raise RoundStillOpen("the order's round has not been closed")
        for order in orders:
            if order.open:
                order.filled, base, quote = self._payout(order)
                order.open = False
                order.round.claimed[order.limit.side, order.limit.price] += order.limit.amount
                self.free[order.owner].add(base, quote)

    def _payout(self, order: ModelOrder) -> tuple[int, int, int]:
        """The fill, and the base and the quote that a claim now would credit."""
        clearing = order.round.clearing or self.indicative()
        side, amount, price, _ = order.limit
        filled = share(
            amount,
            claimed=order.round.claimed[side, price],
            filled=clearing.filled[side, price],
            offered=clearing.offered[side, price],
            lot=self.terms.lot,
        )
        if side is Side.BID:
            locked = self.terms.cost_rounded_up(amount, price)
            return filled, filled, locked - self.terms.cost_rounded_up(filled, clearing.price or 0)
        return filled, amount - filled, self.terms.proceeds_rounded_down(filled, clearing.price or 0)
