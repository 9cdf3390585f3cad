"""Our own table of one pair's orders, and exchanges' exports like it. See `docs/reference/order-files.md`."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from functools import cached_property
from itertools import repeat
from typing import Any

from clearbook.errors import ClearbookError, InputError
from clearbook.files.blocks import Block, Faults, filled, from_columns
from clearbook.files.fills import Fills
from clearbook.files.flow import ANY_PRICE, EMPTY, STRAY, Flow, Stamp, own_trader
from clearbook.files.formats.kinds import PairFormat
from clearbook.files.header import Columns, squeezed
from clearbook.files.lookalikes import note_lookalikes
from clearbook.files.vocabulary import ACTIONS, ALIASES, BUY_FLAGS, SIDES, TYPES, Action, member, parse_flag, parse_side
from clearbook.orders.grid import widened
from clearbook.orders.limit import Cancellation, LimitOrder, OrderType, Side
from clearbook.quoting import escaped

_ACTIONS = frozenset(Action)
_KINDS = ("action", "type", "tif")
_PART_CANCEL = "A cancel takes back its whole order, though it names a smaller amount; use the type reduce for a part"
_NO_PRICE = frozenset(("nan", "na", "none", "null", "inf", "-inf"))
_DELETED_FIRST = "An order that the feed deletes before it creates it is cancelled as soon as it is placed"
_REUSED = "An id that is used again stands for the newer order from then on"
_REPORTS = {
    Action.TRADE: "Reports of trades are passed over, because each venue does its own matching",
    Action.ACCEPT: "Reports that an order was accepted are passed over",
}


class SinglePairTable(PairFormat):
    columns = Columns(
        required=("side", "amount", "price"),
        optional=("trader", "id", *_KINDS, "time", "date", "symbol", "venue"),
        aliases=ALIASES,
        words={"side": SIDES},
        other_formats={
            ("sell", "buy"): "this is a multi-token order file; a single-pair market needs the columns side, amount "
            "and price, so use the batch venue or `solve`"
        },
    )

    def play(self, blocks: Iterable[Block], flow: Flow, faults: Faults) -> None:
        # Sorting a file can move its header down, and the orders above it must not pass for a title.
        for number, row in enumerate(self.table.title_rows(), -len(self.table.titles)):
            if _looks_like_order(row.cells):
                faults.add(number, row.origin, InputError("this order is above the header; move the header to the top"))
        parser = _Parser(self, flow, faults)
        for block in filter(len, blocks):
            parser.parse(block)
        if not faults:
            parser.fills.finish()
            self.note_columns()
            note_lookalikes(self.file.name, self.table, flow.rows)

    def side_of(self, word: str) -> Side:
        is_flag = squeezed(self.table.name_of("side") or "") in BUY_FLAGS
        return parse_flag(word) if is_flag else parse_side(word)


def _looks_like_order(cells: Mapping[str, str]) -> bool:
    return cells.get("side", "").casefold() in SIDES or cells.get("type", "").casefold() == "cancel"


class _Parser:
    """Turns blocks into rows, from the top. Cells are read by column, and ids are then followed row by row."""

    def __init__(self, source: SinglePairTable, flow: Flow, faults: Faults) -> None:
        self._source, self._flow, self._faults = source, flow, faults
        table = source.table
        self._notation = table.notation("amount", "price")
        # What is a slip in a file that a person wrote is everyday noise in an exchange's feed.
        self._is_ours = all(table.name_of(name) == name for name in source.columns.required) and (
            table.name_of("trader") == "trader" or "action" not in table.positions
        )
        self.fills = Fills(flow)
        self._spellings: dict[str, str] = {}
        self._deleted_first: dict[str, Stamp] = {}

    def parse(self, block: Block) -> None:
        kinds, ids = self._kinds(block), block.column("id")
        traders = block.names("trader", self._spellings) if "trader" in block.cells else None
        if actions := _ACTIONS.intersection(kinds):
            placing = [index for index, kind in enumerate(kinds) if kind not in actions]
            names = traders and [traders[n] for n in placing]
            orders, are_usual = self._orders(block.pick(placing), [kinds[n] for n in placing], names)
        else:
            orders, are_usual = self._orders(block, kinds, traders)
        rows, open_orders, placed = self._flow.rows, self._flow.open, iter(orders)
        if are_usual and not actions and not any(ids):
            rows += orders
            return
        # A cancel that names nothing but an open order needs no check, so those are made together at the end.
        cancel, cancelled, amounts = Action.CANCEL, [], block.cells["amount"]
        for index, (kind, order_id) in enumerate(zip(kinds, ids, strict=True)):
            try:
                if kind is cancel and order_id in open_orders and not (amounts[index] or (traders and traders[index])):
                    cancelled.append((index, len(rows), order := open_orders.pop(order_id)))
                    rows.append(order)
                elif kind in actions:
                    self._act(kind, order_id, block, index, traders[index] if traders else "")
                elif are_usual and order_id and order_id not in open_orders and not self._deleted_first:
                    open_orders[order_id] = order = next(placed)
                    rows.append(order)
                else:
                    self._place(next(placed))
            except ClearbookError as error:
                block.refuse(index, error)
        if cancelled:
            indexes, places, ended = zip(*cancelled, strict=True)
            own = replace(block, cells={}).pick(indexes)
            made = from_columns(
                Cancellation, order=ended, number=own.numbers, origin=own.origins(), time=own.times or repeat(None)
            )
            for place, row in zip(places, made, strict=True):
                rows[place] = row

    def _kinds(self, block: Block) -> Sequence[Any]:
        """An action goes before a type, and a type before a time in force."""
        kinds: Sequence[Any] = [OrderType.LIMIT] * len(block)
        for count, name in enumerate(name for name in _KINDS if name in block.cells):
            found = self._kinds_in(block, name)
            kinds = (
                [new if old is OrderType.LIMIT else old for old, new in zip(kinds, found, strict=True)]
                if count
                else found
            )
        return kinds

    def _kinds_in(self, block: Block, name: str) -> Sequence[OrderType | Action]:
        words: Mapping[str, OrderType | Action] = ACTIONS if name == "action" else TYPES
        theirs = escaped(self._source.table.name_of(name) or name)
        may_be_anything = self._is_ours and theirs != "type" and name not in self._source.file.columns
        unknown = set()

        def parse(word: str) -> OrderType | Action:
            if (key := squeezed(member(word)) if word else "limit") in words:
                return words[key]
            if may_be_anything:
                unknown.add(word)
                return OrderType.LIMIT
            raise InputError(
                f"{theirs} {word!r} is not known; use {', '.join(OrderType)}, cancel, reduce or amend, "
                f"or hide the column with --columns {name}="
            )

        kinds = block.convert(block.cells[name], parse)
        for word, origin in zip(block.cells[name], block.origins(), strict=True) if unknown else ():
            if word in unknown:
                self._flow.remark(f"Words that are not known in the column {theirs} are passed over", origin)
        return kinds

    def _orders(
        self, block: Block, kinds: Sequence[OrderType], traders: Sequence[str] | None
    ) -> tuple[list[LimitOrder], bool]:
        """One for each row, and whether all are usual. Otherwise some are of bad rows, or have a zero."""
        ids = block.column("id")
        if traders is not None:
            block.require("trader")
        elif self._source.trader:
            traders = [self._source.trader] * len(block)
        else:
            traders = list(map(own_trader, ids, block.numbers))
        sides = block.convert(block.column("side"), lambda word: self._source.side_of(filled(word, "side")))
        block.require("amount")
        amounts = block.decimals("amount", self._notation)
        have_amounts = all(amounts)
        if self._is_ours and not have_amounts:
            block.convert(block.column("amount"), lambda text: self._notation.positive(text, "amount"))
        if OrderType.MARKET in kinds:  # A simulator writes `nan` or `inf` for no limit.
            block.cells["price"] = [
                "" if kind is OrderType.MARKET and text.casefold() in _NO_PRICE else text
                for kind, text in zip(kinds, block.cells["price"], strict=True)
            ]
        prices = block.decimals("price", self._notation)
        any_price = [False] * len(block)
        for index in [] if all(prices) else [index for index, price in enumerate(prices) if not price]:
            any_price[index] = True
            try:
                prices[index] = self._for_no_price(block.cells["price"][index], sides[index], kinds[index])
            except InputError as error:
                block.refuse(index, error)
        orders = from_columns(
            LimitOrder,
            trader=traders,
            side=sides,
            amount=amounts,
            price=prices,
            type=kinds,
            number=block.numbers,
            origin=block.origins(),
            time=block.times or repeat(None),
            id=[each or None for each in ids] if "id" in block.cells else repeat(None),
            any_price=any_price,
        )
        return orders, have_amounts and not any(any_price) and not self._faults

    def _for_no_price(self, text: str, side: Side, kind: OrderType) -> Decimal:
        """A market order with no worst price goes as far as any price in the file."""
        if kind is OrderType.MARKET:
            if self._price_range is None:
                raise InputError("no row has a price; give this market order the worst price that it may trade at")
            return widened(self._price_range[side is Side.BID], side)
        filled(text, "price")
        if side is Side.BID and self._is_ours:
            raise InputError("price 0 must be greater than zero")
        return Decimal(0)

    @cached_property
    def _price_range(self) -> tuple[Decimal, Decimal] | None:
        blocks = self._source.selected(Faults())  # A bad price is reported by its own row.
        named = {price for block in blocks for price in block.decimals("price", self._notation) if price}
        return (min(named), max(named)) if named else None

    def _place(self, order: LimitOrder) -> None:
        flow, order_id = self._flow, order.id
        if order.number in self._faults:
            return
        if not (order.amount and order.price):
            is_empty = not order.amount or order.side is Side.BID
            flow.remark(EMPTY if is_empty else ANY_PRICE, order.origin)
            if is_empty:
                return
        if order_id in flow.open and flow.left(flow.open[order_id]) > 0:
            if self._is_ours and self._source.table.name_of("id") == "id":
                raise InputError(
                    f"id {order_id!r} is already in use at {flow.open[order_id].origin}; choose another id, "
                    "or give this row the type amend"
                )
            flow.remark(_REUSED, order.origin)
        flow.rows.append(order)
        if order_id:
            flow.open[order_id] = order
            if deletion := self._deleted_first.pop(order_id, None):
                flow.remark(_DELETED_FIRST, order.origin)
                flow.cancel((deletion[0], deletion[1], order.time), order)

    def _act(self, action: Action, order_id: str, block: Block, index: int, trader: str) -> None:
        flow, cells = self._flow, block.cells
        stamp = (
            block.numbers[index],
            f"{block.prefix}{block.lines[index]}",
            block.times[index] if block.times else None,
        )
        if action in _REPORTS:
            flow.remark(_REPORTS[action], stamp[1])
            return
        if not order_id:
            raise InputError(f"the {action} has no id; give the id of an earlier order")
        if (order := flow.open.get(order_id)) is None:
            flow.remark(STRAY, stamp[1])
            if action is Action.DELETE:
                self._deleted_first[order_id] = stamp
            return
        if trader and trader != order.trader:
            raise InputError(
                f"id {order_id!r} belongs to {order.trader!r}, not {trader!r}; check the id, or leave the trader blank"
            )
        amount = cells["amount"][index]
        if action is Action.REDUCE:
            flow.reduce(stamp, order, self._notation.positive(filled(amount, "amount"), "amount"))
        elif action is Action.AMEND:
            self._amend(stamp, order, cells["side"][index], amount, cells["price"][index])
        else:
            if amount:
                self._remark_on_amount(action, order, amount, stamp)
            flow.cancel(stamp, order)

    def _amend(self, stamp: Stamp, order: LimitOrder, side: str, amount: str, price: str) -> None:
        if side and self._source.side_of(side) is not order.side:
            raise InputError("an amend cannot change the order's side; cancel the order, and place another")
        if not (amount or price):
            raise InputError("the amend has neither an amount nor a price; give it one, or both")
        new_amount = self._notation.number(amount, "amount") if amount else None
        # A feed repeats the zero of an order with no limit, or writes one for a price that stays.
        read = self._notation.positive if self._is_ours and not order.any_price else self._notation.number
        new_price = (read(price, "price") or None) if price else None
        if not self._is_ours and new_amount is not None and new_price in (None, self._flow.price(order)):
            self.fills.shrink(stamp, order, new_amount)
        self._flow.amend(stamp, order, new_amount, new_price)

    def _remark_on_amount(self, action: Action, order: LimitOrder, text: str, stamp: Stamp) -> None:
        with suppress(InputError):  # A cancel needs no amount, so it may hold anything there.
            amount = self._notation.number(text, "amount")
            if action is Action.DELETE and not amount:
                self.fills.empty(stamp, order)
            elif 0 < amount < self._flow.left(order):
                self._flow.remark(_PART_CANCEL, stamp[1])
