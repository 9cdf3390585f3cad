"""`OrderBook.sol` in plain Python, in atoms. A take walks the queue order by order, so it needs no claim ranges."""

from bisect import bisect_left, insort
from collections import Counter, defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from copy import deepcopy
from dataclasses import dataclass
from typing import NamedTuple

from clearbook.errors import CannotFill, InsufficientFunds, NotOrderOwner, OrderTooLarge, OrderTooSmall, WouldCross
from clearbook.orders.limit import OrderType, Side
from clearbook.orders.terms import Limit, Terms
from clearbook.venues.pair.funds import Funds

MAX_LEVEL_LOTS = 2**64 - 1

_CREDIT = 2**300
"""More atoms than any orders can need."""


@dataclass(eq=False, slots=True)
class BookOrder:
    owner: str
    limit: Limit
    taken: int = 0
    """What it took as it arrived."""
    resting: int = 0
    """What it then offered in the book, less its reductions. The next two are parts of this."""
    matched: int = 0
    claimed: int = 0
    cancelled: bool = False
    makers: Sequence[tuple["BookOrder", int]] = ()
    """The orders from which it took, and how much from each."""

    @property
    def filled(self) -> int:
        return self.taken + self.matched

    @property
    def waiting(self) -> int:
        return 0 if self.cancelled else self.resting - self.matched


class Queues:
    """The resting orders, by side and price, oldest first."""

    def __init__(self) -> None:
        self._queues: dict[tuple[Side, int], deque[BookOrder]] = defaultdict(deque)
        self._prices: dict[Side, list[int]] = {side: [] for side in Side}
        self.depth: Counter[tuple[Side, int]] = Counter()

    def prices(self, side: Side) -> Iterator[int]:
        """Best first."""
        return reversed(self._prices[side]) if side is Side.BID else iter(self._prices[side])

    def join(self, order: BookOrder) -> None:
        level = order.limit.side, order.limit.price
        if not self.depth[level]:
            insort(self._prices[order.limit.side], order.limit.price)
        self._queues[level].append(order)
        self.depth[level] += order.resting

    def cancel(self, order: BookOrder) -> None:
        self._remove((order.limit.side, order.limit.price), order.waiting)
        order.cancelled = True

    def reduce(self, order: BookOrder, amount: int) -> None:
        """`amount` is less than what waits."""
        self._remove((order.limit.side, order.limit.price), amount)
        order.resting -= amount

    def take(self, side: Side, price: int, amount: int) -> list[tuple[BookOrder, int]]:
        """Fill the makers on `side` from the front, and return what each gave."""
        self._remove((side, price), amount)
        queue, fills = self._queues[side, price], []
        while amount:
            if part := min(amount, queue[0].waiting):
                queue[0].matched += part
                fills.append((queue[0], part))
                amount -= part
            if not queue[0].waiting:
                queue.popleft()
        return fills

    def _remove(self, level: tuple[Side, int], amount: int) -> None:
        self.depth[level] -= amount
        if not self.depth[level]:
            del self.depth[level]
            prices = self._prices[level[0]]
            del prices[bisect_left(prices, level[1])]


class Taking(NamedTuple):
    levels: list[tuple[int, int]]
    """Each is a price, and the amount taken there."""
    filled: int
    value: int
    crosses: bool
    """Whether the order stopped with more in reach: at its bound on levels, or because it may not take."""


