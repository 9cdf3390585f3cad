"""Between the search's logarithms and a solution's decimals, which may lie further apart than floats can."""

import math
from collections.abc import Mapping, Sequence
from decimal import Decimal

import numpy as np

from clearbook.orders.batch import Batch, Floats

_LOG_TEN = math.log(10)


def logarithms(prices: Sequence[Decimal]) -> Floats:
    return np.array([math.log(price.scaleb(-price.adjusted())) + price.adjusted() * _LOG_TEN for price in prices])


def decimals(log_prices: Floats, digits: int) -> list[Decimal]:
    prices = []
    for power in (log_prices / _LOG_TEN).tolist():
        exponent = math.floor(power)
        mantissa, more = f"{10 ** (power - exponent):.{digits - 1}e}".split("e")
        prices.append(Decimal(f"{mantissa.rstrip('0')}e{exponent + int(more)}"))
    return prices


def anchors(batch: Batch, ranks: Sequence[int], reference: int | None) -> list[int]:
    """A token of each component, in which to count its prices. The first is the batch's reference.

    It is the token with the most orders and, among equals, the one that the first order buys.
    """
    tokens = len(batch.tokens)
    orders = (np.bincount(batch.sell, minlength=tokens) + np.bincount(batch.buy, minlength=tokens)).tolist()
    first = int(batch.buy[0]) if len(batch) else 0
    chosen: dict[int, int] = {}
    for token in sorted(range(tokens), key=lambda token: (token != reference, -orders[token], token != first)):
        chosen.setdefault(ranks[token], token)
    return list(chosen.values())


def counted_in(log_prices: Floats, ranks: Sequence[int], units: Mapping[int, Decimal]) -> Floats:
    """Scale each component so that its token in `units` has the price given there."""
    shift = np.zeros(len(units))
    for token, log_unit in zip(units, logarithms(list(units.values())), strict=True):
        shift[ranks[token]] = log_prices[token] - log_unit
    return np.asarray(log_prices - shift[list(ranks)])


def mantissa_and_exponent(price: Decimal, digits: int) -> tuple[int, int]:
    """With a mantissa of exactly this many digits. The price has no more."""
    exponent = price.adjusted() - digits + 1
    return int(price.scaleb(-exponent)), exponent
