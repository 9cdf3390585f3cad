"""Gathers orders, one at a time, into the columns of a `Batch`."""

from array import array
from collections.abc import Mapping
from fractions import Fraction
from typing import TypeAlias
from unicodedata import normalize

import numpy as np

from clearbook.errors import InputError
from clearbook.input_limits import MAX_BATCH_TOKENS, MAX_CELL_LENGTH, MAX_DIGITS, PastLimit
from clearbook.orders.amounts import POWERS, Digits, Number, from_atoms, to_atoms
from clearbook.orders.batch import Batch, BatchToken, integers
from clearbook.orders.terms import MAX_DECIMALS
from clearbook.quoting import escaped, quoted

Funds: TypeAlias = Mapping[str, Mapping[str, Number]]
"""By trader, then by token."""

DEFAULT_DECIMALS = 18

_TOO_MANY_ATOMS = 2**256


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
        self._traders: dict[str, int] = {}
        self._indexes = array("q")
        self._amounts: list[int | None] = []

    def token(self, name: str) -> int:
        """A token's index. It is added if it is new."""
        if name not in self._token_indexes:
            decimals = self._decimals.get(name, self._in_any_case.get(name.casefold(), DEFAULT_DECIMALS))
            return self.declare(BatchToken(name, int(decimals)))
        return self._token_indexes[name]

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
        self._indexes.fromlist([number, self._traders.setdefault(trader, len(self._traders)), sell, buy])
        self._amounts += (max_sell, max_buy, *limit)

    def build(
        self, *, balances: Funds | None = None, commission: Fraction | None = None, reference: int | None = None
    ) -> Batch:
        numbers, owner, sell, buy = np.array(self._indexes, dtype=np.int64).reshape(-1, 4).T.copy()
        max_sell, max_buy, numerator, denominator = (integers(self._amounts[column::4]) for column in range(4))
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


def as_id(value: object, what: str) -> str:
    """An accent is one character or two, depending on the system that saved it."""
    if (isinstance(value, int) and abs(value) >= 10**MAX_DIGITS) or len(text := str(value)) > MAX_CELL_LENGTH:
        raise PastLimit(f"{what} is {quoted(value)}, which is too long for an id; shorten it")
    return normalize("NFC", text)
