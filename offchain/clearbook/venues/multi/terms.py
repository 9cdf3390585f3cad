"""What `BatchExchange` accepts as an order. It mirrors the contract's `place`."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Context, Decimal
from fractions import Fraction

from clearbook.errors import InputError, OffGrid, OrderTooLarge, OrderTooSmall
from clearbook.orders.amounts import plain
from clearbook.orders.terms import MAX_HOLDINGS, Unit
from clearbook.prover.check import Rules
from clearbook.venues.multi.order import HIGHEST_EXPONENT, LOWEST_EXPONENT, WHOLE, ChainOrder

MAX_TOKENS = 64

_MOST_DIGITS = 2**86 - 1
_FIVE_DIGITS_UP = Context(prec=5, rounding=ROUND_CEILING)


def least_minimum(rules: Rules) -> int:
    """In atoms. With smaller orders, rounding can leave a batch with no solution in the contract's form."""
    for name, share in (("commission", rules.commission), ("tolerance", rules.tolerance)):
        if not 0 < share <= Fraction(1, 2) or (share * WHOLE).denominator != 1:
            raise InputError(f"on chain the {name} must be above 0, at most 0.5, and have at most 15 decimals")
    return math.ceil(4 / rules.commission)


@dataclass(frozen=True)
class BatchTerms:
    units: Sequence[Unit]
    minimums: Sequence[int]
    rules: Rules

    def order(self, sell: int, buy: int, max_sell: int | None, max_buy: int | None, limit: Fraction) -> ChainOrder:
        """From atoms, and a limit in atoms for each atom, which is rounded up to five digits.

        With no `max_sell`, the order locks what `max_buy` costs at its limit.
        """
        sold = self.units[sell]
        if sell == buy:
            raise InputError(f"the order sells {sold.symbol} for itself; name two tokens")
        if limit <= 0:
            raise InputError("on chain an order needs a minimum price, or it could be bought for dust; give one")
        rounded = _FIVE_DIGITS_UP.divide(Decimal(limit.numerator), Decimal(limit.denominator))
        exponent = rounded.adjusted() - 4
        if not LOWEST_EXPONENT <= exponent <= HIGHEST_EXPONENT:
            raise OffGrid(f"the minimum price is {rounded:e} atoms for each atom; the exchange takes 1e-40 to 1e40")
        order = ChainOrder(sell, buy, 0, max_buy or 0, int(Fraction(rounded) / Fraction(10) ** exponent), exponent)

        if max_sell is None:
            if max_buy is None:
                raise InputError("the order has no bound; give max_sell, max_buy or both")
            max_sell = _neighbours(math.ceil(max_buy / order.limit))[1]
        for token, what, amount in ((sell, "sells", max_sell), (buy, "buys", max_buy)):
            if amount is not None:
                self._require_storable(self.units[token], amount)
                self._require_minimum(token, f"{what} at most", amount)
        self._require_minimum(buy, f"sells {sold.symbol} at its limit for", math.floor(max_sell * order.limit))
        if max_buy is not None and max_buy <= order.limit:
            raise OrderTooSmall(f"at its limit the order would sell under one atom of {sold.symbol}; raise max_buy")
        return order._replace(max_sell=max_sell)

    def rest_of(self, order: ChainOrder, sold: int, bought: int) -> ChainOrder:
        """What a fill leaves of an order. It raises `OrderTooSmall` if that is under a minimum."""
        max_buy = storable(order.max_buy - bought) if order.max_buy else None
        return self.order(order.sell, order.buy, storable(order.max_sell - sold), max_buy, order.limit)

    def bid(self, base: int, quote: int, amount: int, price: Fraction) -> ChainOrder:
        """For `amount` atoms of the base, at `price` atoms of the quote for each."""
        return self.order(quote, base, storable(int(amount * price)), amount, 1 / price)

    def require_room(self, token: int, atoms: int) -> None:
        """For all that a file's orders lock of a token."""
        if atoms > MAX_HOLDINGS:
            raise OrderTooLarge(f"with this order the exchange would hold 2^112 atoms of {self.units[token].symbol}")

    def _require_minimum(self, token: int, what: str, amount: int) -> None:
        if amount < self.minimums[token]:
            show = self.units[token].show
            raise OrderTooSmall(
                f"the order {what} {show(amount)}, under the minimum of {show(self.minimums[token])}; raise the amount"
            )

    @staticmethod
    def _require_storable(unit: Unit, amount: int) -> None:
        if amount > MAX_HOLDINGS:
            raise OrderTooLarge("the order is too large: the exchange holds under 2^112 atoms of a token")
        if amount not in (near := _neighbours(amount)):
            options = " or ".join(plain(unit.tokens(each)) for each in near)
            raise OffGrid(f"{unit.show(amount)} has over 25 significant digits; use {options}")


def loosest_terms(units: Sequence[Unit], rules: Rules) -> BatchTerms:
    """With the smallest minimum that the rules allow."""
    return BatchTerms(units, [least_minimum(rules)] * len(units), rules)


def storable(amount: int) -> int:
    """Rounded down to fit an order's word."""
    return _neighbours(amount)[0]


def _neighbours(amount: int) -> tuple[int, int]:
    """The nearest amounts at or below and at or above that fit an order's word."""
    step = 1
    while amount > _MOST_DIGITS * step:
        step *= 10
    return amount // step * step, -(-amount // step) * step
