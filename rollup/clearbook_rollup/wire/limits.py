"""Limit prices, in units bought for each unit sold, as codes that sort as the prices do.

The code 2219900 is the power 22 and the digits 19900, and stands for `19900 * 10^22 / 10^24`, which is 199.
"""

import math
from fractions import Fraction

from clearbook.errors import OffGrid

_PLACES = 24
SCALE: int = 10**_PLACES
PER_POWER, LEAST_DIGITS, POWERS = 100_000, 10_000, 40
HIGHEST = POWERS * PER_POWER - 1

_TENS: list[int] = [10**power for power in range(POWERS)]
_BEYOND = PER_POWER * _TENS[-1]


def is_valid(code: int) -> bool:
    return code <= HIGHEST and code % PER_POWER >= LEAST_DIGITS


def scaled(code: int) -> int:
    """The price times `SCALE`."""
    return code % PER_POWER * _TENS[code // PER_POWER]


def price(code: int) -> Fraction:
    return Fraction(scaled(code), SCALE)


def mantissa_and_exponent(code: int) -> tuple[int, int]:
    """The price as five digits and a power of ten."""
    return code % PER_POWER, code // PER_POWER - _PLACES


def rounded_down(scaled_price: int) -> int:
    """The highest code at or below a price times `SCALE`, or 0 if there is none."""
    if scaled_price < LEAST_DIGITS:
        return 0
    if scaled_price >= _BEYOND:
        return HIGHEST
    power = len(str(scaled_price)) - 5
    return power * PER_POWER + scaled_price // _TENS[power]


def rounded_up(limit: Fraction) -> int:
    """The lowest code at or above a price, so that the offer never trades below it."""
    if not price(LEAST_DIGITS) <= limit <= price(HIGHEST):
        raise OffGrid("the rollup takes minimum prices from 1e-20 to under 1e20 units for each unit")
    code = rounded_down(math.floor(limit * SCALE))
    if price(code) == limit:
        return code
    return code + 1 if is_valid(code + 1) else code + 1 + LEAST_DIGITS
