"""A block's solution: a price and a rank for each token, and an amount for each pair that trades.

On the wire: the number of trades (2 bytes), the valuations, then the trades. Bytes after those are ignored.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from clearbook.venues.multi.order import WHOLE
from clearbook_rollup.wire import limits
from clearbook_rollup.wire.parameters import MAX_AMOUNT, Parameters

PRICE_DIGITS = 12
COUNT_BYTES, VALUATION_BYTES, TRADE_BYTES = 2, 8, 10

_IN_PURCHASES = 0x80
"""A bit of a trade's `buy` byte."""

_WIDEST_GAP = 22
"""Exponents further apart give a rate beyond every limit, and any such rate acts as this one does."""


class Valuation(NamedTuple):
    """One unit's price is `mantissa * 10^exponent`."""

    mantissa: int
    exponent: int
    rank: int

    @property
    def price(self) -> Decimal:
        return Decimal(f"{self.mantissa}e{self.exponent}")

    @property
    def is_well_formed(self) -> bool:
        return 10 ** (PRICE_DIGITS - 1) <= self.mantissa < 10**PRICE_DIGITS  # type: ignore[no-any-return]

    def encode(self) -> bytes:
        return self.mantissa.to_bytes(5) + self.exponent.to_bytes(2, signed=True) + bytes([self.rank])

    @classmethod
    def decode(cls, data: bytes) -> "Valuation":
        return cls(int.from_bytes(data[:5]), int.from_bytes(data[5:7], signed=True), data[7])


class Trade(NamedTuple):
    """The pair's offers sell `amount` between them, in the order of their keys. A flag may change the last unit."""

    sell: int
    buy: int
    amount: int
    withholds: bool = False
    """The last unit buys nothing. That lets any solution in fractions be rounded to a valid one."""
    in_purchases: bool = False
    """`amount` is what the offers buy, and they sell up to the unit that would pass it. That unit buys part of its due.

    Where one unit sold buys many, this keeps the rounding to two units of each token. Version 1 does not have it.
    """

    def is_well_formed(self, parameters: Parameters) -> bool:
        return not self.in_purchases or (parameters.version > 1 and not self.withholds)

    @property
    def shorts_last_unit(self) -> bool:
        """Whether the last unit sold may buy less than the rate."""
        return self.withholds or self.in_purchases

    def totals(self, rate: "Rate") -> tuple[int, int]:
        """What the pair's offers sell, and the most that they buy."""
        if self.in_purchases:
            return rate.sold_rounded_up(self.amount + 1), self.amount
        return self.amount, rate.bought_rounded_down(self.amount - self.withholds)

    def encode(self) -> bytes:
        buy = self.buy | self.in_purchases * _IN_PURCHASES
        return bytes([self.sell, buy]) + (self.withholds << 63 | self.amount).to_bytes(8)

    @classmethod
    def decode(cls, data: bytes) -> "Trade":
        word = int.from_bytes(data[2:TRADE_BYTES])
        return cls(data[0], data[1] % _IN_PURCHASES, word & MAX_AMOUNT, word > MAX_AMOUNT, data[1] >= _IN_PURCHASES)


@dataclass(frozen=True)
class Solution:
    valuations: Sequence[Valuation]
    trades: Sequence[Trade]
    """In the order of their pairs."""

    def encode(self) -> bytes:
        parts = [each.encode() for each in self.valuations] + [each.encode() for each in self.trades]
        return len(self.trades).to_bytes(COUNT_BYTES) + b"".join(parts)

    @classmethod
    def decode(cls, data: bytes, tokens: int) -> "Solution | None":
        if (header := decode_header(data, len(data), tokens)) is None:
            return None
        count, valuations = header
        starts = range(header_bytes(tokens), header_bytes(tokens) + count * TRADE_BYTES, TRADE_BYTES)
        return cls(valuations, tuple(Trade.decode(data[start : start + TRADE_BYTES]) for start in starts))


def header_bytes(tokens: int) -> int:
    return COUNT_BYTES + tokens * VALUATION_BYTES


def decode_header(data: bytes, length: int, tokens: int) -> tuple[int, tuple[Valuation, ...]] | None:
    """The number of trades and the valuations, or None if a price is malformed or a message this long is cut short."""
    count = int.from_bytes(data[:COUNT_BYTES])
    if length < header_bytes(tokens) + count * TRADE_BYTES:
        return None
    starts = range(COUNT_BYTES, header_bytes(tokens), VALUATION_BYTES)
    valuations = tuple(Valuation.decode(data[start : start + VALUATION_BYTES]) for start in starts)
    return (count, valuations) if all(each.is_well_formed for each in valuations) else None


class Rate(NamedTuple):
    """Units bought for each unit sold, after the commission. Both parts are under 10^49."""

    numerator: int
    denominator: int

    @classmethod
    def between(cls, parameters: Parameters, sell: Valuation, buy: Valuation) -> "Rate":
        gap = min(max(sell.exponent - buy.exponent, -_WIDEST_GAP), _WIDEST_GAP)
        numerator, denominator = sell.mantissa * (WHOLE - parameters.commission), buy.mantissa * WHOLE
        return cls(numerator * 10**gap, denominator) if gap >= 0 else cls(numerator, denominator * 10**-gap)

    def bought_rounded_down(self, sold: int) -> int:
        return sold * self.numerator // self.denominator

    def sold_rounded_up(self, bought: int) -> int:
        """The least sale that buys this much."""
        return -(-bought * self.denominator // self.numerator)

    def highest_allowed(self) -> int:
        """The highest limit that may trade: `limit <= rate`."""
        return limits.rounded_down(self.numerator * limits.SCALE // self.denominator)

    def highest_forced(self, parameters: Parameters) -> int:
        """The highest limit that must trade: `limit < (1 - tolerance) * rate`."""
        floor = self.numerator * (WHOLE - parameters.tolerance) * (limits.SCALE // WHOLE)
        return limits.rounded_down((floor - 1) // self.denominator)
