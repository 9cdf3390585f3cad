"""Walther's baskets (§4.3) and amounts that depend on the price (§4.4), with an exact check that knows them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction
from functools import reduce

import numpy as np

from clearbook.orders.amounts import EXACT
from clearbook.orders.batch import Batch, BatchToken, integers
from clearbook.prover.check import Breach, Clearing, Rules, Verdict, check


@dataclass(frozen=True, kw_only=True)
class Extensions:
    baskets: Mapping[int, Mapping[int, Decimal]] = field(default_factory=dict)
    """Orders trade a basket as if it were a token. For each, the atoms of its members that are in one atom of it."""
    slopes: Mapping[int, tuple[Fraction, Fraction]] = field(default_factory=dict)
    """By order: it sells at most `slope * price[buy] / price[sell] + intercept` atoms (29)."""

    def basket_price(self, basket: int, prices: Sequence[Decimal]) -> Decimal:
        """The sum of its members' prices, by their amounts (Walther's equation 27)."""
        return reduce(EXACT.add, (EXACT.multiply(atoms, prices[n]) for n, atoms in self.baskets[basket].items()))

    def batch_at(self, batch: Batch, prices: Sequence[Decimal]) -> Batch:
        """With the `max_sell` that each order has at these prices."""
        if not self.slopes:
            return batch
        max_sell = batch.max_sell.copy()
        for index, (slope, intercept) in self.slopes.items():
            cost = Fraction(prices[batch.buy[index]]) / Fraction(prices[batch.sell[index]])
            cap = max(math.floor(slope * cost + intercept), 0)
            max_sell[index] = cap if max_sell[index] is None else min(cap, max_sell[index])
        return replace(batch, max_sell=max_sell)

    def unpacked(self, token: int) -> Mapping[int, Fraction]:
        """The atoms of real tokens in an atom of this one."""
        return {member: Fraction(atoms) for member, atoms in self.baskets.get(token, {token: 1}).items()}

    def surplus(self, batch: Batch, clearing: Clearing) -> list[Fraction]:
        """By token, the atoms that are sold and not bought, with every basket unpacked."""
        surplus = [Fraction(0)] * len(batch.tokens)
        for token in range(len(batch.tokens)):
            net = clearing.sold[batch.sell == token].sum() - clearing.bought[batch.buy == token].sum()
            for member, atoms in self.unpacked(token).items():
                surplus[member] += net * atoms
        return surplus

    def check(self, batch: Batch, rules: Rules, clearing: Clearing) -> Verdict:
        """The four rules. A basket must also cost what its members do, and rule 3 counts what is in it."""
        batch = self.batch_at(batch, clearing.prices)
        if not self.baskets:
            return check(batch, rules, clearing)
        for basket in self.baskets:
            if clearing.prices[basket] != self.basket_price(basket, clearing.prices):
                return Verdict(Breach(1, "basket", token=basket))
        supplied, its_clearing = _with_ample_supply(batch, clearing)
        verdict = check(supplied, rules, its_clearing)
        short = [token for token, atoms in enumerate(self.surplus(batch, clearing)) if atoms < 0]
        return Verdict(Breach(3, "unpacked", token=short[0])) if short and not verdict.unsafe else verdict


def _with_ample_supply(batch: Batch, clearing: Clearing) -> tuple[Batch, Clearing]:
    """Adds a gift of each token, so that the usual check gets past its own rule 3 and judges the other three.

    A gift is a filled order for a token so dear that it buys none.
    """
    count, giver, gift = len(batch.tokens), len(batch.traders), int(clearing.bought.sum()) + 1
    tokens = np.arange(count)

    def more(column: np.ndarray, value: int | None) -> np.ndarray:  # type: ignore[type-arg]
        return np.concatenate([column, integers([value] * count).astype(column.dtype)])

    funds = {(giver, token): gift for token in range(count)}
    supplied = replace(
        batch,
        tokens=[*batch.tokens, *[BatchToken("", 0)] * count],
        numbers=more(batch.numbers, 0),
        owner=more(batch.owner, giver),
        sell=np.concatenate([batch.sell, tokens]),
        buy=np.concatenate([batch.buy, tokens + count]),
        max_sell=more(batch.max_sell, gift),
        max_buy=more(batch.max_buy, None),
        limit_numerator=more(batch.limit_numerator, 0),
        limit_denominator=more(batch.limit_denominator, 1),
        balances=None if batch.balances is None else {**batch.balances, **funds},
    )
    prices = [*clearing.prices, *(EXACT.multiply(price, gift + 1) for price in clearing.prices)]
    return supplied, Clearing(prices, [*clearing.ranks] * 2, more(clearing.sold, gift), more(clearing.bought, 0))
