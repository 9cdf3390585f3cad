"""The rows of a multi-token order file. `docs/order-files.md` describes the format."""

from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from typing import TypeAlias
from unicodedata import normalize

from clearbook.errors import InputError, OrderFileError
from clearbook.files.collector import collector_paused
from clearbook.files.table import Columns, Table
from clearbook.orders.amounts import Digits, from_atoms
from clearbook.orders.input_limits import PastLimit

BOUNDS = ("max_sell", "max_buy", "min_price")

_LOOKALIKES = ("price", "limit", "limit_price", "max_price")

Take: TypeAlias = Callable[[int, str, str, str, str, Digits | None, Digits | None, Digits | None], None]
"""Receives an order's number, origin, trader, two tokens and three bounds. It may raise `InputError`."""


@dataclass(frozen=True, slots=True, kw_only=True)
class BatchOrder:
    """An offer to sell one token for another. A bound of None is no bound."""

    trader: str
    sell: str
    buy: str
    max_sell: Decimal | None
    max_buy: Decimal | None
    min_price: Decimal | None
    """The least that it buys for each token that it sells."""
    number: int
    """The position in the file, from 1, counting neither the header nor empty rows."""
    origin: str
    """Where a person finds the row, such as `orders.csv, line 7`."""


def batch_columns(trader: str | None = None) -> Columns:
    if trader:
        return Columns(required=("sell", "buy"), optional=("trader", *BOUNDS, "type"))
    return Columns(required=("trader", "sell", "buy"), optional=(*BOUNDS, "type"))


def batch_orders(table: Table, trader: str | None) -> list[BatchOrder]:
    orders = []
    names: dict[str, str] = {}  # Orders share one copy of each.

    def take(number: int, origin: str, trader: str, sell: str, buy: str, *bounds: Digits | None) -> None:
        max_sell, max_buy, min_price = bounds
        orders.append(
            BatchOrder(
                trader=names.setdefault(trader, trader),
                sell=names.setdefault(sell, sell),
                buy=names.setdefault(buy, buy),
                max_sell=max_sell and from_atoms(*max_sell),
                max_buy=max_buy and from_atoms(*max_buy),
                min_price=(min_price and from_atoms(*min_price)) or None,
                number=number,
                origin=origin,
            )
        )

    parse_batch_rows(table, trader, take)
    return orders


@collector_paused()
def parse_batch_rows(table: Table, trader: str | None, take: Take) -> None:
    """Hand each order over as it is read, so that none is held twice. One error lists all the bad rows."""
    # A limit in a column of another name would be passed over, and every order would sell at any price.
    if "min_price" not in table.names and (near := [name for name in table.names if name in _LOOKALIKES]):
        raise OrderFileError([f"the column {near[0]} is not read; name it min_price, in tokens bought for each sold"])
    digits = table.notation(*BOUNDS).digits
    problems = [
        f"{row.origin}: this order is above the header; move the header to the top"
        for row in table.titles
        if row.cells.get("sell")
        and row.cells.get("buy")
        and any(row.cells.get(name, "")[:1].isdigit() for name in BOUNDS)
    ]
    for number, (origin, cells, problem) in enumerate(table.rows(), 1):
        try:
            if problem:
                raise InputError(problem)
            if "type" in cells and cells["type"].casefold() == "cancel":
                raise InputError("a multi-token file has no cancels; remove this row and the order that it cancels")
            owner, sell, buy = cells.get("trader", trader), cells["sell"], cells["buy"]
            if not (owner and sell and buy):
                blank = "trader" if not owner else "sell" if not sell else "buy"
                raise InputError(f"{blank} is blank; fill it in, or remove the row")
            # An accent is one character or two, depending on the system that saved it.
            owner, sell, buy = normalize("NFC", owner), normalize("NFC", sell), normalize("NFC", buy)
            max_sell = digits(text, "max_sell") if (text := cells.get("max_sell")) else None
            max_buy = digits(text, "max_buy") if (text := cells.get("max_buy")) else None
            min_price = digits(text, "min_price") if (text := cells.get("min_price")) else None
            check_shape(sell, buy, has_cap=max_sell is not None or max_buy is not None)
            take(number, origin, owner, sell, buy, max_sell, max_buy, min_price)
        except InputError as error:
            problems.append(f"{origin}: {error}")
            if isinstance(error, PastLimit):
                break
    if problems:
        raise OrderFileError(problems)


def check_shape(sell: str, buy: str, *, has_cap: bool) -> None:
    if sell == buy:
        raise InputError(f"the order sells {sell!r} for itself; name two tokens, or remove it")
    if not has_cap:
        raise InputError("the order has neither max_sell nor max_buy; give it one, or both")
