"""Playing an order file on a venue's model."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from clearbook.errors import CannotFill, InputError, OrderFileError, OrderTooLarge, OrderTooSmall, WouldCross
from clearbook.files.collector import collector_paused
from clearbook.files.reader import Orders, as_rows
from clearbook.orders.amounts import Number
from clearbook.orders.grid import DEFAULT_MIN_PRICE, price_from_fixed
from clearbook.orders.limit import Cancellation, LimitOrder, OrderRow
from clearbook.orders.terms import MAX_HOLDINGS, Limit, Terms, Unit
from clearbook.venues.book.model import BookModel
from clearbook.venues.call.model import CallModel
from clearbook.venues.lissy.model import LissyModel
from clearbook.venues.pair.outcome import Change, OrderOutcome, Outcome

_NOBODY = ""
"""No trader has this name."""


def preview(
    orders: Orders,
    *,
    venue: str = "call",
    base_decimals: int = 18,
    quote_decimals: int = 18,
    lot: Number | None = None,
    min_price: Number = DEFAULT_MIN_PRICE,
    round_prices: bool = False,
) -> Outcome:
    """What these orders give on a fresh market with no fee, with no chain. Claims are made in the orders' order."""
    terms = Terms.choose(
        Unit("BASE", base_decimals),
        Unit("QUOTE", quote_decimals),
        lot=lot,
        min_price=min_price,
        continuous=venue == "book",
    )
    rows = as_rows(orders)
    return play(venue, terms, rows, terms.limits(rows, round_prices=round_prices))


class Played(NamedTuple):
    """The model's orders, and why it refused the others, by their numbers."""

    placed: dict[int, Any]
    rejected: dict[int, str]


@collector_paused()
def play(venue: str, terms: Terms, rows: Sequence[OrderRow], limits: Mapping[int, Limit]) -> Outcome:
    model: CallModel | LissyModel | BookModel
    match venue:
        case "call":
            model = CallModel(terms, round_seconds=1)
        case "lissy":
            model = LissyModel(terms, round_seconds=1, grace_seconds=1, max_orders=len(limits))
        case "book":
            model = BookModel(terms)
        case _:
            raise InputError(f"there is no venue {venue!r}; use call, lissy or book")
    needs = checked_needs(terms, rows, limits)
    placed, rejected = _play_funded(model, needs, rows, limits)

    price = None
    if isinstance(model, BookModel):
        for order in placed.values():
            model.cancel(order.owner, order)
    elif isinstance(model, LissyModel):
        model.now += 1
        model.close(_NOBODY)
    elif placed:
        model.now += 1
        price = model.close(_NOBODY).price
        model.claim(list(placed.values()))

    changes = {
        name: (model.free[name].base - base, model.free[name].quote - quote) for name, (base, quote) in needs.items()
    }
    fills = {number: order.filled for number, order in placed.items()}
    volume = sum(fills.values()) // 2
    return outcome(terms, rows, limits, price=price, volume=volume, fills=fills, rejected=rejected, changes=changes)


def play_rows(
    model: CallModel | LissyModel | BookModel, rows: Sequence[OrderRow], limits: Mapping[int, Limit]
) -> Played:
    """Fund the traders, and carry out each row."""
    return _play_funded(model, checked_needs(model.terms, rows, limits), rows, limits)


def _play_funded(
    model: CallModel | LissyModel | BookModel,
    needs: Mapping[str, tuple[int, int]],
    rows: Sequence[OrderRow],
    limits: Mapping[int, Limit],
) -> Played:
    for trader, funds in needs.items():
        model.free[trader].add(*funds)
    played = Played({}, {})
    for row in rows:
        if isinstance(row, Cancellation):
            if row.order.number in played.placed:
                model.cancel(row.order.trader, played.placed[row.order.number])
            continue
        try:
            played.placed[row.number] = model.submit(row.trader, limits[row.number])
        except (WouldCross, CannotFill, OrderTooSmall) as error:
            played.rejected[row.number] = str(error)
        except OrderTooLarge as error:
            raise OrderFileError([f"{row.origin}: {error}"]) from None
    return played


def checked_needs(terms: Terms, rows: Sequence[OrderRow], limits: Mapping[int, Limit]) -> dict[str, tuple[int, int]]:
    """What each trader deposits for their rows. A fresh market must be able to hold it all."""
    needs = terms.needs(rows, limits, key=lambda order: order.trader)
    for index, unit in enumerate((terms.base, terms.quote)):
        if (total := sum(pair[index] for pair in needs.values())) > MAX_HOLDINGS:
            raise OrderTooLarge(f"the orders lock {unit.show(total)}, and a market holds under 2^112 atoms of a token")
    return needs


def outcome(
    terms: Terms,
    rows: Sequence[OrderRow],
    limits: Mapping[int, Limit],
    *,
    price: int | None,
    volume: int,
    fills: Mapping[int, int],
    rejected: Mapping[int, str],
    changes: Mapping[str, tuple[int, int]],
) -> Outcome:
    """Put a result in human units. `fills` and `rejected` are by order number."""
    cancelled = {row.order.number for row in rows if isinstance(row, Cancellation)}
    return Outcome(
        price=price_from_fixed(price) if price else None,
        volume=terms.base.tokens(volume),
        orders=[
            OrderOutcome(
                row,
                price_from_fixed(limits[row.number].price),
                terms.base.tokens(fills.get(row.number, 0)),
                row.number in cancelled,
                rejected.get(row.number),
            )
            for row in rows
            if isinstance(row, LimitOrder)
        ],
        changes={name: Change(terms.base.tokens(b), terms.quote.tokens(q)) for name, (b, q) in changes.items()},
        surplus=terms.quote.tokens(-sum(quote for _, quote in changes.values())),
    )
