"""The three kinds of format that hold orders. Callers tell the kinds apart, and never the formats of one kind."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

from clearbook.files.table import Columns, Table
from clearbook.orders.amounts import Digits, from_atoms
from clearbook.orders.limit import LimitOrder, OrderRow
from clearbook.orders.multi_token import BatchOrder

if TYPE_CHECKING:  # They load NumPy.
    from clearbook.files.builder import Funds
    from clearbook.orders.batch import Batch

Check: TypeAlias = Callable[[LimitOrder], None]
"""Receives each order as it is read. A `ClearbookError` that it raises is listed with the other bad rows."""

Take: TypeAlias = Callable[[int, str, str, str, str, Digits | None, Digits | None, Digits | None], None]
"""Receives an order's number, origin, trader, two tokens and three bounds. It may raise `InputError`."""


@dataclass(frozen=True)
class TableFormat(ABC):
    """A format that is recognised by its header. Reading raises one `OrderFileError`, which lists all the bad rows."""

    table: Table
    trader: str | None
    """The owner of every order, if the table has no trader column."""

    @staticmethod
    @abstractmethod
    def columns(trader: str | None) -> Columns: ...


class PairFormat(TableFormat):
    """The bids, asks and cancels of one pair."""

    @abstractmethod
    def read(self, check: Check = lambda _: None) -> list[OrderRow]: ...


class MultiTokenFormat(TableFormat):
    """Orders that each name two tokens."""

    @abstractmethod
    def read(self, take: Take) -> None:
        """Pass each order to `take` as it is read, so that a large file is not held twice."""

    def orders(self) -> list[BatchOrder]:
        orders = []
        names: dict[str, str] = {}  # Orders share one copy of each.

        def take(number: int, origin: str, trader: str, sell: str, buy: str, *bounds: Digits | None) -> None:
            max_sell, max_buy, min_price = bounds
            orders.append(
                BatchOrder(
                    trader=names.setdefault(trader, trader),
                    sell=names.setdefault(sell, sell),
                    buy=names.setdefault(buy, buy),
                    max_sell=max_sell and from_atoms(*max_sell),
                    max_buy=max_buy and from_atoms(*max_buy),
                    min_price=(min_price and from_atoms(*min_price)) or None,
                    number=number,
                    origin=origin,
                )
            )

        self.read(take)
        return orders


@dataclass(frozen=True)
class InstanceFormat(ABC):
    """A whole auction in JSON, with its own tokens, balances and fee."""

    document: object
    name: str

    @abstractmethod
    def read(self, decimals: Mapping[str, int] | None, balances: "Funds | None") -> "Batch":
        """`balances` take the place of the instance's own. With neither, every order is funded."""
