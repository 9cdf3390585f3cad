"""The two price grids: decimals of five significant digits, and multiples of a tick size. They mirror the contracts."""

from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from functools import lru_cache

from clearbook.errors import InputError, OffGrid
from clearbook.orders.amounts import EXACT, Number, from_atoms, plain, to_atoms, to_positive
from clearbook.orders.limit import Side

PRICE_DECIMALS = 18
"""Contracts take a price as quote tokens per base token, times 10**18."""

DEFAULT_MIN_PRICE = "0.00001"
DECADES = 11
MIN_PRICE_POWERS = range(-14, 7)
"""The powers of ten at which a five-digit grid can start."""

MAX_TICK = 990_000
"""The number of a grid's highest price. Its lowest is tick 0."""
PRICE_CEILING = 10**35
"""No grid reaches above this fixed-point price."""

_PER_DECADE = 90_000
_REMEMBERED_PRICES = 2**15  # Many orders share few prices.
_DOWN = Context(prec=5, rounding=ROUND_FLOOR)
_UP = Context(prec=5, rounding=ROUND_CEILING)


@lru_cache(maxsize=_REMEMBERED_PRICES)
def price_from_fixed(price: int) -> Decimal:
    return from_atoms(price, PRICE_DECIMALS)


def price_to_fixed(value: Number, what: str) -> int:
    return to_atoms(to_positive(value, what), PRICE_DECIMALS, what=what, symbol="a price")


def fixed_within_limit(price: Decimal, side: Side) -> int:
    """A limit in fixed point. Past 18 decimals a bid rounds down, and an ask up."""
    rounding = ROUND_FLOOR if side is Side.BID else ROUND_CEILING
    return int(EXACT.scaleb(price, PRICE_DECIMALS).to_integral_value(rounding))


def widened(price: Decimal, side: Side) -> Decimal:
    """The nearest price of five digits at which an order on this side meets all that it would at `price`."""
    return (_UP if side is Side.BID else _DOWN).plus(price)


@dataclass(frozen=True, slots=True)
class Grid:
    """Every price of five significant digits, over eleven decades. Its methods take and give fixed-point prices."""

    lowest: int
    """A power of ten."""

    @classmethod
    def starting_at(cls, min_price: Number = DEFAULT_MIN_PRICE, tick: Number | None = None) -> "Grid":
        """With a `tick`, the grid of its multiples. A `min_price` under one tick is then one tick."""
        price = to_positive(min_price, "minimum price")
        if tick is not None:
            return _tick_grid(price, price_to_fixed(tick, "tick"))
        if price not in {Decimal(f"1e{power}") for power in MIN_PRICE_POWERS}:
            raise InputError(
                f"minimum price {plain(price)} must be a power of ten from 1e-14 to 1e6, unless a tick is given"
            )
        return Grid(to_atoms(price, PRICE_DECIMALS))

    @property
    def highest(self) -> int:
        return self.price(MAX_TICK)

    @property
    def step(self) -> int:
        """The gap between the two lowest prices. Every price is a multiple of it."""
        return self.lowest // 10_000

    @property
    def tick_size(self) -> Decimal | None:
        return None

    def arguments(self) -> dict[str, Decimal]:
        """What a client's `deploy` takes to make this grid."""
        lowest = {"min_price": price_from_fixed(self.lowest)}
        return lowest if self.tick_size is None else {**lowest, "tick": self.tick_size}

    def show_range(self) -> str:
        return f"{plain(price_from_fixed(self.lowest))} to {plain(price_from_fixed(self.highest))}"

    def tick(self, price: int) -> int:
        """How many grid prices lie below this one."""
        digits = str(price)
        return (len(digits) - len(str(self.lowest))) * _PER_DECADE + int(digits[:5]) - 10_000

    def price(self, tick: int) -> int:
        decade, rest = divmod(tick, _PER_DECADE)
        price: int = (10_000 + rest) * 10**decade * self.step
        return price

    def gap_at(self, price: int) -> int:
        """The gap between the grid's prices, just above this one."""
        gap: int = 10 ** max(len(str(price)) - 5, 0)
        return gap

    def round_down(self, price: int) -> int:
        return price - price % self.gap_at(price)

    def round_up(self, price: int) -> int:
        return price + -price % self.gap_at(price)

    def nearest_within_limit(self, price: int, side: Side) -> int | None:
        """The highest price that a bid at `price` accepts, or the lowest that an ask does. None if there is none."""
        if side is Side.BID:
            return None if price < self.lowest else self.round_down(min(price, self.highest))
        return None if price > self.highest else self.round_up(max(price, self.lowest))

    def fixed(self, value: Number, *, round_for: Side | None = None) -> int:
        """A limit price in fixed point. Off the grid it is refused, or rounded in the favour of `round_for`."""
        return _fixed(self, to_positive(value, "price"), round_for)


@dataclass(frozen=True, slots=True)
class TickGrid(Grid):
    """The multiples of `size` from `lowest`, which is one of them."""

    size: int

    @property
    def step(self) -> int:
        return self.size

    @property
    def tick_size(self) -> Decimal:
        return price_from_fixed(self.size)

    def tick(self, price: int) -> int:
        return (price - self.lowest) // self.size

    def price(self, tick: int) -> int:
        return self.lowest + tick * self.size

    def gap_at(self, price: int) -> int:
        return self.size


def _tick_grid(min_price: Decimal, size: int) -> TickGrid:
    tick = price_from_fixed(size)
    grid = TickGrid(price_to_fixed(max(min_price, tick), "minimum price"), size)
    if grid.lowest % size:
        below, above = (plain(price_from_fixed(way(grid.lowest))) for way in (grid.round_down, grid.round_up))
        raise InputError(
            f"minimum price {plain(min_price)} is not a multiple of the tick, {plain(tick)}; use {below} or {above}"
        )
    if grid.highest > PRICE_CEILING:
        raise InputError(f"prices would run from {grid.show_range()}, past 1e17; lower the tick or the minimum price")
    return grid


@lru_cache(maxsize=_REMEMBERED_PRICES)
def _fixed(grid: Grid, price: Decimal, round_for: Side | None) -> int:
    floor, ceiling = fixed_within_limit(price, Side.BID), fixed_within_limit(price, Side.ASK)
    if floor < grid.lowest or ceiling > grid.highest:
        raise OffGrid(
            f"price {plain(price)} is outside the market's range; use {grid.show_range()}, "
            "or a market with another minimum price"
        )
    below, above = grid.round_down(floor), grid.round_up(ceiling)
    if below != above and round_for is None:
        near = " or ".join(plain(price_from_fixed(each)) for each in (below, above))
        raise OffGrid(f"price {plain(price)} is off the grid; use {near}")
    return above if round_for is Side.ASK else below


DEFAULT_GRID = Grid.starting_at()
