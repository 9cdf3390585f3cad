"""On-chain exchanges, and the tools to deploy them, trade on them, clear them and measure them.

What is listed in `__all__`, and the fixtures in `clearbook.testing`, are the public interface. Names load on first
use, so that importing the package, or any part of it that needs no chain, does not pay for importing web3.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from clearbook.errors import (
    CannotFill,
    ClearbookError,
    InputError,
    InsufficientFunds,
    MarketFull,
    MarketNotOpen,
    NodeError,
    NothingToClose,
    NotOrderOwner,
    OffGrid,
    OrderExpired,
    OrderFileError,
    OrderNotOpen,
    OrderTooLarge,
    OrderTooSmall,
    Refused,
    RoundEnded,
    RoundStillOpen,
    SolutionRefused,
    ToolchainError,
    WouldCross,
)

if TYPE_CHECKING:
    from clearbook.chain.devnet import Devnet, devnet
    from clearbook.chain.network import Network, connect
    from clearbook.chain.tokens import Token
    from clearbook.chain.transactions import Transaction
    from clearbook.files.reader import read_orders
    from clearbook.orders.limit import Cancellation, LimitOrder, OrderType, Side
    from clearbook.orders.multi_token import BatchOrder
    from clearbook.prover.api import solve, verify
    from clearbook.prover.result import Infeasible
    from clearbook.prover.solutions.solution import BatchFill, Solution
    from clearbook.prover.solutions.verification import Verification
    from clearbook.replay.preview import preview
    from clearbook.venues.batch.client import BatchExchange
    from clearbook.venues.batch.order import PlacedOrder
    from clearbook.venues.batch.results import (
        BatchCloseResult,
        BatchHistoryRow,
        BatchPhase,
        BatchStatus,
        PlacedOrderFill,
        PlacedOrderState,
    )
    from clearbook.venues.book.client import OrderBook
    from clearbook.venues.call.client import CallMarket
    from clearbook.venues.lissy.client import LissyMarket
    from clearbook.venues.pair.history import HistoryRow
    from clearbook.venues.pair.order import Order, OrderState, OrderStatus
    from clearbook.venues.pair.outcome import Change, OrderOutcome, Outcome
    from clearbook.venues.pair.results import Balance, Balances, ClaimResult, CloseResult, Fill, Level, Quote, Status

__all__ = [
    "Balance",
    "Balances",
    "BatchCloseResult",
    "BatchExchange",
    "BatchFill",
    "BatchHistoryRow",
    "BatchOrder",
    "BatchPhase",
    "BatchStatus",
    "CallMarket",
    "Cancellation",
    "CannotFill",
    "Change",
    "ClaimResult",
    "ClearbookError",
    "CloseResult",
    "Devnet",
    "Fill",
    "HistoryRow",
    "Infeasible",
    "InputError",
    "InsufficientFunds",
    "Level",
    "LimitOrder",
    "LissyMarket",
    "MarketFull",
    "MarketNotOpen",
    "Network",
    "NodeError",
    "NotOrderOwner",
    "NothingToClose",
    "OffGrid",
    "Order",
    "OrderBook",
    "OrderExpired",
    "OrderFileError",
    "OrderNotOpen",
    "OrderOutcome",
    "OrderState",
    "OrderStatus",
    "OrderTooLarge",
    "OrderTooSmall",
    "OrderType",
    "Outcome",
    "PlacedOrder",
    "PlacedOrderFill",
    "PlacedOrderState",
    "Quote",
    "Refused",
    "RoundEnded",
    "RoundStillOpen",
    "Side",
    "Solution",
    "SolutionRefused",
    "Status",
    "Token",
    "ToolchainError",
    "Transaction",
    "Verification",
    "WouldCross",
    "connect",
    "devnet",
    "preview",
    "read_orders",
    "solve",
    "verify",
]

_HOMES = {
    "Balance": "venues.pair.results",
    "Balances": "venues.pair.results",
    "BatchCloseResult": "venues.batch.results",
    "BatchExchange": "venues.batch.client",
    "BatchFill": "prover.solutions.solution",
    "BatchHistoryRow": "venues.batch.results",
    "BatchOrder": "orders.multi_token",
    "BatchPhase": "venues.batch.results",
    "BatchStatus": "venues.batch.results",
    "CallMarket": "venues.call.client",
    "Cancellation": "orders.limit",
    "Change": "venues.pair.outcome",
    "ClaimResult": "venues.pair.results",
    "CloseResult": "venues.pair.results",
    "Devnet": "chain.devnet",
    "Fill": "venues.pair.results",
    "HistoryRow": "venues.pair.history",
    "Infeasible": "prover.result",
    "Level": "venues.pair.results",
    "LimitOrder": "orders.limit",
    "LissyMarket": "venues.lissy.client",
    "Network": "chain.network",
    "Order": "venues.pair.order",
    "OrderBook": "venues.book.client",
    "OrderOutcome": "venues.pair.outcome",
    "OrderState": "venues.pair.order",
    "OrderStatus": "venues.pair.order",
    "OrderType": "orders.limit",
    "Outcome": "venues.pair.outcome",
    "PlacedOrder": "venues.batch.order",
    "PlacedOrderFill": "venues.batch.results",
    "PlacedOrderState": "venues.batch.results",
    "Quote": "venues.pair.results",
    "Side": "orders.limit",
    "Solution": "prover.solutions.solution",
    "Status": "venues.pair.results",
    "Token": "chain.tokens",
    "Transaction": "chain.transactions",
    "Verification": "prover.solutions.verification",
    "connect": "chain.network",
    "devnet": "chain.devnet",
    "preview": "replay.preview",
    "read_orders": "files.reader",
    "solve": "prover.api",
    "verify": "prover.api",
}

if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'clearbook' has no attribute {name!r}")
        return getattr(import_module(f"clearbook.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
