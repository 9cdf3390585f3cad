"""Reads an instance of Gnosis Protocol v1. It counts in atoms, and knows tokens by their ids."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import Any, cast

from clearbook.errors import InputError, OrderFileError
from clearbook.files.builder import BatchBuilder, Funds, as_id
from clearbook.files.formats.kinds import InstanceFormat
from clearbook.input_limits import MAX_CELL_LENGTH, PastLimit
from clearbook.orders.amounts import Number, plain, to_atoms, to_decimal
from clearbook.orders.batch import Batch, BatchToken
from clearbook.orders.multi_token import check_shape
from clearbook.quoting import quoted


class GnosisInstance(InstanceFormat):
    def read(self, decimals: Mapping[str, int] | None, balances: Funds | None) -> Batch:
        instance, name = self.document, self.name
        if decimals:
            raise InputError(f"{name} counts in atoms, so decimals do not apply; leave them out")
        if not isinstance(instance, Mapping) or not isinstance(instance.get("orders"), list | tuple):
            raise OrderFileError(
                [f'{name} has no list of "orders"; give a Gnosis v1 instance, or a row for each order']
            )
        if "prices" in instance and "ranks" in instance:
            raise OrderFileError([f"{name} is a solution; give the orders in its place"])
        builder, problems = BatchBuilder(), []
        try:
            for token in _tokens(instance.get("tokens")):
                builder.declare(token)
            for number, order in enumerate(instance["orders"], 1):
                try:
                    _add(builder, number, order)
                except InputError as error:
                    problems.append(f"{name}, order {number}: {error}")
                    if isinstance(error, PastLimit):
                        break
            fee = instance.get("fee")
            if fee is None or (isinstance(fee, str | int | list) and not fee):
                fee = {}
            commission = _commission(fee)
            names = [token.name for token in builder.tokens]
            stated = [
                as_id(each, "the reference token")
                for each in (instance.get("refToken"), fee.get("token"))
                if each is not None
            ]
            batch = builder.build(
                balances=instance.get("accounts") if balances is None else balances,
                commission=commission,
                reference=next((names.index(each) for each in stated if each in names), None),
            )
        except InputError as error:
            problems.append(f"{name}: {error}")
        if problems:
            raise OrderFileError(problems)
        return batch


def _tokens(listed: object) -> Iterator[BatchToken]:
    """Aliases and decimals only label tables, so any that are unusable are left aside."""
    if not isinstance(listed, Mapping | list | tuple | None):
        raise InputError('"tokens" must be a list of ids, or a map from ids')
    for key in listed or ():
        details = listed[key] if isinstance(listed, Mapping) else None
        alias, places = (details.get("alias"), details.get("decimals")) if isinstance(details, Mapping) else ("", "")
        yield BatchToken(
            _id(key, "a token"),
            0,
            alias if isinstance(alias, str) and 0 < len(alias) <= MAX_CELL_LENGTH else None,
            _places(places),
        )


def _places(value: object) -> int | None:
    with suppress(InputError):
        if 0 <= (places := to_decimal(cast(Number, value))) < 100 and places == int(places):
            return int(places)
    return None


def _add(builder: BatchBuilder, number: int, order: object) -> None:
    if not isinstance(order, Mapping):
        raise InputError("this is not an object")
    for key in ("accountID", "sellToken", "buyToken", "sellAmount", "buyAmount"):
        if order.get(key) is None:
            raise InputError(f"{key} is missing")
    trader, sell, buy = (_id(order[key], key) for key in ("accountID", "sellToken", "buyToken"))
    check_shape(sell, buy, has_cap=True)
    offered, asked = (to_atoms(order[key], 0, what=key, symbol="an atom") for key in ("sellAmount", "buyAmount"))
    sell_index, buy_index = builder.declare(BatchToken(sell, 0)), builder.declare(BatchToken(buy, 0))
    builder.add(number, trader, sell_index, buy_index, offered, None, (asked, offered) if asked and offered else (0, 1))


def _id(value: object, what: str) -> str:
    if not isinstance(value, str | int) or value == "":
        raise InputError(f"{what} is {quoted(value)}; give an id")
    return as_id(value, what)


def _commission(fee: Any) -> Fraction | None:
    if not isinstance(fee, Mapping):
        raise InputError('"fee" must be an object, such as {"token": "T0000", "ratio": 0.001}')
    if fee.get("ratio") is None:
        return None
    ratio = to_decimal(fee["ratio"], "the fee's ratio")
    if not 0 <= ratio < 1:
        raise InputError(f"the fee's ratio {plain(ratio)} must be at least 0 and under 1")
    return Fraction(ratio)