class BookModel:
    """An action that is refused raises the error that the client would, and changes nothing."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.free: dict[str, Funds] = defaultdict(Funds)
        self.queues = Queues()

    def quote(self, limit: Limit, max_levels: int = 0) -> Taking:
        makers, left, crosses = limit.side.opposite, limit.amount, False
        levels: list[tuple[int, int]] = []
        for price in self.queues.prices(makers):
            if not left or (price > limit.price if limit.side is Side.BID else price < limit.price):
                break
            if limit.type is OrderType.POST:
                raise WouldCross("a post-only order would trade at once")
            if crosses := limit.type is OrderType.POST_OR_SKIP or 0 < max_levels == len(levels):
                break
            levels.append((price, min(left, self.queues.depth[makers, price])))
            left -= levels[-1][1]
        if left and limit.type is OrderType.FOK:
            raise CannotFill("a fill-or-kill order cannot be filled whole")
        # The whole order rounds once.
        value = self.terms.value(limit.side, 1, sum(price * amount for price, amount in levels))
        if levels and not value and limit.type is OrderType.MARKET:
            raise OrderTooSmall("a market order would sell for nothing")
        return Taking(levels, limit.amount - left, value, crosses)

    def submit(self, owner: str, limit: Limit, max_levels: int = 0) -> BookOrder:
        """Place an order that `Terms.limit` has accepted."""
        taking = self.quote(limit, max_levels)
        rest = limit.amount - taking.filled
        is_dust = self.terms.proceeds_rounded_down(rest, limit.price) < self.terms.min_order
        if not limit.type.can_rest or taking.crosses or is_dust:
            rest = 0
        if self.queues.depth[limit.side, limit.price] + rest > MAX_LEVEL_LOTS * self.terms.lot:
            raise OrderTooLarge("one price holds under 2^64 lots; lower the amount, or use a larger lot")

        sign = 1 if limit.side is Side.BID else -1
        base, quote = self.terms.collateral(limit._replace(amount=rest))
        base, quote = sign * taking.filled - base, -sign * taking.value - quote
        if self.free[owner].base + base < 0 or self.free[owner].quote + quote < 0:
            raise InsufficientFunds(f"{owner} has too little in the market for this order")

        self.free[owner].add(base, quote)
        makers = [each for level in taking.levels for each in self.queues.take(limit.side.opposite, *level)]
        order = BookOrder(owner, limit, taken=taking.filled, resting=rest, makers=makers or ())
        if rest:
            self.queues.join(order)
        return order

    def cancel(self, sender: str, order: BookOrder) -> None:
        """Claim the order, and free what has not filled. One that has ended is passed over."""
        if sender != order.owner:
            raise NotOrderOwner(f"the order belongs to {order.owner}")
        self.claim([order])
        if order.waiting:
            self.queues.cancel(order)
            self._unlock(order, order.matched)

    def update(self, owner: str, cancels: Sequence[BookOrder], limits: Sequence[Limit]) -> list[BookOrder]:
        """`cancel` and then `submit`, all or nothing. The funds need cover only what the whole comes to."""
        model, orders = deepcopy((self, cancels))
        BookModel._update(model, owner, orders, limits)
        return self._update(owner, cancels, limits)

    def _update(self, owner: str, cancels: Sequence[BookOrder], limits: Sequence[Limit]) -> list[BookOrder]:
        funds = self.free[owner]
        funds.add(_CREDIT, _CREDIT)
        for order in cancels:
            self.cancel(owner, order)
        placed = [self.submit(owner, limit) for limit in limits]
        funds.add(-_CREDIT, -_CREDIT)
        if funds.base < 0 or funds.quote < 0:
            raise InsufficientFunds(f"{owner} has too little in the market for these orders")
        return placed

    def reduce(self, sender: str, order: BookOrder, amount: int) -> None:
        """Take whole lots off an order, which keeps its place. If dust or nothing would be left, cancel it."""
        if sender != order.owner:
            raise NotOrderOwner(f"the order belongs to {order.owner}")
        if self.terms.proceeds_rounded_down(order.waiting - amount, order.limit.price) < self.terms.min_order:
            self.cancel(sender, order)
        else:
            self._unlock(order, order.resting - amount)
            self.queues.reduce(order, amount)

    def _unlock(self, order: BookOrder, kept: int) -> None:
        """Free the collateral of all that rested but the first `kept`."""
        before = self.terms.collateral(order.limit._replace(amount=order.resting))
        after = self.terms.collateral(order.limit._replace(amount=kept))
        self.free[order.owner].add(before[0] - after[0], before[1] - after[1])

    def claim(self, orders: Iterable[BookOrder]) -> None:
        for order in orders:
            if order.limit.side is Side.BID:
                self.free[order.owner].add(order.matched - order.claimed, 0)
            else:
                now, before = (
                    self.terms.proceeds_rounded_down(n, order.limit.price) for n in (order.matched, order.claimed)
                )
                self.free[order.owner].add(0, now - before)
            order.claimed = order.matched
