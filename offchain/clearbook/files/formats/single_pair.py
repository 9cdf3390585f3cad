"""The rows of a single-pair order file. `docs/reference/order-files.md` describes the format."""

import unicodedata
from collections.abc import Iterable, Mapping
from contextlib import suppress
from decimal import Decimal
from functools import cached_property

from clearbook.errors import ClearbookError, InputError, OrderFileError
from clearbook.files.collector import collector_paused
from clearbook.files.formats.kinds import Check, PairFormat
from clearbook.files.notation import Notation
from clearbook.files.table import Columns, Row
from clearbook.input_limits import PastLimit
from clearbook.orders.grid import widened
from clearbook.orders.limit import Cancellation, LimitOrder, OrderRow, OrderType, Side


class SinglePairTable(PairFormat):
    @staticmethod
    def columns(trader: str | None) -> Columns:
        needs_trader = not trader
        required = ("trader", "side", "amount", "price") if needs_trader else ("side", "amount", "price")
        advice = (
            f"this is a multi-token order file; a single-pair market needs the columns {', '.join(required)}, "
            "so use the batch venue or `solve`"
        )
        return Columns(
            required=required,
            optional=("id", "type") if needs_trader else ("trader", "id", "type"),
            other_formats={("sell", "buy"): advice},
        )

    @collector_paused()
    def read(self, check: Check = lambda _: None) -> list[OrderRow]:
        table = self.table
        prices = (row.cells.get("price", "") for row in table.rows())
        parser = _Parser(table.notation("amount", "price"), self.trader or "", prices)
        # Sorting a file can move its header down, and the orders above it must not pass for a title.
        problems = [
            f"{row.origin}: this order is above the header; move the header to the top"
            for row in table.titles
            if _looks_like_order(row.cells)
        ]
        orders = []
        for number, row in enumerate(table.rows(), 1):
            try:
                if order := parser.parse(row, number):
                    orders.append(order)
                if isinstance(order, LimitOrder):
                    check(order)
            except ClearbookError as error:
                problems.append(f"{row.origin}: {error}")
                if isinstance(error, PastLimit):
                    break
        if problems:
            raise OrderFileError(problems)
        return orders


def _looks_like_order(cells: Mapping[str, str]) -> bool:
    try:
        Side.parse(cells.get("side", ""))
    except InputError:
        return cells.get("type", "").casefold() == "cancel"
    return True


class _Parser:
    """Turns rows into orders, from the top, and follows which ids are live."""

    def __init__(self, notation: Notation, trader: str, prices: Iterable[str]) -> None:
        self._prices = prices
        self._notation = notation
        self._trader = trader
        # A bad row holds its id with None, so that its cancel is not reported as a second fault.
        self._live: dict[str, LimitOrder | None] = {}
        self._last_used: dict[str, str] = {}
        self._spellings: dict[str, str] = {}

    def parse(self, row: Row, number: int) -> OrderRow | None:
        """None for the cancel of a bad row."""
        order_id, kind = row.cells.get("id", ""), row.cells.get("type", "")
        if kind.casefold() == "cancel" and not row.problem:
            return self._cancel(row, number, order_id)
        if order_id in self._live and not row.problem:
            raise InputError(f"id {order_id!r} is already in use at {self._last_used[order_id]}; choose another id")
        if order_id:
            self._live.setdefault(order_id, None)
            self._last_used[order_id] = row.origin
        if row.problem:
            raise InputError(row.problem)
        order_type = OrderType.parse(kind) if kind else OrderType.LIMIT
        order = LimitOrder(
            trader=self._first_spelling(_filled(row, "trader")) if "trader" in row.cells else self._trader,
            side=(side := Side.parse(_filled(row, "side"))),
            amount=self._notation.positive(_filled(row, "amount"), "amount"),
            price=self._price(row, side, order_type),
            type=order_type,
            number=number,
            origin=row.origin,
        )
        if order_id:
            self._live[order_id] = order
        return order

    def _price(self, row: Row, side: Side, order_type: OrderType) -> Decimal:
        """A market order with no worst price goes as far as any price in the file."""
        if row.cells["price"] or order_type is not OrderType.MARKET:
            return self._notation.positive(_filled(row, "price"), "price")
        if self._price_range is None:
            raise InputError("no row has a price; give this market order the worst price that it may trade at")
        return widened(self._price_range[side is Side.BID], side)

    @cached_property
    def _price_range(self) -> tuple[Decimal, Decimal] | None:
        named = []
        for text in filter(None, self._prices):
            with suppress(InputError):  # Its own row reports it.
                named.append(self._notation.positive(text, "price"))
        return (min(named), max(named)) if named else None

    def _cancel(self, row: Row, number: int, order_id: str) -> Cancellation | None:
        if not order_id:
            raise InputError("the cancel has no id; give the id of an earlier order")
        if order_id not in self._last_used:
            raise InputError(
                f"no earlier order has the id {order_id!r}; check the id, or put the cancel below its order"
            )
        if order_id not in self._live:
            raise InputError(f"id {order_id!r} is already cancelled at {self._last_used[order_id]}; remove this row")
        order, trader = self._live[order_id], row.cells.get("trader")
        if order and trader and self._first_spelling(trader) != order.trader:
            raise InputError(
                f"id {order_id!r} belongs to {order.trader!r}, not {trader!r}; check the id, or leave the trader blank"
            )
        del self._live[order_id]
        self._last_used[order_id] = row.origin
        return Cancellation(order=order, number=number, origin=row.origin) if order else None

    def _first_spelling(self, trader: str) -> str:
        """An accent is one character or two, depending on the system that saved it. Both are the same trader."""
        return self._spellings.setdefault(unicodedata.normalize("NFC", trader), trader)


def _filled(row: Row, column: str) -> str:
    if not row.cells[column]:
        raise InputError(f"{column} is blank; fill it in, or remove the row")
    return row.cells[column]
