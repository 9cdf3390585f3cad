"""The message files of the LOBSTER data service: every event in one Nasdaq stock's book."""

import re
from collections.abc import Iterable

from clearbook.errors import InputError
from clearbook.files.blocks import Block, Faults
from clearbook.files.flow import Flow
from clearbook.files.formats.kinds import PairFormat
from clearbook.files.header import Columns, Samples
from clearbook.files.vocabulary import ALIASES, SIGNS, as_code, parse_side
from clearbook.notes import add_note
from clearbook.orders.amounts import from_atoms

_NEW, _PART_CANCEL, _CANCEL, _EXECUTION = "1234"
_OFF_THE_BOOK = ("5", "6", "7")
_EVENTS = {_NEW, _PART_CANCEL, _CANCEL, _EXECUTION, *_OFF_THE_BOOK}
_TIME_OF_DAY = re.compile(r"\d\d\D?\d{3}(?!\d)|\d[.,]\d+e\+?0*4$|.*\d:\d\d")
_PRICE_DECIMALS = 4
_COLUMNS = ("time", "type", "id", "amount", "price", "side")


def _recognises(samples: Samples) -> bool:
    """A few bad rows do not make it another format."""
    events, sides = (set(map(as_code, samples[name])) for name in ("type", "side"))
    if "trader" in samples or not any(_TIME_OF_DAY.match(time) for time in samples["time"]):
        return False
    return 2 * len(_EVENTS.intersection(events)) >= len(events) > 0 and (
        2 * len(sides.intersection(SIGNS)) > len(sides)
    )


class LobsterMessages(PairFormat):
    """An execution names only the order that rested, so the order that took it is rebuilt from it."""

    columns = Columns(
        required=_COLUMNS,
        optional=("symbol", "trader"),
        aliases={**ALIASES, "type": ALIASES["type"] + ALIASES["action"]},
        recognises=_recognises,
        unnamed=_COLUMNS,
    )

    def play(self, blocks: Iterable[Block], flow: Flow, faults: Faults) -> None:
        notation = self.table.notation("amount", "price")
        # Who gives the file a header may also have put its prices in dollars.
        prices = (price for block in self.selected(Faults()) for price in set(block.cells["price"]))
        places = _PRICE_DECIMALS if all(notation.is_whole(price) for price in prices) else 0
        for block in blocks:
            block.cells["type"] = block.convert(block.cells["type"], _parse_event)
            for origin, event in zip(block.origins(), block.cells["type"], strict=True):
                if event in _OFF_THE_BOOK:
                    flow.remark("Executions of hidden orders, crosses and halts are passed over", origin)
            block = block.pick([n for n, event in enumerate(block.cells["type"]) if event not in _OFF_THE_BOOK])
            rows = zip(
                block.stamps(),
                block.cells["type"],
                block.require("id"),
                block.convert(block.cells["side"], parse_side),
                block.convert(block.cells["amount"], lambda text: notation.positive(text, "amount")),
                block.convert(block.cells["price"], lambda text: from_atoms(notation.positive(text, "price"), places)),
                strict=True,
            )
            for stamp, event, order_id, side, amount, price in rows:
                if stamp[0] in faults:
                    continue
                if event == _NEW:
                    flow.place(stamp, order_id, side, amount, price)
                elif (order := flow.find(order_id, stamp)) is None:
                    continue
                elif event == _PART_CANCEL:
                    flow.reduce(stamp, order, amount)
                elif event == _CANCEL:
                    flow.cancel(stamp, order)
                else:
                    flow.take(stamp, order, amount, price)
        if not faults:
            add_note(
                f"{self.file.name} is read as LOBSTER messages: {'prices are divided by 10,000, and ' * bool(places)}"
                "an execution is an ioc order on the other side."
            )


def _parse_event(word: str) -> str:
    if (event := as_code(word)) not in _EVENTS:
        raise InputError(f"event {word!r} is not one of LOBSTER's, 1 to 7")
    return event
