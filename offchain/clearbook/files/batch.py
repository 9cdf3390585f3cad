"""Reads any source of orders into a `Batch`: either format of order file, rows already read, or an auction in JSON."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter, lt
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

from clearbook.errors import InputError, OrderFileError
from clearbook.files.builder import BatchBuilder, Funds
from clearbook.files.collector import collector_paused
from clearbook.files.formats.kinds import InstanceFormat, MultiTokenFormat
from clearbook.files.notation import have_plain_shapes
from clearbook.files.reader import Orders, as_rows, is_batch_orders, is_pair_rows, open_orders, standing_orders
from clearbook.files.selection import note_one_batch
from clearbook.files.source import Source
from clearbook.input_limits import PastLimit
from clearbook.orders.amounts import digits_of, to_atoms, to_decimal, to_positive
from clearbook.orders.batch import Batch
from clearbook.orders.instance import BatchInstance
from clearbook.orders.limit import LimitOrder, OrderRow, OrderType, Side
from clearbook.orders.multi_token import BOUNDS, BatchOrder, check_shape

BatchSource: TypeAlias = Orders | BatchInstance | Mapping[str, Any]
"""What `read_orders` takes or returns, an exchange's batch, or a Gnosis v1 or CoW auction, as a path or loaded."""

_Order = TypeVar("_Order", LimitOrder, BatchOrder)
_ORDERS_AT_ONCE = 5_000


def read_batch(
    source: BatchSource | Batch, *, decimals: Mapping[str, int] | None = None, balances: Funds | None = None
) -> Batch:
    """`balances` are in the source's own units. One `OrderFileError` lists all the bad rows."""
    if isinstance(source, Batch):
        return source
    if is_batch_orders(source):
        _note_times(source, "the orders")
        builder = BatchBuilder(decimals)
        _add_each(_in_order(source), partial(_add_batch_order, builder))
        return builder.build(balances=balances)
    if is_pair_rows(source):
        return _from_limit_rows(as_rows(source), "the orders", decimals, balances)

    found = open_orders(cast(Source, source))
    if isinstance(found, InstanceFormat):
        return found.read(decimals, balances)
    builder = BatchBuilder(decimals)
    if isinstance(found, MultiTokenFormat):
        found.add_to(builder)
        return builder.build(balances=balances)
    try:
        return _from_limit_rows(found.read(), found.file.name, decimals, balances)
    except OrderFileError:
        # Converting each order as it is read is slower, but lists bad amounts with the other bad rows.
        found.read(partial(_add_limit, builder))
        raise


@collector_paused()
def _from_limit_rows(
    rows: Sequence[OrderRow], name: str, decimals: Mapping[str, int] | None, balances: Funds | None
) -> Batch:
    _note_times(rows, name)
    builder = BatchBuilder(decimals)
    _, quote = builder.token("BASE"), builder.token("QUOTE")
    orders = _in_order(standing_orders(rows))
    for start in range(0, len(orders), _ORDERS_AT_ONCE):
        if not _add_limits(builder, orders[start : start + _ORDERS_AT_ONCE]):
            _add_each(orders[start:], partial(_add_limit, builder))
            break
    return builder.build(balances=balances, reference=quote)


def _note_times(rows: Sequence[OrderRow] | Sequence[BatchOrder], name: str) -> None:
    if rows and (first := rows[0].time) is not None and any(row.time != first for row in rows):
        note_one_batch(name)


def _in_order(orders: Sequence[_Order]) -> list[_Order]:
    """Orders that were picked or shuffled keep their numbers. Those of files that were joined get new ones."""
    numbers = list(map(attrgetter("number"), orders))
    if all(map(lt, numbers, numbers[1:])):
        return list(orders)
    if len(set(numbers)) == len(orders):
        return sorted(orders, key=attrgetter("number"))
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


def _add_batch_order(builder: BatchBuilder, order: BatchOrder) -> None:
    check_shape(order.sell, order.buy, has_cap=order.max_sell is not None or order.max_buy is not None)
    bounds = (
        None if (value := getattr(order, name)) is None else digits_of(to_decimal(value, name), name) for name in BOUNDS
    )
    builder.add_written(order.number, order.origin, order.trader, order.sell, order.buy, *bounds)


def _add_limit(builder: BatchBuilder, order: LimitOrder) -> None:
    if order.type is not OrderType.LIMIT:
        raise InputError(f"type {order.type} needs an order book; use the book venue, or a limit order")
    base, quote = builder.token("BASE"), builder.token("QUOTE")
    amount = to_atoms(order.amount, builder.tokens[base].decimals, symbol="BASE")
    price = order.price if order.any_price and order.side is Side.ASK else to_positive(order.price, "price")
    quote_atoms, base_atoms = builder.limit(digits_of(price), base, quote)
    if order.side is Side.ASK:
        builder.add(order.number, order.trader, base, quote, amount, None, (quote_atoms, base_atoms))
        return
    # Rounded down, so that a bid never spends more than amount * price.
    budget = amount * quote_atoms // base_atoms
    if budget >= 2**256:
        raise InputError("amount * price is more than any token can count")
    builder.add(order.number, order.trader, quote, base, budget, amount, (base_atoms, quote_atoms))


def _add_limits(builder: BatchBuilder, orders: Sequence[LimitOrder]) -> bool:
    """`_add_limit` for many at once. If one is out of the ordinary, none is added."""
    amounts, prices = (list(map(str, map(attrgetter(name), orders))) for name in ("amount", "price"))
    if set(map(attrgetter("type"), orders)) != {OrderType.LIMIT} or not have_plain_shapes(amounts + prices):
        return False
    base, quote = (np.full(len(orders), builder.token(name)) for name in ("BASE", "QUOTE"))
    atoms, (quote_atoms, base_atoms) = builder.atoms_of(amounts, base), builder.limits_of(prices, base, quote)
    if atoms is None or not quote_atoms.all():
        return False
    is_bid = np.array([order.side for order in orders], dtype=object) == np.array(Side.BID, dtype=object)
    max_sell = atoms.copy()
    max_sell[is_bid] = atoms[is_bid] * quote_atoms[is_bid] // base_atoms[is_bid]
    if max_sell.max() >= 2**256:
        return False
    builder.add_columns(
        [order.number for order in orders],
        [order.trader for order in orders],
        np.where(is_bid, quote, base),
        np.where(is_bid, base, quote),
        max_sell,
        np.where(is_bid, atoms, np.array(None)),
        np.where(is_bid, base_atoms, quote_atoms),
        np.where(is_bid, quote_atoms, base_atoms),
    )
    return True
