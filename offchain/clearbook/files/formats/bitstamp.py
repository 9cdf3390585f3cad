"""Bitstamp's live orders, with the feed's own keys."""

from clearbook.errors import InputError
from clearbook.files.formats.single_pair import SinglePairTable
from clearbook.files.header import Columns
from clearbook.files.vocabulary import ALIASES, as_code
from clearbook.orders.limit import Side

_SIDES = {"0": Side.BID, "1": Side.ASK}


class BitstampOrders(SinglePairTable):
    """Its `order_type` is the side."""

    columns = Columns(
        required=("side", "amount", "price", "id", "action"),
        optional=("time", "symbol"),
        aliases={**ALIASES, "side": ("ordertype",), "time": ("microtimestamp",)},
        signature=("ordertype", "microtimestamp"),
        recognises=lambda samples: any(as_code(word) in _SIDES for word in samples["side"]),
    )

    def side_of(self, word: str) -> Side:
        if (code := as_code(word)) not in _SIDES:
            raise InputError(f"order_type {word!r} is not one of Bitstamp's; use 0 to buy, or 1 to sell")
        return _SIDES[code]
