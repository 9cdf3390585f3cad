"""Which grid suits a file's prices. Prices here are in fixed point."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from math import gcd
from typing import NamedTuple, TypeAlias

from clearbook.orders.grid import (
    DECADES,
    DEFAULT_GRID,
    MAX_TICK,
    MIN_PRICE_POWERS,
    PRICE_CEILING,
    PRICE_DECIMALS,
    Grid,
    TickGrid,
)
from clearbook.orders.limit import Side

Levels: TypeAlias = Counter[tuple[Side, int]]
"""How many orders there are on each side at each price."""


class _Span(NamedTuple):
    low: int
    high: int


def holds(grid: Grid, levels: Levels) -> bool:
    return all(grid.nearest_within_limit(price, side) == price for side, price in levels)


def choose_grid(levels: Levels, *, tick: int | None = None, five_digits: bool = False) -> Grid:
    """The default grid if it holds every price, or else the grid that disturbs trading least.

    That is the one with the fewest prices out of its range where bids and asks meet, then the fewest rounded there,
    then the fewest changed anywhere. `tick` or `five_digits` fixes the kind of grid, so only its range is chosen.
    """
    if tick is None and holds(DEFAULT_GRID, levels):
        return DEFAULT_GRID
    if tick and not levels:
        return TickGrid(tick, tick)
    prices = sorted({price for _, price in levels})
    market = _without_stub_quotes(levels, prices)
    meeting = _where_sides_meet(levels, market)
    spans = _Span(prices[0], prices[-1]), market, meeting

    sizes = [tick] if tick else [] if five_digits else _tick_sizes(prices, market, meeting)
    grids: list[Grid] = [_tick_grid_over(size, spans) for size in sizes]
    if not tick:
        grids.append(_five_digit_grid_over(spans))
    return min(grids, key=lambda grid: _harm(grid, levels, meeting))


def power_of_ten_dividing(number: int) -> int:
    digits = str(number)
    power: int = 10 ** (len(digits) - len(digits.rstrip("0")))
    return power


def _without_stub_quotes(levels: Levels, prices: Sequence[int]) -> _Span:
    """Cut the prices wherever one is over 1.5 times the last. The market spans the parts that hold bids and asks."""
    cuts = [n for n, (below, above) in enumerate(pairwise(prices), 1) if 2 * above > 3 * below]
    parts = [prices[start:end] for start, end in pairwise([0, *cuts, len(prices)])]
    two_sided = [part for part in parts if all(any((side, price) in levels for price in part) for side in Side)]
    # Stub bids and stub asks may share a price, such as one cent.
    market = [part for part in two_sided if len(part) > 1] or two_sided or parts
    return _Span(market[0][0], market[-1][-1])


def _where_sides_meet(levels: Levels, market: _Span) -> _Span:
    """Between the market's highest bid and its lowest ask. No two of its limit orders trade anywhere else."""
    inside = [(side, price) for side, price in levels if market.low <= price <= market.high]
    bid = max((price for side, price in inside if side is Side.BID), default=market.low)
    ask = min((price for side, price in inside if side is Side.ASK), default=market.high)
    return _Span(min(bid, ask), max(bid, ask))


def _tick_sizes(prices: Sequence[int], market: _Span, meeting: _Span) -> Iterator[int]:
    """Powers of ten from the finest of any use, and then the market's own tick, such as 0.25."""
    size = power_of_ten_dividing(gcd(*prices) or 1)
    while size * MAX_TICK < PRICE_CEILING:
        if size * MAX_TICK >= meeting.high - meeting.low:
            yield size
        if size * MAX_TICK > prices[-1] - prices[0]:
            break
        size *= 10
    # An exchange's tick divides a power of ten. Any other common factor is chance.
    own = gcd(PRICE_CEILING, *(price for price in prices if market.low <= price <= market.high))
    if own * MAX_TICK < PRICE_CEILING:
        yield own


def _tick_grid_over(size: int, spans: Sequence[_Span]) -> TickGrid:
    """From one tick if that covers the first span that fits, or else centred on it. If none fits, on the last."""
    for span in spans:
        low, high = max(span.low // size, 1), -(-span.high // size)
        if high - low <= MAX_TICK:
            break
    first = 1 if high <= MAX_TICK + 1 and span is spans[0] else (low + high - MAX_TICK) // 2
    return TickGrid(max(min(first, PRICE_CEILING // size - MAX_TICK), 1) * size, size)


def _five_digit_grid_over(spans: Sequence[_Span]) -> Grid:
    """The nearest to the default grid that covers the first span that fits."""
    default = len(str(DEFAULT_GRID.lowest)) - 1
    powers = sorted((power + PRICE_DECIMALS for power in MIN_PRICE_POWERS), key=lambda power: abs(power - default))
    covering = (
        Grid(10**power)
        for span in spans
        for power in powers
        if 10**power <= span.low and span.high <= 10 ** (power + DECADES)
    )
    return next(covering, DEFAULT_GRID)


def _harm(grid: Grid, levels: Levels, meeting: _Span) -> tuple[int, int, int, float]:
    out_of_range = rounded = changed = 0
    error = 0.0
    lowest, highest = grid.lowest, grid.highest
    for (side, price), orders in levels.items():
        if (played := grid.nearest_within_limit(price, side)) == price:
            continue
        changed += orders
        is_in_range = lowest <= price <= highest
        error += orders * (abs(played - price) / price if played and is_in_range else 1)
        if meeting.low <= price <= meeting.high:
            if is_in_range:
                rounded += orders
            else:
                out_of_range += orders
    return out_of_range, rounded, changed, error
