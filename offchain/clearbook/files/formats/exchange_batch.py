"""Reads a batch of our own exchange, as `clearbook instance --json` prints it. It counts in whole tokens."""

import re
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, cast

from clearbook.errors import InputError, OrderFileError
from clearbook.files.builder import BatchBuilder, Funds
from clearbook.files.formats.kinds import InstanceFormat
from clearbook.orders.amounts import digits_of, to_decimal
from clearbook.orders.batch import Batch, BatchToken
from clearbook.orders.instance import FORMAT, KIND
from clearbook.orders.multi_token import BOUNDS, check_shape
from clearbook.orders.terms import MAX_DECIMALS
from clearbook.quoting import escaped, quoted


def is_exchange_batch(document: object) -> bool:
    return isinstance(document, Mapping) and document.get("kind") == KIND


class ExchangeBatch(InstanceFormat):
    def read(self, decimals: Mapping[str, int] | None, balances: Funds | None) -> Batch:
        document, builder = cast(Mapping[str, Any], self.document), BatchBuilder()
        if decimals:
            raise InputError(f"{self.name} states its tokens' decimals; leave them out")
        try:
            if str(document.get("format")) != str(FORMAT):
                raise InputError(f"its format is {quoted(document.get('format'))}, not {FORMAT}; upgrade Clearbook")
            listed, orders = document.get("decimals"), document.get("orders")
            if not isinstance(listed, Mapping) or not isinstance(orders, list | tuple):
                raise InputError('it needs "decimals" by token, and a list of "orders"; save the instance again')
            for name, places in listed.items():
                builder.declare(BatchToken(name, _whole(places, f"the decimals of {escaped(name)}", 0, MAX_DECIMALS)))
            commission, tolerance = (_share(document, name) for name in ("commission", "tolerance"))
        except InputError as error:
            raise OrderFileError([f"{self.name}: {error}"]) from None

        last, problems = 0, []
        for position, order in enumerate(orders, 1):
            try:
                last = _add(builder, order, listed, last)
            except InputError as error:
                problems.append(f'{self.name}, entry {position} of "orders": {error}')
        if problems:
            raise OrderFileError(problems)
        return replace(builder.build(balances=balances, commission=commission), tolerance=tolerance)


def _add(builder: BatchBuilder, order: object, listed: Mapping[str, Any], last: int) -> int:
    """Returns the order's number. The numbers rise, since equal limits fill in their order."""
    if not isinstance(order, Mapping) or not order.keys() >= {"order", "trader", "sell", "buy", *BOUNDS}:
        raise InputError(f"it must be an object with order, trader, sell, buy, {', '.join(BOUNDS)}")
    number, sell, buy = _whole(order["order"], "its number", last + 1, 2**32), order["sell"], order["buy"]
    for token in (sell, buy):
        if not isinstance(token, str) or token not in listed:
            raise InputError(f'the token {quoted(token)} is not among the "decimals"')
    check_shape(sell, buy, has_cap=order["max_sell"] is not None or order["max_buy"] is not None)
    bounds = (None if order[name] is None else digits_of(to_decimal(order[name], name), name) for name in BOUNDS)
    builder.add_written(number, "", str(order["trader"]), sell, buy, *bounds)
    return number


def _whole(value: object, what: str, least: int, most: int) -> int:
    if not re.fullmatch(r"[0-9]{1,10}", str(value)) or not least <= int(str(value)) <= most:
        raise InputError(f"{what} must be a whole number from {least} to {most}, not {quoted(value)}")
    return int(str(value))


def _share(document: Mapping[str, Any], name: str) -> Fraction:
    if document.get(name) is None:
        raise InputError(f'"{name}" is missing')
    return Fraction(to_decimal(document[name], name))
