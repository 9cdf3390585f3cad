"""The entry point to the readers: it finds the format of a source of orders.

A new format is a module in `formats`, which subclasses one of `formats.kinds`, and its entry here.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias, TypeGuard, TypeVar, cast

from clearbook.errors import InputError, OrderFileError
from clearbook.files.delimited import from_text
from clearbook.files.formats.bitstamp import BitstampOrders
from clearbook.files.formats.coinbase import CoinbaseMessages
from clearbook.files.formats.databento import DatabentoOrders
from clearbook.files.formats.depth import LongDepth, WideDepth
from clearbook.files.formats.kinds import InstanceFormat, MultiTokenFormat, PairFormat, TableFormat
from clearbook.files.formats.lobster import LobsterMessages
from clearbook.files.formats.multi_token import MultiTokenTable
from clearbook.files.formats.single_pair import SinglePairTable
from clearbook.files.header import Columns
from clearbook.files.json_text import parse_json_or_lines
from clearbook.files.messages import levels_in, rows_in
from clearbook.files.objects import from_dicts, from_frame
from clearbook.files.source import ColumnChoice, Frame, OrderFile, Source, as_file, with_options
from clearbook.files.table import Table
from clearbook.files.text import read_text
from clearbook.orders.amounts import EXACT
from clearbook.orders.instance import BatchInstance
from clearbook.orders.limit import Amendment, Cancellation, LimitOrder, OrderRow, Reduction
from clearbook.orders.multi_token import BatchOrder
from clearbook.orders.terms import Limit, Terms

Orders: TypeAlias = Source | Sequence[OrderRow] | Sequence[BatchOrder]
"""What `read_orders` takes, or what it returns."""

_TABLE_FORMATS: tuple[type[PairFormat | MultiTokenFormat], ...] = (
    *(LobsterMessages, DatabentoOrders, CoinbaseMessages, BitstampOrders, LongDepth, WideDepth),
    *(SinglePairTable, MultiTokenTable),
)
"""Where a header fits several equally well, the first is chosen."""

_PAIR_FORMATS = [each for each in _TABLE_FORMATS if issubclass(each, PairFormat)]
_JSON = re.compile(r'\s*+(```\w*+\s*+)?(\{\s*+["}/]|\[\s*+[][{])')
_Format = TypeVar("_Format", bound=TableFormat)


def open_orders(
    source: Source | Mapping[str, Any], *, trader: str | None = None
) -> PairFormat | MultiTokenFormat | InstanceFormat:
    """Find the format of a path, a DataFrame, dicts or a loaded instance. The result's `read` gives the orders."""
    return _open(as_file(cast(Source, source)), _TABLE_FORMATS, trader)


def _open(file: OrderFile, formats: Sequence[type[_Format]], trader: str | None) -> _Format | InstanceFormat:
    columns = [each.columns for each in formats]
    content: object = file.source
    if isinstance(content, BatchInstance):
        content = content.to_dict()
    if file.path is not None:
        content = read_text(file.path, encoding=file.encoding)
        if file.name.casefold().endswith(".json") or _JSON.match(content):
            content = parse_json_or_lines(content, file.name)
            if not isinstance(content, list | dict):
                return _open_instance(content, file)
    if isinstance(content, Mapping):
        if not (levels := levels_in(content)):
            return _open_instance(content, file)
        content = levels
    elif isinstance(content, list):
        content = rows_in(content)
    table = _as_table(content, file, columns)
    return formats[columns.index(table.columns)](table, trader, file)


def _open_instance(document: object, file: OrderFile) -> InstanceFormat:
    # They load NumPy, which reading a table does not need.
    from clearbook.files.formats.cow import CowAuction, is_cow_auction
    from clearbook.files.formats.exchange_batch import ExchangeBatch, is_exchange_batch
    from clearbook.files.formats.gnosis import GnosisInstance

    name = "the instance" if file.path is None else file.name
    if file.columns or file.symbol is not None:
        raise InputError(f"{name} is not a table, so --columns and --symbol do not apply; leave them out")
    if is_exchange_batch(document):
        return ExchangeBatch(document, name)
    return (CowAuction if is_cow_auction(document) else GnosisInstance)(document, name)


def _open_table(source: Source, formats: Sequence[type[_Format]], trader: str | None) -> _Format:
    file = as_file(source)
    if isinstance(found := _open(file, formats, trader), InstanceFormat):
        if file.path is None:
            raise _not_a_table(file.source)
        raise OrderFileError(
            [f"{file.name} is not a table of orders; use `solve`, or for a CoW auction `run --venue batch`"]
        )
    return found


