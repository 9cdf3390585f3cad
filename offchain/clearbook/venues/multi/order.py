"""An order of a multi-token market in atoms, with a limit of five digits."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from clearbook.orders.batch import Batch, BatchToken, integers

WHOLE = 10**15
"""The contracts take the commission and the tolerance in parts of this."""

LOWEST_EXPONENT = -44
HIGHEST_EXPONENT = 35


class ChainOrder(NamedTuple):
    """`BatchExchange`'s `OrderView`, flat. A `max_buy` of 0 is no bound, and a cancelled order is all zero."""

    sell: int
    buy: int
    max_sell: int
    max_buy: int
    mantissa: int
    exponent: int

    @property
    def limit(self) -> Fraction:
        return self.mantissa * Fraction(10) ** self.exponent

    @property
    def limit_code(self) -> int:
        return (self.exponent - LOWEST_EXPONENT) * 90_000 + self.mantissa - 10_000


CANCELLED = ChainOrder(0, 0, 0, 0, 0, 0)


def as_batch(orders: Sequence[ChainOrder], tokens: Sequence[BatchToken]) -> Batch:
    """The orders that are not cancelled. Each one's number is one more than its index on the chain."""
    live = [(index, order) for index, order in enumerate(orders) if order.max_sell]

    def column(values: list[int]) -> Any:
        return np.array(values, dtype=np.int64)

    return Batch(
        tokens=tokens,
        traders=[""],
        numbers=column([index + 1 for index, _ in live]),
        owner=column([0] * len(live)),
        sell=column([order.sell for _, order in live]),
        buy=column([order.buy for _, order in live]),
        max_sell=integers([order.max_sell for _, order in live]),
        max_buy=integers([order.max_buy or None for _, order in live]),
        limit_numerator=integers([order.mantissa * 10 ** max(order.exponent, 0) for _, order in live]),
        limit_denominator=integers([10 ** max(-order.exponent, 0) for _, order in live]),
    )
