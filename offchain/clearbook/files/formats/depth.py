"""A book's depth, as snapshots or their updates. Each price level is played as one order."""

import re
from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import groupby
from typing import Any, NamedTuple

from clearbook.errors import InputError
from clearbook.files.blocks import Block, Faults
from clearbook.files.flow import Flow, Stamp
from clearbook.files.formats.kinds import PairFormat
from clearbook.files.header import Columns, Samples
from clearbook.files.vocabulary import ALIASES, SIDES, parse_side
from clearbook.notes import add_note
from clearbook.orders.amounts import EXACT, count, plain
from clearbook.orders.limit import Side

_IS_SNAPSHOT = {
    **dict.fromkeys(("true", "1", "snap", "snapshot"), True),
    **dict.fromkeys(("false", "0", "set", "update", "l2update"), False),
}
_PRICE, _AMOUNT = "price|prices|px|p", "amount|size|sizes|sz|qty|quantity|volume|vol|q|v"
_WIDE_NAME = re.compile(
    rf"(?:best|l?(\d{{1,4}}))?(bid|ask|offer)s?(\d{{0,4}})(?:(?P<amount>{_AMOUNT})|{_PRICE})?l?(\d{{0,4}})", re.ASCII
)
_SHARED = ("time", "date", "symbol", "venue")


class _Level(NamedTuple):
    stamp: Stamp
    side: Side
    price: Decimal
    amount: Decimal


class LongDepth(PairFormat):
    """A row for each level. Without a column that says so, this could not be told from a list of orders."""

    @staticmethod
    def _recognises(samples: Samples) -> bool:
        has_marks = "level" in samples or "update" in samples or bool(_IS_SNAPSHOT.keys() & samples.get("snapshot", ()))
        return has_marks and "trader" not in samples and "id" not in samples

    counts_rows = True
    columns = Columns(
        required=("side", "amount", "price"),
        optional=("snapshot", "level", "update", "trader", "id", *_SHARED),
        aliases={**ALIASES, "snapshot": ("issnapshot", "updatetype"), "level": ("depth",), "update": ("lastupdateid",)},
        words={"side": SIDES, "snapshot": ("snapshot", "update", "l2update")},
        recognises=_recognises,
    )

    def play(self, blocks: Iterable[Block], flow: Flow, faults: Faults) -> None:
        book = _Book(flow)
        for (is_snapshot, *_), rows in groupby(self._levels(blocks), key=lambda row: row[0]):
            levels: list[_Level] = []
            ranks: set[tuple[Side, str]] = set()
            for _, rank, level in rows:
                if rank and (level.side, rank) in ranks:  # Two snapshots have one time.
                    book.apply(levels, is_snapshot=is_snapshot)
                    levels, ranks = [], set()
                levels.append(level)
                ranks.add((level.side, rank))
            book.apply(levels, is_snapshot=is_snapshot)
        book.finish(self.file.name, faults)

    def _levels(self, blocks: Iterable[Block]) -> Iterator[tuple[tuple[Any, ...], str, _Level]]:
        """Each with what tells its message from the next, and its rank."""
        notation = self.table.notation("amount", "price")
        for block in blocks:
            sides = block.convert(block.require("side"), parse_side)
            prices = block.convert(block.require("price"), lambda text: notation.number(text, "price"))
            amounts = block.convert(block.require("amount"), lambda text: notation.number(text, "amount"))
            is_snapshot = block.convert(block.column("snapshot"), _parse_snapshot)
            messages = zip(is_snapshot, *map(block.column, ("date", "time", "update")), strict=True)
            levels = map(_Level, block.stamps(), sides, prices, amounts)
            for row in zip(messages, block.column("level"), levels, strict=True):
                if row[2].stamp[0] not in block.faults:
                    yield row


def _parse_snapshot(word: str) -> bool:
    if word and word.casefold() not in _IS_SNAPSHOT:
        raise InputError(f"{word!r} does not say whether the row is of a snapshot; use true or false")
    return _IS_SNAPSHOT.get(word.casefold(), True)


def _wide_name(key: str) -> str | None:
    """`asks[0].price`, `ask_px_00` and `AskPrice0` are `ask price 0`."""
    if not (found := _WIDE_NAME.fullmatch(key)):
        return None
    rank = found[1] or found[3] or found[5]
    return f"{SIDES[found[2]]} {'amount' if found['amount'] else 'price'} {int(rank) if rank else ''}".strip()