def read_table(source: Source, *formats: Columns, holds: str = "the orders") -> Table:
    """A fault of the whole source raises `OrderFileError`. A fault of one row is that row's `problem`."""
    file = as_file(source)
    content = file.source if file.path is None else read_text(file.path, holds=holds, encoding=file.encoding)
    return _as_table(content, file, formats)


def _as_table(content: object, file: OrderFile, formats: Sequence[Columns]) -> Table:
    if isinstance(content, str):
        return from_text(content, file.name, formats, file.columns)
    if isinstance(content, Frame):
        return from_frame(content, formats, file.columns)
    if isinstance(content, Iterable) and not isinstance(content, Mapping | bytes) and not hasattr(content, "read"):
        items = list(content)
        if items and (is_pair_rows(items) or is_batch_orders(items)):
            raise InputError("these orders have been read; give columns, encoding and symbol to `read_orders`")
        return from_dicts(items, formats, file.columns, None if file.path is None else file.name)
    raise _not_a_table(content)


def _not_a_table(content: object) -> OrderFileError:
    return OrderFileError(
        [f"cannot read orders from {type(content).__name__}; pass a path, a DataFrame or dicts in a list"]
    )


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
            ends = isinstance(row, Cancellation)
            rows.append(replace(row, number=number, order=standing.pop(row.order) if ends else standing[row.order]))
        else:
            does = "cancels" if isinstance(row, Cancellation) else "changes"
            raise OrderFileError([f"{row.origin}: the order that this row {does} is not among the rows before it"])
    return rows


def read_orders(
    source: Source,
    *,
    trader: str | None = None,
    columns: ColumnChoice | None = None,
    encoding: str | None = None,
    symbol: str | None = None,
) -> list[OrderRow] | list[BatchOrder]:
    """Read orders from a path, a pandas DataFrame or dicts, in any table format of docs/reference/order-files.md.

    `trader` owns every order of a source that has no trader column; without it, each has a trader of its own.
    `columns` gives the source's name for some of ours, like `{"amount": "volume"}`. `encoding` is the file's, and
    `symbol` picks the rows of one instrument. One `OrderFileError` lists all the bad rows, and a `ClearbookWarning`
    says what was assumed or passed over. The market's grid, lot and decimals are for `Terms.limits` to check.
    """
    found = _open_table(with_options(source, columns, encoding, symbol), _TABLE_FORMATS, trader)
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
    rows = (
        orders if is_batch_orders(orders) or is_pair_rows(orders) else read_orders(cast(Source, orders), trader=trader)
    )
    return list(rows) if is_batch_orders(rows) else list(standing_orders(as_rows(cast(Orders, rows))))


def standing_orders(rows: Sequence[OrderRow]) -> list[LimitOrder]:
    """The orders as they stand after all the rows, if none has traded, in the order of their priority.

    An order that goes behind others takes the number of the row that amends it.
    """
    if set(map(type, rows)) == {LimitOrder}:
        return cast(list[LimitOrder], list(rows))
    standing: dict[int, LimitOrder] = {}
    for row in rows:
        if isinstance(row, LimitOrder):
            standing[row.number] = row
        elif (order := standing.get(key := row.order.number)) is None:
            continue
        elif isinstance(row, Amendment):
            changed = replace(order, amount=row.amount or order.amount, price=row.price or order.price)
            if changed.amount > order.amount or changed.price != order.price:
                number = order.number if key == next(reversed(standing)) else row.number
                changed = replace(changed, number=number, any_price=order.any_price and not row.price)
                del standing[key]
            standing[key] = changed
        elif isinstance(row, Reduction) and row.amount < order.amount:
            standing[key] = replace(order, amount=EXACT.subtract(order.amount, row.amount))
        else:
            del standing[key]
    return list(standing.values())


def is_pair_rows(source: object) -> TypeGuard[Sequence[OrderRow]]:
    """Whether these are single-pair rows that `read_orders` returned."""
    return isinstance(source, list | tuple) and all(isinstance(row, OrderRow) for row in source)


def is_batch_orders(source: object) -> TypeGuard[Sequence[BatchOrder]]:
    """Whether these are multi-token orders that `read_orders` returned."""
    return isinstance(source, list | tuple) and all(isinstance(row, BatchOrder) for row in source)
