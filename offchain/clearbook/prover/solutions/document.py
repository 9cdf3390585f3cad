"""Reads a solution's JSON document, which anyone may have written."""

import numbers
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from clearbook.errors import InputError
from clearbook.files.json_text import parse_json
from clearbook.files.text import read_text
from clearbook.orders.amounts import EXACT
from clearbook.orders.batch import Batch
from clearbook.prover.check import Clearing
from clearbook.prover.solutions.solution import Solution, no_such_order
from clearbook.quoting import escaped, quoted

SolutionSource: TypeAlias = Solution | Mapping[str, Any] | str | os.PathLike[str]

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,15})?", re.ASCII)
_INTEGER = re.compile(r"-?\d{1,18}", re.ASCII)
_MOST_DIGITS = 1_000
# A limit spans under 140 decades, and a chain of limits has fewer links than there are tokens.
_DECADES_PER_TOKEN = 140


def read_clearing(source: SolutionSource, batch: Batch, *, also: Sequence[int] = ()) -> Clearing:
    """Only `prices`, `ranks` and `orders` are read. A token that neither an order nor `also` names may be missing."""
    with _opened(source) as document:
        prices, ranks = _prices(_member(document, "prices"), batch), _member(document, "ranks")
        for token in [*np.union1d(batch.sell, batch.buy).tolist(), *also]:
            name = batch.tokens[token].name
            if token not in prices or name not in ranks:
                raise InputError(f"{escaped(name)} has no {'rank' if token in prices else 'price'}")
        clearing = Clearing(
            [prices.get(token, Decimal(1)) for token in range(len(batch.tokens))],
            [_integer(ranks.get(token.name, 0), f"the rank of {escaped(token.name)}") for token in batch.tokens],
            np.zeros(len(batch), dtype=object),
            np.zeros(len(batch), dtype=object),
        )
        _fill(clearing, document.get("orders"), batch)
        return clearing


def read_previous(source: SolutionSource, batch: Batch) -> tuple[dict[int, Decimal], dict[int, str]]:
    """By token, the price of an atom and any rank that it had, from a solution of any batch or from prices alone."""
    if isinstance(source, Solution):
        source = {"prices": source.prices, "ranks": source.ranks}
    with _opened(source) as document:
        if not isinstance(document.get("prices"), Mapping):
            prices = _prices(_respelt(document, batch), batch)
            if prices or isinstance(source, Mapping):
                return prices, {}
        prices, ranks = _prices(_respelt(_member(document, "prices"), batch), batch), document.get("ranks")
        ranks = _respelt(ranks, batch) if isinstance(ranks, Mapping) else {}
        return prices, {token: quoted(ranks.get(batch.tokens[token].name)) for token in prices if ranks}


def _respelt(stated: Mapping[str, Any], batch: Batch) -> dict[str, Any]:
    """A name that is no token's stands for the one token that has it in another letter case."""
    counts = Counter(token.name.casefold() for token in batch.tokens)
    names = {token.name.casefold(): token.name for token in batch.tokens if counts[token.name.casefold()] == 1}
    return {names.get(key.casefold(), key): each for key, each in stated.items() if isinstance(key, str)} | dict(stated)


@contextmanager
def _opened(source: SolutionSource) -> Iterator[Mapping[str, Any]]:
    """Puts the document's name before whatever is found wrong with it."""
    name, document = "the solution", source.to_dict() if isinstance(source, Solution) else source
    if isinstance(source, str | os.PathLike):
        name = escaped(Path(source).name)
        document = parse_json(read_text(Path(source), holds="the solution", form="JSON"), name)
    if not isinstance(document, Mapping):
        raise InputError(f"{name} is not an object with prices, ranks and orders; give what `solve --json` prints")
    try:
        yield document
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def _member(document: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    member = document.get(key)
    if not isinstance(member, Mapping):
        raise InputError(
            f'"{key}" must be there, as an object by token; give what `solve --json` prints for one method'
        )
    return member


def _prices(stated: Mapping[str, Any], batch: Batch) -> dict[int, Decimal]:
    prices = {}
    for index, token in enumerate(batch.tokens):
        if token.name in stated:
            what = f"the price of {escaped(token.name)}"
            price = _number(stated[token.name], what, batch)
            if price <= 0:
                raise InputError(f"{what} is {quoted(stated[token.name])}; it must be above zero")
            prices[index] = EXACT.scaleb(price, -token.decimals)
    return prices


def _fill(clearing: Clearing, orders: object, batch: Batch) -> None:
    if not isinstance(orders, list | tuple):
        raise InputError('"orders" must be there, as a list of those that trade')
    indexes = {number: index for index, number in enumerate(batch.numbers.tolist())}
    listed = set()
    for position, entry in enumerate(orders, 1):
        if not isinstance(entry, Mapping) or not entry.keys() >= {"order", "sold", "bought"}:
            raise InputError(f'entry {position} of "orders" must be an object with order, sold and bought')
        number = _integer(entry["order"], f"the order of entry {position}")
        if number not in indexes:
            raise no_such_order(batch, str(number))
        if number in listed:
            raise InputError(f"order {number} is listed more than once")
        listed.add(number)
        index = indexes[number]
        clearing.sold[index] = _atoms(entry["sold"], f"what order {number} sold", batch, batch.sell[index])
        clearing.bought[index] = _atoms(entry["bought"], f"what order {number} bought", batch, batch.buy[index])


def _atoms(value: object, what: str, batch: Batch, token: int) -> int:
    name, decimals, _, _ = batch.tokens[token]
    atoms, parts = EXACT.scaleb(_number(value, what, batch), decimals).as_integer_ratio()
    if atoms < 0:
        raise InputError(f"{what} is {quoted(value)}; it must not be negative")
    if parts != 1:
        raise InputError(
            f"{what} is {quoted(value)}, not a whole number of atoms; {escaped(name)} has {decimals} decimals"
        )
    return atoms


def _number(value: object, what: str, batch: Batch) -> Decimal:
    """Bounded, so that no document can make the check's integers too large to work with."""
    text = str(Decimal(value) if type(value) is int else value).strip()
    if not isinstance(value, str | Decimal | numbers.Real) or not _NUMBER.fullmatch(text):
        raise InputError(f"{what} is {quoted(value)}, which is not a number; write it like 1234.5")
    number, decades = EXACT.normalize(Decimal(text)), _MOST_DIGITS + _DECADES_PER_TOKEN * len(batch.tokens)
    if abs(number.adjusted()) > decades:
        raise InputError(f"{what} is {quoted(value)}; it must lie between 1e-{decades} and 1e{decades}")
    if len(text) > _MOST_DIGITS and len(number.as_tuple().digits) > decades:
        raise InputError(f"{what} has more than {decades:,} digits")
    return number


def _integer(value: object, what: str) -> int:
    text = str(Decimal(value) if type(value) is int else value).removesuffix(".0")
    if not _INTEGER.fullmatch(text):
        raise InputError(f"{what} is {quoted(value)}; it must be a whole number of at most 18 digits")
    return int(text)
