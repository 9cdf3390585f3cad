"""The rows of a multi-token order file. `docs/reference/order-files.md` describes the format."""

from unicodedata import normalize

from clearbook.errors import InputError, OrderFileError
from clearbook.files.collector import collector_paused
from clearbook.files.formats.kinds import MultiTokenFormat, Take
from clearbook.files.table import Columns
from clearbook.input_limits import PastLimit
from clearbook.orders.multi_token import BOUNDS, check_shape

_LOOKALIKES = ("price", "limit", "limit_price", "max_price")


class MultiTokenTable(MultiTokenFormat):
    @staticmethod
    def columns(trader: str | None) -> Columns:
        if trader:
            return Columns(required=("sell", "buy"), optional=("trader", *BOUNDS, "type"))
        return Columns(required=("trader", "sell", "buy"), optional=(*BOUNDS, "type"))

    @collector_paused()
    def read(self, take: Take) -> None:
        table, trader = self.table, self.trader
        # A limit in a column of another name would be passed over, and every order would sell at any price.
        if "min_price" not in table.names and (near := [name for name in table.names if name in _LOOKALIKES]):
            raise OrderFileError(
                [f"the column {near[0]} is not read; name it min_price, in tokens bought for each sold"]
            )
        digits = table.notation(*BOUNDS).digits
        problems = [
            f"{row.origin}: this order is above the header; move the header to the top"
            for row in table.titles
            if row.cells.get("sell")
            and row.cells.get("buy")
            and any(row.cells.get(name, "")[:1].isdigit() for name in BOUNDS)
        ]
        for number, (origin, cells, problem) in enumerate(table.rows(), 1):
            try:
                if problem:
                    raise InputError(problem)
                if "type" in cells and cells["type"].casefold() == "cancel":
                    raise InputError("a multi-token file has no cancels; remove this row and the order that it cancels")
                owner, sell, buy = cells.get("trader", trader), cells["sell"], cells["buy"]
                if not (owner and sell and buy):
                    blank = "trader" if not owner else "sell" if not sell else "buy"
                    raise InputError(f"{blank} is blank; fill it in, or remove the row")
                # An accent is one character or two, depending on the system that saved it.
                owner, sell, buy = normalize("NFC", owner), normalize("NFC", sell), normalize("NFC", buy)
                max_sell = digits(text, "max_sell") if (text := cells.get("max_sell")) else None
                max_buy = digits(text, "max_buy") if (text := cells.get("max_buy")) else None
                min_price = digits(text, "min_price") if (text := cells.get("min_price")) else None
                check_shape(sell, buy, has_cap=max_sell is not None or max_buy is not None)
                take(number, origin, owner, sell, buy, max_sell, max_buy, min_price)
            except InputError as error:
                problems.append(f"{origin}: {error}")
                if isinstance(error, PastLimit):
                    break
        if problems:
            raise OrderFileError(problems)
