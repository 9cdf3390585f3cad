"""The rows of a multi-token order file. `docs/reference/order-files.md` describes the format."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import chain, repeat
from operator import eq
from typing import TYPE_CHECKING
from unicodedata import normalize

from clearbook.errors import InputError, OrderFileError
from clearbook.files.blocks import Block, Faults, from_columns
from clearbook.files.collector import collector_paused
from clearbook.files.flow import own_trader
from clearbook.files.formats.kinds import MultiTokenFormat, Take
from clearbook.files.header import Columns
from clearbook.files.notation import Notation
from clearbook.files.selection import note_one_batch
from clearbook.files.vocabulary import ALIASES, TYPES, Action
from clearbook.input_limits import PastLimit
from clearbook.orders.amounts import EXACT, Digits, from_atoms
from clearbook.orders.multi_token import BOUNDS, BatchOrder, check_shape

if TYPE_CHECKING:  # It loads NumPy.
    from clearbook.files.builder import BatchBuilder

_LOOKALIKES = ("price", "limit", "limit_price", "max_price")
_NAMES = ("trader", "sell", "buy")


class MultiTokenTable(MultiTokenFormat):
    columns = Columns(
        required=("sell", "buy"),
        optional=("trader", *BOUNDS, "type", "time", "date", "symbol"),
        aliases={name: ALIASES[name] for name in (*_NAMES, "time")},
    )

    @collector_paused()
    def read(self, take: Take) -> None:
        faults = Faults()
        for block in self._checked(self.timed(faults) if self.file.by_time else self.selected(faults), faults):
            self._pass_on(block, take)

    @collector_paused()
    def add_to(self, builder: "BatchBuilder") -> None:
        faults = Faults()
        times: set[str] = set()
        for block in self._checked(self.selected(faults), faults):
            if len(times) < 2:
                times.update(filter(None, block.cells.get("time") or block.cells.get("date", ())))
            if not self._add_columns(block, builder):
                self._pass_on(block, builder.add_written)
        if len(times) > 1:
            note_one_batch(self.file.name)

    @collector_paused()
    def orders(self) -> list[BatchOrder]:
        orders, faults = [], Faults()
        tokens: dict[str, str] = {}  # Orders share one copy of each name.
        for block in self._checked(self.timed(faults), faults):
            max_sell, max_buy, min_price = (self._decimals(block, name) for name in BOUNDS)
            orders += from_columns(
                BatchOrder,
                trader=block.cells["trader"],
                **{name: map(tokens.setdefault, block.cells[name], block.cells[name]) for name in ("sell", "buy")},
                max_sell=max_sell,
                max_buy=max_buy,
                min_price=[price or None for price in min_price],
                number=block.numbers,
                origin=block.origins(),
                time=block.times or repeat(None),
            )
        return orders

    def selected(self, faults: Faults) -> Iterator[Block]:
        """Each order names its own tokens, so several symbols are no fault."""
        return self.table.blocks(faults) if self.file.symbol is None else super().selected(faults)

    @cached_property
    def _notation(self) -> Notation:
        return self.table.notation(*BOUNDS)

    def _checked(self, blocks: Iterable[Block], faults: Faults) -> Iterator[Block]:
        """With a trader for each row, and names in one spelling. The faults are raised at the end."""
        table = self.table
        # A limit in a column of another name would be passed over, and every order would sell at any price.
        unread = [name for n, name in enumerate(table.header.names) if n not in table.positions.values()]
        if "min_price" not in table.positions and (near := [name for name in unread if name in _LOOKALIKES]):
            raise OrderFileError(
                [f"the column {near[0]} is not read; name it min_price, in tokens bought for each sold"]
            )
        for number, (origin, cells, _) in enumerate(table.title_rows(), -len(table.titles)):
            if cells.get("sell") and cells.get("buy") and any(cells.get(name, "")[:1].isdigit() for name in BOUNDS):
                faults.add(number, origin, InputError("this order is above the header; move the header to the top"))
        for block in filter(len, blocks):
            if "type" in block.cells:
                block.convert(block.cells["type"], _refuse_action)
            if "trader" not in block.cells:
                block.cells["trader"] = [self.trader or own_trader("", number) for number in block.numbers]
            for name in _NAMES:
                # An accent is one character or two, depending on the system that saved it.
                if not "".join(block.require(name)).isascii():
                    block.cells[name] = [normalize("NFC", text) for text in block.cells[name]]
            _check_shapes(block)
            yield block
        faults.raise_any()
        self.note_columns()

    def _digits(self, block: Block, name: str) -> list[Digits | None]:
        return block.convert(block.column(name), lambda text: self._notation.digits(text, name) if text else None)

    def _decimals(self, block: Block, name: str) -> Sequence[Decimal | None]:
        """Without trailing zeros."""
        if not self._notation.are_plain(texts := block.column(name)):
            return [each and from_atoms(*each) for each in self._digits(block, name)]
        read = EXACT.create_decimal
        if not any(texts):
            return [None] * len(texts)
        return [
            (read(text.rstrip("0") if text[-1] == "0" and "." in text else text) if text else None) for text in texts
        ]

    def _pass_on(self, block: Block, take: Take) -> None:
        bounds = [self._digits(block, name) for name in BOUNDS]
        rows = zip(block.numbers, block.origins(), *map(block.column, _NAMES), *bounds, strict=True)
        for index, row in enumerate(rows):
            try:
                if row[0] not in block.faults:
                    take(*row)
            except InputError as error:
                block.refuse(index, error)
                if isinstance(error, PastLimit):
                    return

    def _add_columns(self, block: Block, builder: "BatchBuilder") -> bool:
        """If a row is out of the ordinary, none is added."""
        traders, sell_names, buy_names = map(block.column, _NAMES)
        if block.faults or not all(self._notation.are_plain(block.column(name)) for name in BOUNDS):
            return False
        try:
            sell, buy = builder.indexes_of(sell_names), builder.indexes_of(buy_names)
        except KeyError:
            try:
                for name in dict.fromkeys(chain.from_iterable(zip(sell_names, buy_names, strict=True))):
                    builder.token(name)
            except PastLimit:
                return False
            sell, buy = builder.indexes_of(sell_names), builder.indexes_of(buy_names)
        max_sell = builder.atoms_of(block.column("max_sell"), sell)
        max_buy = builder.atoms_of(block.column("max_buy"), buy)
        if max_sell is None or max_buy is None:
            return False
        limits = builder.limits_of(block.column("min_price"), sell, buy)
        builder.add_columns(block.numbers, traders, sell, buy, max_sell, max_buy, *limits)
        return True


def _refuse_action(word: str) -> None:
    if isinstance(action := TYPES.get(word.casefold()), Action):
        does = "cancels" if action in (Action.CANCEL, Action.DELETE) else "changes"
        raise InputError(f"a multi-token file has no {does}; remove this row and the order that it {does}")


def _check_shapes(block: Block) -> None:
    sell, buy, max_sell, max_buy = map(block.column, ("sell", "buy", "max_sell", "max_buy"))
    has_cap = max_sell if all(max_sell) else list(map(str.__add__, max_sell, max_buy))
    if any(map(eq, sell, buy)) or not all(has_cap):
        rows = list(zip(sell, buy, map(bool, has_cap), strict=True))
        block.convert(rows, lambda row: check_shape(row[0], row[1], has_cap=row[2]))
