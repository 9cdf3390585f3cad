"""Orders across many tokens, as columns in atoms."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indexes: TypeAlias = NDArray[np.int64]
Integers: TypeAlias = NDArray[np.object_]
"""Python's own integers, which have no limit."""


class BatchToken(NamedTuple):
    name: str
    """Its key in a solution."""
    decimals: int
    """Those of the source's amounts and prices: 0 if it counts in atoms."""
    alias: str | None = None
    alias_decimals: int | None = None
    """What people call a token that the source knows by an id, and the decimals in which they count it."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Batch:
    """Each array has an entry for each order, in the order of placement. No order buys the token that it sells."""

    tokens: Sequence[BatchToken]
    traders: Sequence[str]
    numbers: Indexes
    """Rising. Each order's position in its source, from 1."""
    owner: Indexes
    sell: Indexes
    buy: Indexes
    max_sell: Integers
    max_buy: Integers
    """None for no bound. An order has at least one of the two, and each is under 2^256."""
    limit_numerator: Integers
    limit_denominator: Integers
    """The least atoms bought for each atom sold. 0 / 1 for a market order."""
    balances: Mapping[tuple[int, int], int] | None = None
    """By owner and token; a missing entry is zero. None if every order is funded."""
    commission: Fraction | None = None
    tolerance: Fraction | None = None
    """The source's own, if it states them."""
    reference: int | None = None
    """The token that the source counts prices in, if it has one."""

    rough_sell: Floats = field(init=False, repr=False)
    rough_buy: Floats = field(init=False, repr=False)
    rough_limit: Floats = field(init=False, repr=False)
    """The nearest floats, for the search. No bound is infinity. Rounding never reverses the order of two limits."""

    def __post_init__(self) -> None:
        for name, exact in (("rough_sell", self.max_sell), ("rough_buy", self.max_buy)):
            object.__setattr__(self, name, np.nan_to_num(exact.astype(np.float64), nan=np.inf))
        object.__setattr__(self, "rough_limit", (self.limit_numerator / self.limit_denominator).astype(np.float64))

    def __len__(self) -> int:
        return len(self.numbers)

    def __repr__(self) -> str:
        return f"<Batch of {len(self):,} orders on {len(self.tokens):,} tokens>"


def integers(values: Sequence[Any]) -> Integers:
    column = np.empty(len(values), dtype=object)
    column[:] = values
    return column
