"""Gathers orders, one at a time, into the columns of a `Batch`."""

from array import array
from collections import defaultdict
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import count
from typing import TypeAlias
from unicodedata import normalize

import numpy as np

from clearbook.errors import InputError
from clearbook.input_limits import MAX_BATCH_TOKENS, MAX_CELL_LENGTH, MAX_DIGITS, PastLimit
from clearbook.orders.amounts import POWERS, Digits, Number, from_atoms, to_atoms
from clearbook.orders.batch import Batch, BatchToken, Indexes, Integers, integers
from clearbook.orders.terms import MAX_DECIMALS
from clearbook.quoting import escaped, quoted

Funds: TypeAlias = Mapping[str, Mapping[str, Number]]
"""By trader, then by token."""

DEFAULT_DECIMALS = 18

_TOO_MANY_ATOMS = 2**256
_DIGITS_IN_A_WORD = 18
_POWERS = integers(POWERS)


class BatchBuilder:
    def __init__(self, decimals: Mapping[str, int] | None = None) -> None:
        if not isinstance(decimals, Mapping | None):
            raise InputError('decimals must be a dict by token, such as {"USDC": 6}')
        self._decimals = {normalize("NFC", str(name)): places for name, places in (decimals or {}).items()}
        for name, places in self._decimals.items():
            if not isinstance(places, int | np.integer) or not 0 <= places <= MAX_DECIMALS:
                raise InputError(f"{name} has {quoted(places)} decimals; 0 to {MAX_DECIMALS} are supported")
        self._in_any_case = {name.casefold(): places for name, places in self._decimals.items()}
        self.tokens: list[BatchToken] = []
        self._token_indexes: dict[str, int] = {}
        self._traders: defaultdict[str, int] = defaultdict(count().__next__)
        self._indexes = array("q")
        self._parts: list[Sequence[Integers]] = []
        """Each holds the caps, numerators and denominators of some orders. Those added since are in `_amounts`."""
        self._amounts: list[int | None] = []

    def token(self, name: str) -> int:
        """A token's index. It is added if it is new."""
        if name not in self._token_indexes:
            decimals = self._decimals.get(name, self._in_any_case.get(name.casefold(), DEFAULT_DECIMALS))
            return self.declare(BatchToken(name, int(decimals)))
        return self._token_indexes[name]

    def indexes_of(self, names: Sequence[str]) -> Indexes:
        """Of tokens that have been added."""
        return np.fromiter(map(self._token_indexes.__getitem__, names), np.int64, len(names))

    def declare(self, token: BatchToken) -> int:
        """Like `token`, for a source that describes its own. The first description stands."""
        if token.name not in self._token_indexes:
            if len(self.tokens) == MAX_BATCH_TOKENS:
                raise PastLimit(f"there are over {MAX_BATCH_TOKENS:,} tokens; check the columns, or split the batch")
            self._token_indexes[token.name] = len(self.tokens)
            self.tokens.append(token)
        return self._token_indexes[token.name]

    def atoms(self, amount: Digits, token: int, what: str) -> int:
        digits, places = amount
        name, decimals, _, _ = self.tokens[token]
        if places <= decimals and (atoms := digits * POWERS[decimals - places]) < _TOO_MANY_ATOMS:
            return atoms
        return to_atoms(from_atoms(digits, places), decimals, what=what, symbol=escaped(name))

    def limit(self, price: Digits, sell: int, buy: int) -> tuple[int, int]:
        """From tokens bought for a token sold to atoms bought for an atom sold."""
        digits, places = price
        shift = self.tokens[buy].decimals - self.tokens[sell].decimals - places
        return (digits, POWERS[-shift]) if digits and shift <= 0 else (digits * POWERS[max(shift, 0)], 1)

    def add(
        self,
        number: int,
        trader: str,
        sell: int,
        buy: int,
        max_sell: int | None,
        max_buy: int | None,
        limit: tuple[int, int],
    ) -> None:
        self._indexes.fromlist([number, self._traders[trader], sell, buy])
        self._amounts += (max_sell, max_buy, *limit)

    def add_written(
        self,
        number: int,
        origin: str,
        trader: str,
        sell_name: str,
        buy_name: str,
        max_sell: Digits | None,
        max_buy: Digits | None,
        min_price: Digits | None,
    ) -> None:
        """`add` for an order in whole tokens, as a file has it."""
        sell, buy = self.token(sell_name), self.token(buy_name)
        self.add(
            number,
            trader,
            sell,
            buy,
            None if max_sell is None else self.atoms(max_sell, sell, "max_sell"),
            None if max_buy is None else self.atoms(max_buy, buy, "max_buy"),
            (0, 1) if min_price is None else self.limit(min_price, sell, buy),
        )

    def atoms_of(self, texts: Sequence[str], tokens: Indexes) -> Integers | None:
        """`atoms` for a column of plain numbers and blanks. None if one would be refused."""
        if not any(texts):
            return np.full(len(texts), None)
        places = self._decimals_of(tokens)
        filled, digits, written = _split_at_points(texts)
        if ((shift := places[filled] - written) < 0).any():
            return None
        atoms = np.full(len(texts), None)
        atoms[filled] = scaled = digits * _POWERS[shift]
        return atoms if scaled.max(initial=0) < _TOO_MANY_ATOMS else None

    def limits_of(self, texts: Sequence[str], sell: Indexes, buy: Indexes) -> tuple[Integers, Integers]:
        """`limit` for a column of plain numbers and blanks."""
        numerators, denominators = np.full(len(texts), 0, dtype=object), np.full(len(texts), 1, dtype=object)
        filled, digits, written = _split_at_points(texts)
        shift = (self._decimals_of(buy) - self._decimals_of(sell))[filled] - written
        numerators[filled] = digits * _POWERS[shift.clip(0)] if (shift > 0).any() else digits
        denominators[filled] = _POWERS[(-shift).clip(0) * digits.astype(bool)]
        return numerators, denominators

    def _decimals_of(self, tokens: Indexes) -> Indexes:
        return np.array([token.decimals for token in self.tokens], dtype=np.int64)[tokens]

    def add_columns(
        self, numbers: Sequence[int], traders: Sequence[str], sell: Indexes, buy: Indexes, *amounts: Integers
    ) -> None:
        """`add` for many orders. `amounts` are the two caps, and the limits' numerators and denominators."""
        owners = np.fromiter(map(self._traders.__getitem__, traders), np.int64, len(traders))
        places = np.arange(numbers.start, numbers.stop) if isinstance(numbers, range) else np.array(numbers, np.int64)
        self._indexes.frombytes(np.column_stack([places, owners, sell, buy]).tobytes())
        self._close_part()
        self._parts.append(amounts)

    def _close_part(self) -> None:
        self._parts.append([integers(self._amounts[column::4]) for column in range(4)])
        self._amounts = []

    def build(
        self, *, balances: Funds | None = None, commission: Fraction | None = None, reference: int | None = None
    ) -> Batch:
        numbers, owner, sell, buy = np.array(self._indexes, dtype=np.int64).reshape(-1, 4).T.copy()
        self._close_part()
        max_sell, max_buy, numerator, denominator = map(np.concatenate, zip(*self._parts, strict=True))
        return Batch(
            tokens=self.tokens,
            traders=list(self._traders),
            numbers=numbers,
            owner=owner,
            sell=sell,
            buy=buy,
            max_sell=max_sell,
            max_buy=max_buy,
            limit_numerator=numerator,
            limit_denominator=denominator,
            balances=None if balances is None else self._balances(balances),
            commission=commission,
            reference=reference,
        )

    def _balances(self, funds: Funds) -> dict[tuple[int, int], int]:
        """Those of traders and tokens that have no order do not matter."""
        if not isinstance(funds, Mapping) or not all(isinstance(held, Mapping | None) for held in funds.values()):
            raise InputError('balances go by trader and then by token, such as {"alice": {"WETH": "2"}}')
        balances = {}
        for trader, held in funds.items():
            owner = self._traders.get(as_id(trader, "a trader with balances"))
            for name, amount in (held or {}).items():
                token = self._token_indexes.get(as_id(name, "a token with a balance"))
                if owner is not None and token is not None and amount is not None:
                    what = escaped(f"the {name} balance of {trader}:")
                    decimals, symbol = self.tokens[token].decimals, escaped(str(name))
                    balances[owner, token] = to_atoms(amount, decimals, what=what, symbol=symbol)
        return balances


