"""The rows of one pair as a file gives them, and which of its ids stand for which orders."""

from collections import Counter
from decimal import Decimal
from typing import TypeAlias

from clearbook.notes import add_note
from clearbook.orders.amounts import EXACT, count
from clearbook.orders.limit import Amendment, Cancellation, LimitOrder, OrderRow, OrderType, Reduction, Side

Stamp: TypeAlias = tuple[int, str, Decimal | None]
"""A row's number, origin and time."""

STRAY = "Rows about an order that is not open are passed over, as in a feed that starts in mid-stream"
EMPTY = "Orders for nothing, and bids at zero, are passed over"
ANY_PRICE = "An ask at zero sells at any price"


class Flow:
    """`trader` owns the orders that it makes. With none, each has a trader of its own."""

    def __init__(self, trader: str | None, *, counts_rows: bool = False) -> None:
        """With `counts_rows`, rows are numbered as they come, for a format in which one line may give several."""
        self._counts_rows = counts_rows
        self.rows: list[OrderRow] = []
        self.open: dict[str, LimitOrder] = {}
        self._trader = trader
        self._left: dict[int, Decimal] = {}
        self._prices: dict[int, Decimal] = {}
        self._counts: Counter[str] = Counter()
        self._firsts: dict[str, str] = {}

    def remark(self, sentence: str, origin: str) -> None:
        """Count a row for a note."""
        self._counts[sentence] += 1
        self._firsts.setdefault(sentence, origin)

    def give_notes(self) -> None:
        for sentence, rows in self._counts.items():
            add_note(f"{sentence}: {count(rows, 'row')} ({'first at ' * (rows > 1)}{self._firsts[sentence]}).")

    def left(self, order: LimitOrder) -> Decimal:
        """Going by the file alone. A venue may have filled some of it."""
        return self._left.get(order.number, order.amount)

    def price(self, order: LimitOrder) -> Decimal:
        """As it was last amended."""
        return self._prices.get(order.number, order.price)

    def find(self, order_id: str, stamp: Stamp) -> LimitOrder | None:
        if (order := self.open.get(order_id)) is None:
            self.remark(STRAY, stamp[1])
        return order

    def place(
        self,
        stamp: Stamp,
        order_id: str,
        side: Side,
        amount: Decimal,
        price: Decimal,
        kind: OrderType = OrderType.LIMIT,
    ) -> None:
        number, origin, time = self._numbered(stamp)
        if not amount or (not price and side is Side.BID):
            self.remark(EMPTY, origin)
            return
        if not price:
            self.remark(ANY_PRICE, origin)
        order = LimitOrder(
            trader=self._trader or own_trader(order_id, number),
            side=side,
            amount=amount,
            price=price,
            type=kind,
            number=number,
            origin=origin,
            time=time,
            id=order_id or None,
            any_price=not price,
        )
        self.rows.append(order)
        if order_id:
            self.open[order_id] = order

    def take(self, stamp: Stamp, resting: LimitOrder, amount: Decimal, price: Decimal) -> None:
        """An execution of a resting order, as the order that caused it."""
        self.place(stamp, "", resting.side.opposite, amount, price, OrderType.IOC)
        self._left[resting.number] = EXACT.subtract(self.left(resting), amount)

    def cancel(self, stamp: Stamp, order: LimitOrder) -> None:
        number, origin, time = self._numbered(stamp)
        self.rows.append(Cancellation(order=order, number=number, origin=origin, time=time))
        self.open.pop(order.id or "", None)

    def reduce(self, stamp: Stamp, order: LimitOrder, amount: Decimal) -> None:
        number, origin, time = self._numbered(stamp)
        self.rows.append(Reduction(order=order, amount=amount, number=number, origin=origin, time=time))
        self._left[order.number] = EXACT.subtract(self.left(order), amount)

    def amend(self, stamp: Stamp, order: LimitOrder, amount: Decimal | None, price: Decimal | None) -> None:
        """To an amount of zero, it is a cancel."""
        if amount == 0:
            self.cancel(stamp, order)
            return
        number, origin, time = self._numbered(stamp)
        self.rows.append(Amendment(order=order, amount=amount, price=price, number=number, origin=origin, time=time))
        if amount:
            self._left[order.number] = amount
        if price:
            self._prices[order.number] = price

    def _numbered(self, stamp: Stamp) -> Stamp:
        return (len(self.rows) + 1, stamp[1], stamp[2]) if self._counts_rows else stamp


def own_trader(order_id: str, number: int) -> str:
    """The name for the trader of an order that has none."""
    return f"order {order_id}" if order_id else f"row {number}"
