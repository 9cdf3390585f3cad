"""The entry point to the readers: it finds the format of a source of orders.

A new format is a module in `formats`, which subclasses one of `formats.kinds`, and its entry here.
"""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias, TypeGuard, TypeVar, cast

from clearbook.errors import OrderFileError
from clearbook.files.formats.kinds import InstanceFormat, MultiTokenFormat, PairFormat, TableFormat
from clearbook.files.formats.multi_token import MultiTokenTable
from clearbook.files.formats.single_pair import SinglePairTable
from clearbook.files.json_text import parse_json
from clearbook.files.table import Source, Text, read_table
from clearbook.files.text import read_text
from clearbook.orders.limit import Cancellation, LimitOrder, OrderRow
from clearbook.orders.multi_token import BatchOrder
from clearbook.orders.terms import Limit, Terms
from clearbook.quoting import escaped

Orders: TypeAlias = Source | Sequence[OrderRow] | Sequence[BatchOrder]
"""What `read_orders` takes, or what it returns."""

_TABLE_FORMATS: tuple[type[PairFormat | MultiTokenFormat], ...] = (SinglePairTable, MultiTokenTable)
"""Where a header fits several equally well, the first is chosen."""

_PAIR_FORMATS = [each for each in _TABLE_FORMATS if issubclass(each, PairFormat)]
_JSON = re.compile(r'\s*+(```\w*+\s*+)?(\{\s*+["}/]|\[\s*+[][{])')
_Format = TypeVar("_Format", bound=TableFormat)


def open_orders(
    source: Source | Mapping[str, Any], *, trader: str | None = None
) -> PairFormat | MultiTokenFormat | InstanceFormat:
    """Find the format of a path, a DataFrame, dicts or a loaded instance. The result's `read` gives the orders."""
    if isinstance(source, Mapping):
        return _open_instance(source, "the instance")
    if not isinstance(source, str | os.PathLike):
        return _open_table(source, _TABLE_FORMATS, trader)
    text, name = read_text(Path(source)), escaped(Path(source).name)
    if name.casefold().endswith(".json") or _JSON.match(text):
        return _open_instance(parse_json(text, name), name)
    return _open_table(Text(text, name), _TABLE_FORMATS, trader)


def _open_instance(document: object, name: str) -> InstanceFormat:
    from clearbook.files.formats.gnosis import GnosisInstance  # It loads NumPy, which reading a table does not need.

    return GnosisInstance(document, name)


def _open_table(source: Source | Text, formats: Sequence[type[_Format]], trader: str | None) -> _Format:
    columns = [each.columns(trader) for each in formats]
    table = read_table(source, *columns)
    return formats[columns.index(table.columns)](table, trader)


def as_rows(orders: Orders, *, trader: str | None = None) -> list[OrderRow]:
    """Read the orders, unless that has been done. Rows that were picked or joined must still make sense together."""
    if isinstance(orders, list | tuple) and any(isinstance(row, BatchOrder) for row in orders):
        raise OrderFileError(["these are multi-token orders; a single-pair market takes bids and asks"])
    if not is_pair_rows(orders):
        return _open_table(cast(Source, orders), _PAIR_FORMATS, trader).read()
    rows: list[OrderRow] = []
    standing: dict[LimitOrder, LimitOrder] = {}
    renumber = len({row.number for row in orders}) < len(orders)
    for position, row in enumerate(orders, 1):
        number = position if renumber else row.number
        if isinstance(row, LimitOrder):
            standing[row] = replace(row, number=number) if renumber else row
            rows.append(standing[row])
        elif row.order in standing:
            rows.append(replace(row, number=number, order=standing.pop(row.order)))
        else:
            raise OrderFileError([f"{row.origin}: the order that this row cancels is not among the rows before it"])
    return rows


def read_orders(source: Source, *, trader: str | None = None) -> list[OrderRow] | list[BatchOrder]:
    """Read orders from a path, a pandas DataFrame or dicts, in the single-pair format or the multi-token one.

    `trader` owns every order of a source that has no trader column. One `OrderFileError` lists all the bad rows.
    The market's grid, lot and decimals are for `Terms.limits` to check.
    """
    found = _open_table(source, _TABLE_FORMATS, trader)
    return found.read() if isinstance(found, PairFormat) else found.orders()


def read_for_market(
    source: Source, terms: Terms, *, trader: str | None = None, round_prices: bool = False
) -> tuple[list[OrderRow], dict[int, Limit]]:
    """`read_orders` and `Terms.limits` in one pass, so that one error lists the bad rows of both kinds."""
    limits = {}

    def convert(order: LimitOrder) -> None:
        limits[order.number] = terms.limit(order.side, order.amount, order.price, order.type, round_price=round_prices)

    return _open_table(source, _PAIR_FORMATS, trader).read(convert), limits


def standing_rows(
    orders: Orders | Sequence[BatchOrder | LimitOrder], trader: str | None
) -> list[BatchOrder | LimitOrder]:
    """The orders of a source in either format, without those that it cancels itself."""
    rows: Sequence[BatchOrder | OrderRow]
    if is_batch_orders(orders):
        rows = orders
    elif is_pair_rows(orders):
        rows = as_rows(orders)
    else:
        rows = read_orders(cast(Source, orders), trader=trader)
    cancelled = {row.order.number for row in rows if isinstance(row, Cancellation)}
    return [row for row in rows if isinstance(row, BatchOrder | LimitOrder) and row.number not in cancelled]


def is_pair_rows(source: object) -> TypeGuard[Sequence[OrderRow]]:
    """Whether these are single-pair rows that `read_orders` returned."""
    return isinstance(source, list | tuple) and all(isinstance(row, LimitOrder | Cancellation) for row in source)


def is_batch_orders(source: object) -> TypeGuard[Sequence[BatchOrder]]:
    """Whether these are multi-token orders that `read_orders` returned."""
    return isinstance(source, list | tuple) and all(isinstance(row, BatchOrder) for row in source)
