"""Reads any source of orders into a `Batch`: either format of order file, rows already read, or a Gnosis instance."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias, TypeVar, cast

from clearbook.errors import InputError, OrderFileError
from clearbook.files.builder import BatchBuilder, Funds
from clearbook.files.formats.kinds import InstanceFormat, MultiTokenFormat
from clearbook.files.reader import Orders, as_rows, is_batch_orders, is_pair_rows, open_orders
from clearbook.files.table import Source
from clearbook.input_limits import PastLimit
from clearbook.orders.amounts import Digits, digits_of, to_atoms, to_decimal, to_positive
from clearbook.orders.batch import Batch
from clearbook.orders.limit import Cancellation, LimitOrder, OrderRow, OrderType, Side
from clearbook.orders.multi_token import BOUNDS, BatchOrder, check_shape

BatchSource: TypeAlias = Orders | Mapping[str, Any]
"""What `read_orders` takes or returns, or a Gnosis v1 instance, as a path or loaded."""

_Order = TypeVar("_Order", LimitOrder, BatchOrder)


def read_batch(
    source: BatchSource | Batch, *, decimals: Mapping[str, int] | None = None, balances: Funds | None = None
) -> Batch:
    """`balances` are in the source's own units. One `OrderFileError` lists all the bad rows."""
    if isinstance(source, Batch):
        return source
    if is_batch_orders(source):
        builder = BatchBuilder(decimals)
        _add_each(_in_order(source), partial(_add_batch_order, builder))
        return builder.build(balances=balances)
    if is_pair_rows(source):
        return _from_limit_rows(BatchBuilder(decimals), as_rows(source), balances)

    found = open_orders(cast(Source, source))
    if isinstance(found, InstanceFormat):
        return found.read(decimals, balances)
    builder = BatchBuilder(decimals)
    if isinstance(found, MultiTokenFormat):
        found.read(partial(_add_row, builder))
        return builder.build(balances=balances)
    # Converting as they are read lists bad amounts with the other bad rows. Cancels are known only at the end.
    rows = found.read(partial(_add_limit, builder))
    if rows and not any(isinstance(row, Cancellation) for row in rows):
        return builder.build(balances=balances, reference=builder.token("QUOTE"))
    return _from_limit_rows(BatchBuilder(decimals), rows, balances)


def _from_limit_rows(builder: BatchBuilder, rows: Sequence[OrderRow], balances: Funds | None) -> Batch:
    cancelled = {row.order.number for row in rows if isinstance(row, Cancellation)}
    standing = [row for row in rows if isinstance(row, LimitOrder) and row.number not in cancelled]
    _, quote = builder.token("BASE"), builder.token("QUOTE")
    _add_each(_in_order(standing), partial(_add_limit, builder))
    return builder.build(balances=balances, reference=quote)


def _in_order(orders: Sequence[_Order]) -> list[_Order]:
    """Orders that were picked or shuffled keep their numbers. Those of files that were joined get new ones."""
    if len({order.number for order in orders}) == len(orders):
        return sorted(orders, key=lambda order: order.number)
    return [replace(order, number=position) for position, order in enumerate(orders, 1)]


def _add_each(orders: Sequence[_Order], add: Callable[[_Order], None]) -> None:
    problems = []
    for order in orders:
        try:
            add(order)
        except InputError as error:
            problems.append(f"{order.origin}: {error}")
            if isinstance(error, PastLimit):
                break
    if problems:
        raise OrderFileError(problems)


def _add_row(
    builder: BatchBuilder,
    number: int,
    origin: str,
    trader: str,
    sell_name: str,
    buy_name: str,
    max_sell: Digits | None,
    max_buy: Digits | None,
    min_price: Digits | None,
) -> None:
    sell, buy = builder.token(sell_name), builder.token(buy_name)
    builder.add(
        number,
        trader,
        sell,
        buy,
        None if max_sell is None else builder.atoms(max_sell, sell, "max_sell"),
        None if max_buy is None else builder.atoms(max_buy, buy, "max_buy"),
        (0, 1) if min_price is None else builder.limit(min_price, sell, buy),
    )


def _add_batch_order(builder: BatchBuilder, order: BatchOrder) -> None:
    check_shape(order.sell, order.buy, has_cap=order.max_sell is not None or order.max_buy is not None)
    bounds = (
        None if (value := getattr(order, name)) is None else digits_of(to_decimal(value, name), name) for name in BOUNDS
    )
    _add_row(builder, order.number, order.origin, order.trader, order.sell, order.buy, *bounds)


def _add_limit(builder: BatchBuilder, order: LimitOrder) -> None:
    if order.type is not OrderType.LIMIT:
        raise InputError(f"type {order.type} needs an order book; use the book venue, or a limit order")
    base, quote = builder.token("BASE"), builder.token("QUOTE")
    amount = to_atoms(order.amount, builder.tokens[base].decimals, symbol="BASE")
    quote_atoms, base_atoms = builder.limit(digits_of(to_positive(order.price, "price")), base, quote)
    if order.side is Side.ASK:
        builder.add(order.number, order.trader, base, quote, amount, None, (quote_atoms, base_atoms))
        return
    # Rounded down, so that a bid never spends more than amount * price.
    budget = amount * quote_atoms // base_atoms
    if budget >= 2**256:
        raise InputError("amount * price is more than any token can count")
    builder.add(order.number, order.trader, quote, base, budget, amount, (base_atoms, quote_atoms))