def _ranks(names: Iterable[str]) -> list[tuple[Side, str, str]]:
    """The side and the two columns of each level, the best first."""
    known = sorted(names, key=lambda name: (int(name.partition(" price")[2] or 0), name.startswith("ask")))
    pairs = ((name, name.replace("price", "amount")) for name in known if name.startswith(("bid price", "ask price")))
    return [(Side(price[:3]), price, amount) for price, amount in pairs if amount in known]


class WideDepth(PairFormat):
    """A row for each snapshot, with two columns for each level."""

    @staticmethod
    def _recognises(samples: Samples) -> bool:
        # A table of orders may carry the best quotes beside each.
        is_of_orders = "trader" in samples or ("side" in samples and "depth" not in samples)
        return len({side for side, _, _ in _ranks(samples)}) == 2 and not is_of_orders

    counts_rows = True
    columns = Columns(
        required=(),
        optional=(*_SHARED, "trader", "side", "depth"),
        aliases={**ALIASES, "time": (*ALIASES["time"], "tsrecv"), "depth": ("rtype",)},
        pattern=_wide_name,
        recognises=_recognises,
    )

    def play(self, blocks: Iterable[Block], flow: Flow, faults: Faults) -> None:
        book, ranks = _Book(flow), _ranks(self.table.positions)
        notation = self.table.notation(*(name for _, *names in ranks for name in names))
        held: list[_Level] = []
        paired = {name for _, *names in ranks for name in names}
        if lone := [name for name in self.table.positions if name.startswith(("bid ", "ask ")) and name not in paired]:
            add_note(f"A level needs a price and an amount, so the column {self.table.name_of(lone[0])!r} is not read.")
        for block in blocks:
            columns = [(side, block.decimals(p, notation), block.decimals(a, notation)) for side, p, a in ranks]
            for _, prices, amounts in columns:
                for n in (n for n, price in enumerate(prices) if price is None and amounts[n]):
                    block.refuse(n, InputError("a level has an amount and no price; fill it in, or remove both"))
            for n, stamp in enumerate(block.stamps()):
                levels = [
                    _Level(stamp, side, price, amount)
                    for side, prices, amounts in columns
                    if (amount := amounts[n]) and (price := prices[n]) is not None
                ]
                if len(ranks) > 2 or not _goes_deeper(held, levels):
                    book.apply(held, is_snapshot=True)
                    held = []
                held += levels or [_Level(stamp, Side.BID, Decimal(0), Decimal(0))]
        book.apply(held, is_snapshot=True)
        book.finish(self.file.name, faults)


def _goes_deeper(held: list[_Level], levels: list[_Level]) -> bool:
    """Whether a row of one bid and one ask is the next rung of a ladder, and not the next top of the book."""
    last = {level.side: level for level in held[-2:]}
    return bool(held and levels) and all(
        level.side in last
        and level.stamp[2] == last[level.side].stamp[2]
        and (level.price < last[level.side].price if level.side is Side.BID else level.price > last[level.side].price)
        for level in levels
    )


class _Book:
    """Turns what a level holds into the rows that make it so."""

    def __init__(self, flow: Flow) -> None:
        self._flow = flow
        self._messages = 0

    def apply(self, levels: list[_Level], *, is_snapshot: bool) -> None:
        """Levels that go do so first, or a price that moves would trade against the book that it leaves."""
        if not levels:
            return
        flow = self._flow
        self._messages += 1
        wanted: dict[str, _Level] = {}
        for level in levels:
            name = f"{level.side} at {plain(level.price)}"
            if is_snapshot and name in wanted:
                level = level._replace(amount=EXACT.add(level.amount, wanted[name].amount))
            wanted[name] = level
        for name in list(flow.open if is_snapshot else wanted):
            if name in flow.open and not (name in wanted and wanted[name].amount):
                flow.cancel(wanted.get(name, levels[0]).stamp, flow.open[name])
        for name, (stamp, side, price, amount) in wanted.items():
            if (order := flow.open.get(name)) is None:
                if amount:
                    flow.place(stamp, name, side, amount, price)
            elif amount != flow.left(order):
                flow.amend(stamp, order, amount, None)

    def finish(self, name: str, faults: Faults) -> None:
        if not faults:
            later = " Each later one changes those orders, and what traded in between is not in the file."
            add_note(
                f"{name} is read as depth, in {count(self._messages, 'message')}: each price level is one order."
                + later * (self._messages > 1)
            )
