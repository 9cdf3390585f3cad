"""The call market's clearing rule, written as it is stated."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from clearbook.orders.grid import DEFAULT_GRID, Grid
from clearbook.orders.limit import Side
from clearbook.orders.terms import Limit


@dataclass(frozen=True)
class Clearing:
    """Amounts are base atoms. Each level is a side and a price."""

    price: int | None
    volume: int
    offered: Counter[tuple[Side, int]]
    filled: Counter[tuple[Side, int]]
    range: tuple[int, int] | None = None
    """The lowest and the highest price that would clear."""


def clear(orders: Iterable[Limit], grid: Grid = DEFAULT_GRID) -> Clearing:
    offered: Counter[tuple[Side, int]] = Counter()
    for order in orders:
        offered[order.side, order.price] += order.amount

    # Match the highest bids with the lowest asks. The best of each side is at the end of its list.
    bids = sorted(level for level in offered if level[0] is Side.BID)
    asks = sorted((level for level in offered if level[0] is Side.ASK), reverse=True)
    filled: Counter[tuple[Side, int]] = Counter()
    volume = 0
    while bids and asks and bids[-1][1] >= asks[-1][1]:
        amount = min(offered[level] - filled[level] for level in (bids[-1], asks[-1]))
        volume += amount
        for queue in (bids, asks):
            filled[queue[-1]] += amount
            if filled[queue[-1]] == offered[queue[-1]]:
                queue.pop()
    if volume == 0:
        return Clearing(None, 0, offered, filled)

    # What is left in `bids` and `asks` is not fully filled.
    low = max([price for side, price in filled if side is Side.ASK] + [price for _, price in bids])
    high = min([price for side, price in filled if side is Side.BID] + [price for _, price in asks])
    return Clearing(grid.round_down((low + high) // 2), volume, offered, filled, (low, high))


def share(amount: int, *, claimed: int, filled: int, offered: int, lot: int) -> int:
    """An order's part of its level's fill, once `claimed` atoms of the level have taken theirs."""

    def lots_filled(atoms: int) -> int:
        return atoms * filled // offered // lot

    return (lots_filled(claimed + amount) - lots_filled(claimed)) * lot
