"""The messages of Coinbase's `full` channel, as JSON Lines or a table: every order, from its arrival to its end."""

from collections.abc import Iterable, Mapping
from decimal import Decimal

from clearbook.errors import InputError
from clearbook.files.blocks import Block, Faults, filled
from clearbook.files.flow import Flow, Stamp
from clearbook.files.formats.kinds import PairFormat
from clearbook.files.header import Columns
from clearbook.files.notation import Notation
from clearbook.files.vocabulary import ALIASES, parse_side
from clearbook.notes import add_note
from clearbook.orders.limit import OrderType

_OFF_THE_BOOK = ("activate", "subscriptions", "heartbeat", "ticker", "status", "last_match")
_NUMBERS = ("price", "size", "remaining_size", "new_size", "new_price")


class CoinbaseMessages(PairFormat):
    """An order that takes is in the feed as it was sent, so its matches add nothing."""

    columns = Columns(
        required=("type", "id", "side", "price"),
        optional=(*_NUMBERS[1:], "reason", "order_type", "maker_order_id", "taker_order_id", "time", "symbol"),
        aliases=ALIASES,
        recognises=lambda samples: not {"received", "done"}.isdisjoint(samples["type"]),
    )

    def play(self, blocks: Iterable[Block], flow: Flow, faults: Faults) -> None:
        notation = self.table.notation(*_NUMBERS)
        for block in blocks:
            for stamp, row in zip(block.stamps(), block.rows(), strict=True):
                try:
                    if not row.problem:
                        _apply(flow, notation, stamp, row.cells)
                except InputError as error:
                    faults.add(stamp[0], stamp[1], error)
        if not faults:
            add_note(f"{self.file.name} is read as Coinbase's full channel, with each order as it was received.")


def _apply(flow: Flow, notation: Notation, stamp: Stamp, cells: Mapping[str, str]) -> None:
    def number(name: str) -> Decimal:
        return notation.number(filled(cells.get(name, ""), name), name)

    kind, order_id = cells["type"].casefold(), cells["id"]
    if kind == "received":
        if cells["price"] or cells.get("order_type", "").casefold() == "limit":
            flow.place(stamp, order_id, parse_side(cells["side"]), number("size"), number("price"))
    elif kind == "open":
        if order_id not in flow.open:
            flow.place(stamp, order_id, parse_side(cells["side"]), number("remaining_size"), number("price"))
    elif kind == "match":
        # A market order may name only what it spends, so it is rebuilt from its matches, as is one that came too early.
        if cells.get("taker_order_id") not in flow.open:
            side = parse_side(cells["side"]).opposite
            flow.place(stamp, "", side, number("size"), number("price"), OrderType.IOC)
    elif kind == "done":
        if cells.get("reason", "").casefold() != "filled" and cells["price"] and (order := flow.find(order_id, stamp)):
            flow.cancel(stamp, order)
    elif kind == "change":
        if order := flow.find(order_id, stamp):
            flow.amend(
                stamp, order, number("new_size"), (number("new_price") or None) if cells.get("new_price") else None
            )
    elif kind not in _OFF_THE_BOOK:
        raise InputError(f"type {cells['type']!r} is not one of the full channel's; remove the row")
    else:
        flow.remark("Messages that say nothing of the book are passed over", stamp[1])