def _split_at_points(texts: Sequence[str]) -> tuple[Indexes, Integers, Indexes]:
    """Where the texts that are not blank stand, their digits as integers, and how many of those follow the point."""
    joined = "\n".join(texts).encode() + b"\n"
    characters = np.frombuffer(joined, np.uint8)
    ends, points = np.flatnonzero(characters == ord("\n")), np.flatnonzero(characters == ord("."))
    places = np.zeros(len(texts), np.int64)
    pointed = np.searchsorted(ends, points)
    places[pointed] = ends[pointed] - points - 1
    filled = np.flatnonzero(lengths := np.diff(ends, prepend=-1) - 1)
    bare = joined.replace(b".", b"")
    if len(filled) and lengths.max() <= _DIGITS_IN_A_WORD:
        digits = np.fromstring(bare, np.int64, sep="\n").astype(object)
    else:
        digits = np.fromiter(map(int, bare.split()), object, len(filled))
    return filled, digits, places[filled]


def as_id(value: object, what: str) -> str:
    """An accent is one character or two, depending on the system that saved it."""
    if (isinstance(value, int) and abs(value) >= 10**MAX_DIGITS) or len(text := str(value)) > MAX_CELL_LENGTH:
        raise PastLimit(f"{what} is {quoted(value)}, which is too long for an id; shorten it")
    return normalize("NFC", text)
