"""Puts a file's prices on a grid that is chosen for them, and counts in notes whatever that changes."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from math import gcd
from typing import NamedTuple

from clearbook.notes import add_note
from clearbook.orders.amounts import Number, count, plain, to_positive
from clearbook.orders.grid import (
    DEFAULT_GRID,
    DEFAULT_MIN_PRICE,
    PRICE_CEILING,
    Grid,
    TickGrid,
    fixed_within_limit,
    price_from_fixed,
    price_to_fixed,
)
from clearbook.orders.grid_choice import Levels, choose_grid, holds, power_of_ten_dividing
from clearbook.orders.limit import Amendment, LimitOrder, OrderRow, Side
from clearbook.orders.terms import Limit, Terms, Unit


class _Quote(NamedTuple):
    side: Side
    price: Decimal


@dataclass(frozen=True)
class PricedRows:
    rows: Sequence[OrderRow]
    terms: Terms
    prices: Mapping[int, Decimal]
    """By number, the price at which an order or an amendment is played, where that is not its own."""
    left_out: Mapping[int, str]
    """By number, why the grid has no price that an order or an amendment accepts."""

    def limits(self) -> dict[int, Limit]:
        """As `Terms.limits`, for the orders that are not left out."""
        return self.terms.limits(
            replace(row, price=self.prices[row.number]) if row.number in self.prices else row
            for row in self.rows
            if isinstance(row, LimitOrder) and row.number not in self.left_out
        )


def price_rows(
    rows: Sequence[OrderRow],
    base: Unit,
    quote: Unit,
    *,
    lot: Number | None = None,
    tick: Number | None = None,
    min_price: Number = DEFAULT_MIN_PRICE,
    round_prices: bool = False,
    continuous: bool = False,
) -> PricedRows:
    """Choose what `tick` and `min_price` leave open, and move no price beyond its trader's limit.

    A price off a `tick` or outside a `min_price` that the caller gave stays as it is, for `Terms.limit` to refuse.
    `round_prices` rounds to the `tick`, or without one to five digits.
    """
    quoted = [(row, found) for row in rows if (found := _quote_of(row))]
    quotes = Counter(each for _, each in quoted)
    levels: Levels = Counter()
    for (side, price), orders in quotes.items():
        levels[side, fixed_within_limit(price, side)] += orders

    is_range_given = to_positive(min_price, "minimum price") != Decimal(DEFAULT_MIN_PRICE)
    if is_range_given:
        grid = _grid_from(min_price, tick, levels, round_prices)
    else:
        size = None if tick is None else Grid.starting_at(tick, tick).step
        grid = choose_grid(levels, tick=size, five_digits=round_prices)
    if tick is None and (grid.tick_size or not is_range_given) and grid != DEFAULT_GRID:
        add_note(f"The default grid cannot hold these prices, so the market takes {_in_words(grid)}.")
    terms = replace(Terms.choose(base, quote, lot=lot, continuous=continuous), grid=grid)

    moved: dict[_Quote, Decimal | None] = {}
    may_round = round_prices or (tick is None and not is_range_given)
    for each in quotes:
        nearest = grid.nearest_within_limit(fixed_within_limit(each.price, each.side), each.side)
        played = None if nearest is None else price_from_fixed(nearest)
        if played != each.price and (may_round if _is_in_range(each, grid) else not is_range_given):
            moved[each] = played
    _note_moves(grid, quotes, moved)

    prices, left_out = _unlimited_prices(rows, terms), {}
    for row, each in quoted if moved else ():
        if (played := moved.get(each, each.price)) is None:
            left_out[row.number] = f"price {plain(each.price)} is outside the market's range, {grid.show_range()}"
        elif played != each.price:
            prices[row.number] = played
    return PricedRows(rows, terms, prices, left_out)


def _quote_of(row: OrderRow) -> _Quote | None:
    """None for a row that sets no limit."""
    if isinstance(row, LimitOrder):
        return None if row.any_price else _Quote(row.side, row.price)
    return _Quote(row.order.side, row.price) if isinstance(row, Amendment) and row.price else None


def _grid_from(min_price: Number, tick: Number | None, levels: Levels, round_prices: bool) -> Grid:
    """The five-digit grid from `min_price`, unless there is a `tick`, or only a tick grid from there holds all."""
    if tick is not None or round_prices or not levels:
        return Grid.starting_at(min_price, tick)
    lowest = price_to_fixed(min_price, "minimum price")
    if lowest == power_of_ten_dividing(lowest) and holds(Grid(lowest), levels):
        return Grid.starting_at(min_price)
    common = gcd(lowest, *(price for _, price in levels))
    grids = (TickGrid(lowest, size) for size in (power_of_ten_dividing(common), common))
    fitting = (grid for grid in grids if grid.highest <= PRICE_CEILING and holds(grid, levels))
    return next(fitting, None) or Grid.starting_at(min_price)


def _unlimited_prices(rows: Sequence[OrderRow], terms: Terms) -> dict[int, Decimal]:
    """Grid prices for the asks at zero, and for the market orders whose price is only the worst in the file."""
    grid, prices, zeros = terms.grid, {}, 0
    for row in rows:
        if isinstance(row, Amendment) and row.price == 0:
            row = replace(row.order, number=row.number, amount=row.amount or row.order.amount, price=Decimal(0))
        elif not (isinstance(row, LimitOrder) and row.any_price):
            continue
        if row.price:
            wanted = fixed_within_limit(row.price, row.side.opposite)
            wanted = grid.round_up(wanted) if row.side is Side.BID else grid.round_down(wanted)
        else:
            wanted, zeros = grid.round_up(terms.least_price(row.amount)), zeros + 1
        if (played := price_from_fixed(min(max(wanted, grid.lowest), grid.highest))) != row.price:
            prices[row.number] = played
    if zeros:
        add_note(
            f"Played {count(zeros, 'ask')} priced 0 at the lowest price that the market takes for the amount. "
            f"Its prices run from {grid.show_range()}."
        )
    return prices


def _is_in_range(quote: _Quote, grid: Grid) -> bool:
    return price_from_fixed(grid.lowest) <= quote.price <= price_from_fixed(grid.highest)


def _in_words(grid: Grid) -> str:
    kind = "five significant digits" if grid.tick_size is None else f"ticks of {plain(grid.tick_size)}"
    return f"{kind} from {grid.show_range()}"


def _note_moves(grid: Grid, quotes: Mapping[_Quote, int], moved: Mapping[_Quote, Decimal | None]) -> None:
    rounded = sum(quotes[each] for each in moved if _is_in_range(each, grid))
    left_out = sum(quotes[each] for each, played in moved.items() if played is None)
    capped = sum(quotes[each] for each in moved) - rounded - left_out
    if rounded:
        add_note(f"Rounded {count(rounded, 'price')}, bids down and asks up, to {_in_words(grid)}.")
        if uncrossed := _uncrossed_bids(quotes, moved):
            add_note(
                f"Rounding put {count(uncrossed, 'bid')} below an ask that it crossed in the file, so less may trade; "
                "a finer --tick would keep them crossed."
            )
    if capped:
        add_note(
            f"Moved {count(capped, 'price')} to the edge of the market's range, {grid.show_range()}: "
            "a bid above it or an ask below it still meets every order there."
        )
    if left_out:
        add_note(
            f"Left out {count(left_out, 'order')} far from the market: a bid below its range, {grid.show_range()}, "
            "or an ask above it accepts none of its prices."
        )


def _uncrossed_bids(quotes: Mapping[_Quote, int], moved: Mapping[_Quote, Decimal | None]) -> int:
    """Rounding keeps each side's order, so a bid that loses any ask loses the highest that it crossed."""
    played = {each: price for each in quotes if (price := moved.get(each, each.price)) is not None}
    asks = sorted(each.price for each in played if each.side is Side.ASK)
    return sum(
        quotes[bid]
        for bid, price in played.items()
        if bid.side is Side.BID
        and (crossed := bisect_right(asks, bid.price))
        and played[_Quote(Side.ASK, asks[crossed - 1])] > price
    )
