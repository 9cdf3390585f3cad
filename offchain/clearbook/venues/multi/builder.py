"""Orders as people give them, turned into the contract's. Nothing is sent here."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache
from typing import TypeAlias

from clearbook.chain.addresses import Addressable
from clearbook.errors import InputError, OrderFileError, Refused
from clearbook.orders.amounts import Number, to_decimal, to_positive
from clearbook.orders.limit import LimitOrder, OrderType, Side
from clearbook.orders.multi_token import BatchOrder
from clearbook.venues.multi.listing import Listing
from clearbook.venues.multi.order import ChainOrder

Row: TypeAlias = BatchOrder | LimitOrder


class OrderBuilder:
    """Make one for each call of the client, since it caches the last prices."""

    def __init__(
        self, listing: Listing, last_rate: Callable[[int, int], Fraction | None], slippage: Number | None
    ) -> None:
        self._listing = listing
        self._last_rate = cache(last_rate)
        self._slippage = None if slippage is None else read_slippage(slippage)

    def order(
        self,
        sell: Addressable,
        buy: Addressable,
        max_sell: Number | None,
        max_buy: Number | None,
        min_price: Number | None,
        price: Number | None = None,
    ) -> ChainOrder:
        listing = self._listing
        sells, buys = self._pair(sell, buy)
        caps = [
            None if amount is None else listing.units[index].atoms(to_positive(amount, what), what)
            for index, amount, what in ((sells, max_sell, "max_sell"), (buys, max_buy, "max_buy"))
        ]
        if caps == [None, None]:
            raise InputError("the order has no bound; give max_sell, max_buy or both")
        if min_price is None:
            limit = self._market_limit(sells, buys, price)
        else:
            limit = listing.in_atoms(to_positive(min_price, "min_price"), sells, buys)
        return listing.terms.order(sells, buys, caps[0], caps[1], limit)

    def rows(self, rows: Sequence[Row], base: Addressable | None, quote: Addressable | None) -> list[ChainOrder]:
        """One `OrderFileError` lists all the bad rows."""
        pair = (0, 0)
        if any(isinstance(row, LimitOrder) for row in rows):
            if (base is None or quote is None) and not {"BASE", "QUOTE"} <= set(self._listing.names):
                raise InputError("these are bids and asks, which name no tokens; give the base and the quote")
            pair = self._pair(base or "BASE", quote or "QUOTE")
        orders, problems = [], []
        for row in rows:
            try:
                if isinstance(row, LimitOrder):
                    orders.append(self._limit_order(row, *pair))
                else:
                    orders.append(self.order(row.sell, row.buy, row.max_sell, row.max_buy, row.min_price))
            except (InputError, Refused) as error:
                problems.append(f"{row.origin}: {error}")
        if problems:
            raise OrderFileError(problems)
        return orders

    def _pair(self, first: Addressable, second: Addressable) -> tuple[int, int]:
        one, other = (self._listing.index_of(token, to_trade=True) for token in (first, second))
        if one == other:
            raise InputError(f"the order sells {self._listing.names[one]} for itself; name two tokens")
        return one, other

    def _limit_order(self, row: LimitOrder, base: int, quote: int) -> ChainOrder:
        if row.type is not OrderType.LIMIT:
            raise InputError(f"type {row.type} needs an order book; use the book venue, or a limit order")
        amount = self._listing.units[base].atoms(row.amount)
        price = self._listing.in_atoms(to_positive(row.price, "price"), base, quote)
        if row.side is Side.ASK:
            return self._listing.terms.order(base, quote, amount, None, price)
        return self._listing.terms.bid(base, quote, amount, price)

    def _market_limit(self, sell: int, buy: int, price: Number | None) -> Fraction:
        if self._slippage is None:
            raise InputError(
                "an order with no limit could be bought for dust; give a min_price, or a slippage such as 0.01"
            )
        if price is not None:
            rate = self._listing.in_atoms(to_positive(price, "price"), sell, buy)
        elif (last := self._last_rate(sell, buy)) is not None:
            rate = last
        else:
            sold, bought = self._listing.names[sell], self._listing.names[buy]
            raise InputError(
                f"no recent batch traded {sold} for {bought}, so a market order has no price to start from; "
                f"give a min_price, or the price that you expect, in {bought} for each {sold}"
            )
        return rate * (1 - self._slippage)


def read_slippage(slippage: Number) -> Fraction:
    """A share, or text with a percent sign."""
    is_percent = isinstance(slippage, str) and slippage.rstrip().endswith("%")
    with suppress(InputError):
        number = to_decimal(str(slippage).rstrip()[:-1] if is_percent else slippage)
        if 0 <= (share := Fraction(number) / (100 if is_percent else 1)) < 1:
            return share
    raise InputError(f"slippage {str(slippage)[:40]} must be a share from 0 to under 100%; write it like 1% or 0.01")


def require_one_limit(min_price: Number | None, slippage: Number | None, price: Number | None) -> None:
    if min_price is not None and (slippage is not None or price is not None):
        raise InputError("slippage and price are for an order with no min_price; give one or the other")
