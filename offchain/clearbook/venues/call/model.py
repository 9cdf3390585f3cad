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
    Refused,
    RoundEnded,
    RoundStillOpen,
)
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit, Terms
from clearbook.venues.call.clearing import Clearing, clear, share
from clearbook.venues.pair.funds import Funds
from clearbook.venues.signed.model import Envelope, Signers

MAX_LEVEL_LOTS = 2**71 - 1

ROUND_TAGS = 4096
"""The contract tells rounds apart by their low 12 bits when it chooses an order's place."""


def require_room(terms: Terms, offered: int) -> None:
    if offered > MAX_LEVEL_LOTS * terms.lot:
        raise OrderTooLarge("one side of one price holds under 2^71 lots in a round; lower the amount")


def _in_own_token(limit: Limit, atoms: int) -> tuple[int, int]:
    """So many atoms of the token that an order pays with, as base and quote."""
    return (0, atoms) if limit.side is Side.BID else (atoms, 0)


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
        self.signers = Signers()
        self._cursors: dict[str, tuple[int, int]] = {}
        self._places: dict[tuple[str, int], ModelOrder] = {}

    def submit(self, owner: str, limit: Limit) -> ModelOrder:
        """Place an order that `Terms.limit` has accepted."""
        is_due = self._is_due()
        if not is_due:
            require_room(self.terms, self.round.offered[limit.side, limit.price] + limit.amount)

        # The order closes a round that is due, and settles the owner's earlier order in its place. Both can pay for it.
        earlier = self._places.get((owner, self._next_place(owner, self.round.number + is_due)))
        coming = Funds(self.free[owner].base, self.free[owner].quote + (self.round.bounty if is_due else 0))
        if earlier and earlier.open:
            coming.add(*self._payout(earlier)[1:])
        self._require_funds(owner, coming, limit)

        if is_due:
            self.close(owner)
        if earlier:
            self.claim([earlier])
        return self._place(owner, limit)

    def submit_signed(self, sender: str, orders: Sequence[tuple[Envelope, Limit]]) -> list[ModelOrder | Refused]:
        """Place a bundle whose signatures are true. Returns each order, or the reason for which it was skipped."""
        if self._is_due():
            self.close(sender)
        results: list[ModelOrder | Refused] = []
        fees = Funds()
        for envelope, limit in orders:
            owner, fee = envelope.owner, _in_own_token(limit, envelope.fee)
            try:
                self.signers.require_live(envelope, sender, self.now)
                if earlier := self._places.get((owner, self._next_place(owner, self.round.number))):
                    self.claim([earlier])
                self._require_funds(
                    owner, Funds(self.free[owner].base - fee[0], self.free[owner].quote - fee[1]), limit
                )
                require_room(self.terms, self.round.offered[limit.side, limit.price] + limit.amount)
            except Refused as reason:
                results.append(reason)
                continue
            results.append(self._place(owner, limit))
            self.signers.spend(owner, envelope.nonce)
            self.free[owner].add(-fee[0], -fee[1])
            fees.add(*fee)
        self.free[sender].add(fees.base, fees.quote)
        return results

    def cancel_signed(self, sender: str, envelope: Envelope, order: ModelOrder) -> None:
        """The fee is in the token that the order has locked."""
        self.signers.require_live(envelope, sender, self.now)
        self._require_cancellable(envelope.owner, order)
        (base, quote), funds = self.terms.collateral(order.limit), self.free[envelope.owner]
        fee = _in_own_token(order.limit, envelope.fee)
        if fee[0] > funds.base + base or fee[1] > funds.quote + quote:
            raise InsufficientFunds(f"{envelope.owner} has too little in the market for the fee")
        self.cancel(envelope.owner, order)
        self.signers.spend(envelope.owner, envelope.nonce)
        funds.add(-fee[0], -fee[1])
        self.free[sender].add(*fee)

    def cancel(self, sender: str, order: ModelOrder) -> None:
        self._require_cancellable(sender, order)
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

    def _is_due(self) -> bool:
        return self.round.deadline is not None and self.now >= self.round.deadline

    def _next_place(self, owner: str, number: int) -> int:
        last_round, place = self._cursors.get(owner, (0, 0))
        return 0 if (number - last_round) % ROUND_TAGS else place

    def _require_funds(self, owner: str, funds: Funds, limit: Limit) -> None:
        base, quote = self.terms.collateral(limit)
        if funds.base < base or funds.quote < quote + self.fee:
            raise InsufficientFunds(f"{owner} has too little in the market for this order")

    def _place(self, owner: str, limit: Limit) -> ModelOrder:
        if self.round.deadline is None:
            self.round.deadline = self.now + self.round_seconds
        place, (base, quote) = self._next_place(owner, self.round.number), self.terms.collateral(limit)
        order = self._places[owner, place] = ModelOrder(owner, limit, self.round)
        self._cursors[owner] = (self.round.number, place + 1)
        self.round.offered[limit.side, limit.price] += limit.amount
        self.round.bounty += self.fee
        self.free[owner].add(-base, -quote - self.fee)
        return order

    def _require_cancellable(self, sender: str, order: ModelOrder) -> None:
        if not order.open:
            raise OrderNotOpen("the order was cancelled or claimed")
        if sender != order.owner:
            raise NotOrderOwner(f"the order belongs to {order.owner}")
        if order.round.clearing or self.now >= (order.round.deadline or 0):
            raise RoundEnded("the order's round is past its deadline")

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
