"""The order form of a multi-token market, and the sentences about an order."""

from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from clearbook.errors import InputError
from clearbook.orders.amounts import plain
from clearbook.venues.multi.backend import MultiTokenBackend
from clearbook.venues.multi.builder import OrderBuilder
from clearbook.venues.multi.listing import Listing
from clearbook.venues.multi.order import ChainOrder
from clearbook.venues.screen.documents import Choice, Field, Fields, Figure, Form
from clearbook.venues.screen.panels import funding_forms
from clearbook.venues.screen.typed import is_blank, number_in, rounded

_SLIPPAGE = "1%"


class Typed(NamedTuple):
    order: ChainOrder
    last_rate: Fraction | None
    chosen: Fields


def forms(listing: Listing, held: int) -> list[Form]:
    """The first `held` tokens can be deposited."""
    tokens = [Choice(token.address, name) for token, name in zip(listing.held, listing.names, strict=True)]
    listed = tokens[: len(listing.listed)]
    order = [
        Field("sell", "Sell", listed, listed[0].value),
        Field("buy", "For", listed, listed[-1].value),
        Field("amount", "Amount", unit_from=["sell"]),
        Field("price", "Lowest price", unit_from=["buy", "sell"], if_blank=f"{_SLIPPAGE} under the last"),
    ]
    return [Form("order", "Order", order), *funding_forms(tokens[:held])]


def read_order(backend: MultiTokenBackend, fields: Fields) -> Typed:
    listing, amount = backend.listing, number_in(fields, "amount")
    sell, buy = (listing.index_of(fields.get(name, ""), to_trade=True) for name in ("sell", "buy"))
    rate = None if sell == buy else backend.last_rate(sell, buy)
    price = None if is_blank(fields, "price") else number_in(fields, "price")
    if price is None and rate is None and sell != buy:
        raise InputError("these tokens have not traded of late, so give the lowest price that you accept")
    builder = OrderBuilder(listing, lambda *_: rate, _SLIPPAGE)
    order = builder.order(listing.addresses[sell], listing.addresses[buy], amount, None, price)
    return Typed(order, rate, {"price": plain(listing.min_price(order))})


def at_last_price(listing: Listing, order: ChainOrder, rate: Fraction | None) -> list[Figure]:
    """For a market whose next clearing is not worked out."""
    if rate is None:
        return []
    bought, name = listing.units[order.buy].tokens(int(order.max_sell * rate)), listing.names[order.buy]
    return [
        Figure("Last price", in_tokens(listing, order, rate), name),
        Figure("Would buy at that price", rounded(bought) if order.limit <= rate else 0, name),
    ]


def describe(listing: Listing, order: ChainOrder) -> str:
    sell, buy = listing.units[order.sell], listing.units[order.buy]
    most = f", up to {buy.show(order.max_buy)}" if order.max_buy else ""
    return f"Sell {sell.show(order.max_sell)} for at least {plain(listing.min_price(order))} {buy.symbol} each{most}"


def traded(listing: Listing, order: ChainOrder, sold: int, bought: int) -> str:
    return f"{listing.units[order.sell].show(sold)} traded for {listing.units[order.buy].show(bought)}"


def price_of(listing: Listing, order: ChainOrder, rate: Fraction) -> str:
    """`rate` is in atoms bought for each atom sold."""
    return f"{plain(in_tokens(listing, order, rate))} {listing.units[order.buy].symbol}"


def in_tokens(listing: Listing, order: ChainOrder, rate: Fraction) -> Decimal:
    return rounded(rate / listing.in_atoms(Decimal(1), order.sell, order.buy))
