"""One round of `LissyMarket.sol` in plain Python, in atoms, with the cancellation of its extension."""

from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import gcd
from typing import NamedTuple

from clearbook.errors import (
    InputError,
    InsufficientFunds,
    MarketFull,
    MarketNotOpen,
    NotOrderOwner,
    OrderNotOpen,
    OrderTooLarge,
    RoundEnded,
    RoundStillOpen,
)
from clearbook.orders.amounts import plain
from clearbook.orders.grid import price_from_fixed
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit, Terms
from clearbook.venues.pair.funds import Funds

MAX_ORDER_LOTS = 2**72 - 1


class Trade(NamedTuple):
    """`bid` and `ask` are positions in the list of orders."""

    bid: int
    ask: int
    amount: int


def match(orders: Sequence[Limit]) -> Iterator[Trade]:
    """The best bid meets the best ask until they no longer cross. Sorting is stable, so ties go first in, first out."""
    left = [order.amount for order in orders]
    bids = deque(sorted((n for n, o in enumerate(orders) if o.side is Side.BID), key=lambda n: -orders[n].price))
    asks = deque(sorted((n for n, o in enumerate(orders) if o.side is Side.ASK), key=lambda n: orders[n].price))
    while bids and asks and orders[bids[0]].price >= orders[asks[0]].price:
        trade = Trade(bids[0], asks[0], min(left[bids[0]], left[asks[0]]))
        yield trade
        for queue in (bids, asks):
            left[queue[0]] -= trade.amount
            if not left[queue[0]]:
                queue.popleft()


def check_terms(terms: Terms) -> None:
    """The market rounds nothing, so a lot must be worth whole wei at every price."""
    if terms.quote.decimals != 18:
        raise InputError("Lissy's market trades against ETH, which has 18 decimals; leave out the quote's decimals")
    one_token, step = 10**terms.base.decimals, terms.grid.step
    if terms.lot % (least := one_token // gcd(one_token, step)):
        tick, lowest = terms.grid.tick_size, price_from_fixed(terms.grid.lowest)
        prices = f"a tick of {plain(tick)}" if tick else f"prices from {plain(lowest)}"
        raise InputError(
            f"with {prices}, a lot must be a multiple of {terms.base.show(least)} to be worth whole wei; "
            f"raise the lot or the {'tick' if tick else 'minimum price'}"
        )


def check_size(terms: Terms, amount: int) -> None:
    if amount > MAX_ORDER_LOTS * terms.lot:
        raise OrderTooLarge("an order holds under 2^72 lots; lower the amount")


@dataclass(eq=False)
class LissyOrder:
    owner: str
    limit: Limit
    cancelled: bool = False
    filled: int = 0


class LissyModel:
    """The round opens at time 0. An action that is refused raises the client's error, and changes nothing."""

    def __init__(self, terms: Terms, *, round_seconds: int, grace_seconds: int, max_orders: int) -> None:
        check_terms(terms)
        self.terms = terms
        self.deadline = round_seconds
        self.grace_seconds = grace_seconds
        self.max_orders = max_orders
        self.now = 0
        self.ended = False
        self.free: dict[str, Funds] = defaultdict(Funds)
        self.orders: list[LissyOrder] = []

    def submit(self, owner: str, limit: Limit) -> LissyOrder:
        """Place an order that `Terms.limit` has accepted."""
        check_size(self.terms, limit.amount)
        self._require_live()
        if self.now >= self.deadline:
            raise RoundEnded("the round is past its deadline")
        if len(self.orders) == self.max_orders:
            raise MarketFull("the round holds no more orders")
        base, quote = self.terms.collateral(limit)
        if self.free[owner].base < base or self.free[owner].quote < quote:
            raise InsufficientFunds(f"{owner} has too little in the market for this order")
        self.free[owner].add(-base, -quote)
        self.orders.append(LissyOrder(owner, limit))
        return self.orders[-1]

    def cancel(self, sender: str, order: LissyOrder) -> None:
        if order.cancelled:
            raise OrderNotOpen("the order was cancelled")
        if sender != order.owner:
            raise NotOrderOwner(f"the order belongs to {order.owner}")
        if self.now >= self.deadline:
            raise RoundEnded("the round is past its deadline")
        order.cancelled = True
        self.free[sender].add(*self.terms.collateral(order.limit))

    def close(self, fee_recipient: str) -> list[Trade]:
        """Each side trades at its own limit, and the fee recipient gets the difference."""
        self._require_live()
        if self.now < self.deadline:
            raise RoundStillOpen("the round has not reached its deadline")
        standing = [order for order in self.orders if not order.cancelled]
        trades = list(match([order.limit for order in standing]))
        for trade in trades:
            bid, ask = standing[trade.bid], standing[trade.ask]
            cost = self.terms.cost_rounded_up(trade.amount, bid.limit.price)
            proceeds = self.terms.proceeds_rounded_down(trade.amount, ask.limit.price)
            bid.filled += trade.amount
            ask.filled += trade.amount
            self.free[bid.owner].add(trade.amount, 0)
            self.free[ask.owner].add(0, proceeds)
            self.free[fee_recipient].add(0, cost - proceeds)
        self._end()
        return trades

    def void(self) -> None:
        self._require_live()
        if self.now < self.deadline + self.grace_seconds:
            raise RoundStillOpen("the grace period is not over")
        self._end()

    def _require_live(self) -> None:
        if self.ended:
            raise MarketNotOpen("the market's one round is over")

    def _end(self) -> None:
        self.ended = True
        for order in self.orders:
            if not order.cancelled:
                rest = order.limit._replace(amount=order.limit.amount - order.filled)
                self.free[order.owner].add(*self.terms.collateral(rest))
