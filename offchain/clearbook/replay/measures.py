"""The measures of market quality. They read only a file's rows and its trades, so every venue is counted alike."""

from collections.abc import Iterable, Mapping, Sequence
from decimal import Context, Decimal
from typing import NamedTuple

from clearbook.orders.amounts import EXACT, from_atoms
from clearbook.orders.limit import LimitOrder, OrderRow, Side
from clearbook.venues.rounds.results import BestPrices, OrderOutcome, Trade

BASIS_POINTS = 10_000

_HALF = Decimal("0.5")
_WELFARE_DIGITS = Context(prec=15)
"""A price after a commission has 18 digits, so the last few of a sum mean nothing."""


class Arrival(NamedTuple):
    """An order, and the continuous book that it found."""

    order: LimitOrder
    midpoint: Decimal | None
    """None if a side of the book was empty."""
    is_taker: bool
    """Whether its limit reached the other side's best price."""


class Quality(NamedTuple):
    """`ComparisonRow` defines each. A mean over nothing is None."""

    fill_rate: float | None
    wait_seconds: float | None
    slippage_bps: float | None
    taker_slippage_bps: float | None
    welfare: Decimal


def arrivals_of(rows: Iterable[OrderRow], best_prices: Iterable[BestPrices]) -> dict[int, Arrival]:
    """By the order's number. The rows are in the order in which the book played them."""
    after = {each.row: each for each in best_prices}
    bid = ask = midpoint = None
    arrivals = {}
    for row in rows:
        if isinstance(row, LimitOrder):
            if row.side is Side.BID:
                is_taker = ask is not None and row.price >= ask
            else:
                is_taker = bid is not None and row.price <= bid
            arrivals[row.number] = Arrival(row, midpoint, is_taker)
        if best := after.get(row.number):
            bid, ask = best.bid, best.ask
            midpoint = None if bid is None or ask is None else EXACT.multiply(EXACT.add(bid, ask), _HALF)
    return arrivals


def measure(arrivals: Mapping[int, Arrival], orders: Sequence[OrderOutcome], trades: Iterable[Trade]) -> Quality:
    wait, slippage, takers, welfare = _Mean(), _Mean(), _Mean(), Decimal(0)
    for trade in trades:
        order, midpoint, is_taker = arrivals[trade.order]
        sign = 1 if trade.side is Side.BID else -1
        if trade.time is not None and order.time is not None:
            wait.add(float(EXACT.subtract(trade.time, order.time)), trade.amount)
        if midpoint is not None:
            cost = sign * BASIS_POINTS * float(EXACT.subtract(trade.price, midpoint)) / float(midpoint)
            slippage.add(cost, trade.amount)
            if is_taker:
                takers.add(cost, trade.amount)
        if has_limit(order, trade):
            gain = EXACT.multiply(EXACT.subtract(trade.limit, trade.price), sign)
            welfare = EXACT.fma(gain, trade.amount, welfare)
    welfare = from_atoms(_WELFARE_DIGITS.plus(welfare), 0)
    return Quality(_fill_rate(orders), wait.value(), slippage.value(), takers.value(), welfare)


def has_limit(order: LimitOrder, trade: Trade) -> bool:
    """An order at any price is played with a stand-in for its limit, which says nothing of its trader's gain."""
    return bool(trade.limit) and not (order.any_price and trade.limit == order.price)


def _fill_rate(orders: Sequence[OrderOutcome]) -> float | None:
    """Cancels and reductions take nothing off what was submitted, and an amendment upwards adds to it."""
    rate = _Mean()
    for each in orders:
        submitted = max(each.order.amount, each.amount)
        rate.add(min(float(each.filled) / float(submitted), 1), submitted)
    return rate.value()


class _Mean:
    """Weighted by amount."""

    def __init__(self) -> None:
        self._sum = self._weight = 0.0

    def add(self, value: float, amount: Decimal) -> None:
        weight = float(amount)
        self._sum += value * weight
        self._weight += weight

    def value(self) -> float | None:
        """To twelve digits, which hides the rounding of the sums."""
        return float(f"{self._sum / self._weight:.12g}") if self._weight else None
