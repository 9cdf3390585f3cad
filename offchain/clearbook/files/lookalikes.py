"""Tables that have the columns of orders, and hold something else."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import attrgetter

from clearbook.files.table import Table
from clearbook.notes import add_note
from clearbook.orders.limit import LimitOrder, OrderRow, Side

_OF_TRADES = frozenset(("tradeid", "trdmatchid", "matchid", "execid", "tickdirection", "aggressor", "takerside"))
_TARDIS_TRADES = frozenset(("exchange", "symbol", "timestamp", "localtimestamp", "id", "side", "price", "amount"))


def note_lookalikes(name: str, table: Table, rows: Sequence[OrderRow]) -> None:
    """They are still played, since only the user can be sure."""
    keys, columns = set(table.header.keys), table.positions.keys()
    may_be_depth = "time" in columns and not columns & {"trader", "id"}
    if "action" not in columns and (keys & _OF_TRADES or keys == _TARDIS_TRADES):
        add_note(
            f"{name} looks like a list of trades. Each is played as a limit order, without the order that it met, "
            "so the result says little about that market. Use a feed of orders."
        )
    elif may_be_depth and _are_snapshots(row for row in rows if isinstance(row, LimitOrder)):
        add_note(
            f"{name} looks like snapshots of a book, yet its rows are played as orders, which add up. "
            "To read it as depth, add a column named level."
        )


def _are_snapshots(orders: Iterable[LimitOrder]) -> bool:
    """Whether there are several times, each with bids below asks."""
    times = 0
    for _, group in groupby(orders, attrgetter("time")):
        book = list(group)
        bids, asks = ([each.price for each in book if each.side is side] for side in (Side.BID, Side.ASK))
        if not (bids and asks and max(bids) < min(asks)):
            return False
        times += 1
    return times > 1
