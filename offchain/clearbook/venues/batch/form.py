"""`BatchExchange`'s solutions as the contract takes them, and the fills that it derives. It mirrors
`Outcome.sol`."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Context, Decimal
from functools import cache
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

from clearbook.orders.batch import integers
from clearbook.prover.check import Clearing, Rules, sell_cap
from clearbook.prover.prices import mantissa_and_exponent
from clearbook.venues.multi.order import ChainOrder

VERSION = 2
"""Of the contract that this package deploys. One with no `version()` is version 1."""

CHUNK = 256
PRICE_DIGITS = 13

_WIDTHS = (1, 1, 3, 4, 1, 14)
_MARGIN_BYTES = sum(_WIDTHS)
_IN_PURCHASES = 2


class Margin(NamedTuple):
    """A place in one pair's line. Orders ahead of it fill fully, and the one at it sells `sold`."""

    sell: int
    buy: int
    limit_code: int
    order: int
    withholds_last_atom: bool
    sold: int
    bought: int | None = None
    """If given, the pair is counted in purchases: the marginal order buys this, and `sold` is not read."""

    def pack(self) -> bytes:
        form = (self.withholds_last_atom, self.sold) if self.bought is None else (_IN_PURCHASES, self.bought)
        return b"".join(int(value).to_bytes(width) for value, width in zip((*self[:4], *form), _WIDTHS, strict=True))

    @classmethod
    def unpack(cls, packed: bytes) -> "Margin":
        edges = pairwise(accumulate(_WIDTHS, initial=0))
        sell, buy, code, order, flag, amount = (int.from_bytes(packed[start:end]) for start, end in edges)
        if flag == _IN_PURCHASES:
            return cls(sell, buy, code, order, False, 0, amount)
        return cls(sell, buy, code, order, bool(flag), amount)


@dataclass(frozen=True)
class ChainSolution:
    batch: int
    prover: str
    most_left_out: int
    valuations: tuple[tuple[int, int, int], ...]
    """For each token: a mantissa of 13 digits, an exponent and a rank."""
    margins: tuple[Margin, ...]

    @property
    def prices(self) -> list[Decimal]:
        """Of one atom."""
        return [Decimal(f"{mantissa}e{exponent}") for mantissa, exponent, _ in self.valuations]

    def as_argument(self) -> tuple[Any, ...]:
        packed = b"".join(margin.pack() for margin in self.margins)
        return self.batch, self.prover, self.most_left_out, list(self.valuations), packed

    @classmethod
    def from_argument(cls, argument: Sequence[Any]) -> "ChainSolution":
        """As the `SolutionVerified` event has it."""
        batch, prover, most_left_out, valuations, packed = argument
        margins = (Margin.unpack(packed[at : at + _MARGIN_BYTES]) for at in range(0, len(packed), _MARGIN_BYTES))
        return cls(batch, prover, most_left_out, tuple(map(tuple, valuations)), tuple(margins))


def valuation_of(price: Decimal, rank: int) -> tuple[int, int, int]:
    """With the price of an atom rounded to the nearest that the contract takes."""
    return *mantissa_and_exponent(Context(prec=PRICE_DIGITS).plus(price), PRICE_DIGITS), rank


def derive_fills(orders: Sequence[ChainOrder], rules: Rules, solution: ChainSolution) -> list[tuple[int, int]]:
    """What each order sells and buys, whether or not the solution is valid."""
    prices, margins = solution.prices, {(each.sell, each.buy): each for each in solution.margins}

    @cache
    def rate_of(sell: int, buy: int) -> tuple[int, int]:
        return rules.rate(prices[sell], prices[buy]).as_integer_ratio()

    def fill(index: int, order: ChainOrder) -> tuple[int, int]:
        margin = margins.get((order.sell, order.buy))
        if not order.max_sell or margin is None or (order.limit_code, index) > (margin.limit_code, margin.order):
            return 0, 0
        is_marginal = (order.limit_code, index) == (margin.limit_code, margin.order)
        rate, at = rate_of(order.sell, order.buy), margin if is_marginal else None
        return fill_of(order, *rate, in_purchases=margin.bought is not None, at=at)

    return [fill(index, order) for index, order in enumerate(orders)]


def fill_of(order: ChainOrder, rate: int, per: int, *, in_purchases: bool, at: Margin | None = None) -> tuple[int, int]:
    """What an order sells and buys at `rate / per`, if it is `at` the margin, or else ahead of it."""
    if in_purchases:
        most, whole = at.bought if at else order.max_buy or None, order.max_sell * rate // per
        return (order.max_sell, whole) if most is None or whole <= most else (sell_cap(None, most, rate, per) + 1, most)
    if at and at.withholds_last_atom:
        return at.sold, (at.sold - 1) * rate // per
    sold = at.sold if at else max(sell_cap(order.max_sell, order.max_buy or None, rate, per), 1)
    return sold, min(rate // per, order.max_buy) if sold == 1 and order.max_buy else sold * rate // per


def as_clearing(orders: Sequence[ChainOrder], rules: Rules, solution: ChainSolution) -> Clearing:
    """For the exact check, beside `as_batch(orders)`."""
    fills = [fill for fill, order in zip(derive_fills(orders, rules, solution), orders, strict=True) if order.max_sell]
    ranks = [rank for _, _, rank in solution.valuations]
    return Clearing(solution.prices, ranks, integers([f[0] for f in fills]), integers([f[1] for f in fills]))
