"""Reads an instance of Gnosis Protocol v1. It counts in atoms, and knows tokens by their ids."""

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction
from typing import Any

from clearbook.errors import InputError, OrderFileError
from clearbook.files.builder import BatchBuilder, Funds, as_id
from clearbook.files.formats.instances import listed_tokens, read_id
from clearbook.files.formats.kinds import InstanceFormat
from clearbook.input_limits import PastLimit
from clearbook.orders.amounts import plain, to_atoms, to_decimal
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
                [f'{name} has no list of "orders"; give a Gnosis v1 or CoW auction, or a row for each order']
            )
        if "prices" in instance and "ranks" in instance:
            raise OrderFileError([f"{name} is a solution; give the orders in its place"])
        builder, problems = BatchBuilder(), []
        try:
            for token in listed_tokens(instance.get("tokens")):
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
                balances=_whole_balances(instance.get("accounts")) if balances is None else balances,
                commission=commission,
                reference=next((names.index(each) for each in stated if each in names), None),
            )
        except InputError as error:
            problems.append(f"{name}: {error}")
        if problems:
            raise OrderFileError(problems)
        return batch


def _add(builder: BatchBuilder, number: int, order: object) -> None:
    if not isinstance(order, Mapping):
        raise InputError("this is not an object")
    for key in ("accountID", "sellToken", "buyToken", "sellAmount", "buyAmount"):
        if order.get(key) is None:
            raise InputError(f"{key} is missing")
    trader, sell, buy = (read_id(order[key], key) for key in ("accountID", "sellToken", "buyToken"))
    check_shape(sell, buy, has_cap=True)
    offered, asked = (_atoms(order[key], key) for key in ("sellAmount", "buyAmount"))
    limit = (asked.numerator * offered.denominator, offered.numerator * asked.denominator)
    sell_index, buy_index = builder.declare(BatchToken(sell, 0)), builder.declare(BatchToken(buy, 0))
    builder.add(number, trader, sell_index, buy_index, int(offered), None, limit if asked and offered else (0, 1))


def _atoms(value: Any, what: str) -> int | Fraction:
    """Gnosis's solvers write an amount that they have scaled as a fraction, such as `20000000/3`."""
    if not isinstance(value, Fraction) and not (isinstance(value, str) and "/" in value):
        return to_atoms(value, 0, what=what, symbol="an atom")
    parts = value.as_integer_ratio() if isinstance(value, Fraction) else value.split("/", 1)
    numerator, denominator = (to_atoms(part, 0, what=what, symbol="an atom") for part in parts)
    if not denominator:
        raise InputError(f"{what} {quoted(value)} divides by zero")
    return Fraction(numerator, denominator)


def _whole_balances(accounts: Any) -> Any:
    """A fraction of an atom cannot be sold. Whatever is malformed is left for the builder to name."""

    def whole(amount: Any) -> Any:
        return int(_atoms(amount, "a balance")) if isinstance(amount, str) and "/" in amount else amount

    if not isinstance(accounts, Mapping):
        return accounts
    return {
        owner: {token: whole(amount) for token, amount in held.items()} if isinstance(held, Mapping) else held
        for owner, held in accounts.items()
    }


def _commission(fee: Any) -> Fraction | None:
    if not isinstance(fee, Mapping):
        raise InputError('"fee" must be an object, such as {"token": "T0000", "ratio": 0.001}')
    if fee.get("ratio") is None:
        return None
    is_fraction = isinstance(fee["ratio"], str) and "/" in fee["ratio"]
    ratio = (_atoms if is_fraction else to_decimal)(fee["ratio"], "the fee's ratio")
    if not 0 <= ratio < 1:
        shown = plain(ratio) if isinstance(ratio, Decimal) else ratio
        raise InputError(f"the fee's ratio {shown} must be at least 0 and under 1")
    return Fraction(ratio)
