"""Databento's market-by-order (MBO) schema as CSV: every event in a book, by the id of its order."""

from collections.abc import Iterable
from decimal import Decimal

from clearbook.errors import InputError
from clearbook.files.blocks import Block, Faults, filled
from clearbook.files.flow import Flow, Stamp
from clearbook.files.formats.kinds import PairFormat
from clearbook.files.header import Columns
from clearbook.files.notation import Notation
from clearbook.files.vocabulary import parse_side
from clearbook.notes import add_note
from clearbook.orders.amounts import EXACT, from_atoms
from clearbook.orders.limit import LimitOrder

_ADD, _CANCEL, _MODIFY, _CLEAR, _TRADE, _FILL, _NOTHING = "acmrtfn"
_PRICE_DECIMALS = 9
_NO_PRICE = ("", str(2**63 - 1))


class DatabentoOrders(PairFormat):
    counts_rows = True
    columns = Columns(
        required=("time", "action", "side", "amount", "price", "id"),
        optional=("symbol", "venue"),
        aliases={
            "time": ("tsrecv", "tsevent"),
            "amount": ("size",),
            "id": ("orderid",),
            "symbol": ("instrumentid",),
            "venue": ("publisherid",),
        },
        recognises=lambda samples: any(len(action) == 1 for action in samples["action"]),
        signature=("tsevent",),
    )

    def play(self, blocks: Iterable[Block], flow: Flow, faults: Faults) -> None:
        # Unless it is asked for prices with points, Databento writes billionths.
        prices = (price for block in self.selected(Faults()) for price in set(block.cells["price"]))
        places = _PRICE_DECIMALS if all(price.isdigit() for price in prices if price) else 0
        book = _Book(flow, self.table.notation("amount", "price"), places)
        for block in blocks:
            cells = map(block.column, ("action", "id", "side", "amount", "price"))
            for stamp, *row in zip(block.stamps(), *cells, strict=True):
                try:
                    if stamp[0] not in faults:
                        book.apply(stamp, *row)
                except InputError as error:
                    faults.add(stamp[0], stamp[1], error)
        if not faults:
            add_note(
                f"{self.file.name} is read as Databento MBO: {'prices are in billionths, and ' * bool(places)}"
                "a fill is an ioc order on the other side."
            )


class _Book:
    def __init__(self, flow: Flow, notation: Notation, places: int) -> None:
        self._flow, self._notation, self._places = flow, notation, places
        self._filled: dict[str, Decimal] = {}
        """By id. A fill leaves the book as it is, and a cancel or a modify of that amount follows it."""
        self._taking_side = ""

    def apply(self, stamp: Stamp, action: str, order_id: str, side: str, size: str, price: str) -> None:
        flow, code = self._flow, action.casefold()
        if code == _TRADE:
            self._taking_side = side
        elif code == _CLEAR:
            for each in list(flow.open.values()):
                flow.cancel(stamp, each)
        elif code == _ADD and price in _NO_PRICE:
            flow.remark("Orders with no price are passed over", stamp[1])
        elif code == _ADD:
            flow.place(stamp, filled(order_id, "id"), parse_side(side), self._amount(size), self._price(price))
        elif code in (_CANCEL, _MODIFY, _FILL):
            if order := flow.find(order_id, stamp):
                self._change(stamp, code, order, side, self._amount(size), price)
        elif code != _NOTHING:
            raise InputError(f"action {action!r} is not one of Databento's: A, C, M, R, T, F or N")
        if code not in (_TRADE, _FILL):
            self._taking_side = ""

    def _change(self, stamp: Stamp, code: str, order: LimitOrder, side: str, amount: Decimal, price: str) -> None:
        flow, order_id = self._flow, order.id or ""
        if code == _FILL:
            if side != self._taking_side:  # Some venues also report the fill of the order that takes.
                flow.take(stamp, order, amount, self._price(price))
                self._filled[order_id] = EXACT.add(self._filled.get(order_id, 0), amount)
            return
        taken = self._filled.pop(order_id, Decimal(0))
        if code == _MODIFY:
            if not (taken and amount == flow.left(order) and self._price(price) == flow.price(order)):
                flow.amend(stamp, order, amount, self._price(price) or None)
        elif (rest := EXACT.subtract(amount, taken)) < 0:
            self._filled[order_id] = EXACT.minus(rest)
        elif rest and rest >= flow.left(order):
            flow.cancel(stamp, order)
        elif rest:
            flow.reduce(stamp, order, rest)

    def _amount(self, text: str) -> Decimal:
        return self._notation.number(filled(text, "amount"), "amount")

    def _price(self, text: str) -> Decimal:
        return from_atoms(self._notation.number(filled(text, "price"), "price"), self._places)
