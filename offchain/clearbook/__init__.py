"""On-chain exchanges, and the tools to deploy them, trade on them, clear them and measure them.

What is listed in `__all__`, and the fixtures in `clearbook.testing`, are the public interface. Names load on first
use, so that importing the package, or any part of it that needs no chain, does not pay for importing web3.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from clearbook.errors import (
    BadSignature,
    CannotFill,
    ClearbookError,
    InputError,
    InsufficientFunds,
    MarketFull,
    MarketNotOpen,
    NodeError,
    NonceSpent,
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
    WrongRelay,
)

if TYPE_CHECKING:
    from clearbook.chain.devnet import Devnet, devnet
    from clearbook.chain.network import Network, connect
    from clearbook.chain.tokens import Token
    from clearbook.chain.transactions import Transaction
    from clearbook.files.reader import read_orders
    from clearbook.notes import ClearbookWarning
    from clearbook.orders.instance import BatchInstance
    from clearbook.orders.limit import Amendment, Cancellation, LimitOrder, OrderType, Reduction, Side
    from clearbook.orders.multi_token import BatchOrder
    from clearbook.prover.api import solve, verify
    from clearbook.prover.result import Infeasible
    from clearbook.prover.solutions.solution import BatchFill, Solution
    from clearbook.prover.solutions.verification import Verification
    from clearbook.replay.comparing import compare
    from clearbook.replay.comparison import Comparison, ComparisonRow
    from clearbook.replay.example import example_day
    from clearbook.replay.preview import preview
    from clearbook.services.relay.client import RelayClient
    from clearbook.toolchain.project import init
    from clearbook.venues.batch.client import BatchExchange
    from clearbook.venues.batch.desk import BatchDesk
    from clearbook.venues.batch.order import PlacedOrder
    from clearbook.venues.batch.results import (
        BatchCloseResult,
        BatchHistoryRow,
        BatchPhase,
        BatchStatus,
        PlacedOrderState,
    )
    from clearbook.venues.batch.verdict import verify_on_chain
    from clearbook.venues.book.client import OrderBook
    from clearbook.venues.call.client import CallMarket
    from clearbook.venues.call.desk import CallDesk
    from clearbook.venues.lissy.client import LissyMarket
    from clearbook.venues.multi.results import PlacedOrderFill
    from clearbook.venues.pair.history import HistoryRow
    from clearbook.venues.pair.order import Order
    from clearbook.venues.pair.outcome import Change, Outcome
    from clearbook.venues.pair.results import Balances, CloseResult, Fill, Level, OrderState, Quote, Status
    from clearbook.venues.record.results import ClosedRound, Rows
    from clearbook.venues.results import Balance, ClaimResult, OrderStatus
    from clearbook.venues.rounds.results import BestPrices, OrderOutcome, RoundResult, Trade
    from clearbook.venues.signed.fates import Fate, Relayed
    from clearbook.venues.signed.message import Message

__all__ = [
    "Amendment",
    "BadSignature",
    "Balance",
    "Balances",
    "BatchCloseResult",
    "BatchDesk",
    "BatchExchange",
    "BatchFill",
    "BatchHistoryRow",
    "BatchInstance",
    "BatchOrder",
    "BatchPhase",
    "BatchStatus",
    "BestPrices",
    "CallDesk",
    "CallMarket",
    "Cancellation",
    "CannotFill",
    "Change",
    "ClaimResult",
    "ClearbookError",
    "ClearbookWarning",
    "CloseResult",
    "ClosedRound",
    "Comparison",
    "ComparisonRow",
    "Devnet",
    "Fate",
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
    "Message",
    "Network",
    "NodeError",
    "NonceSpent",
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
    "Reduction",
    "Refused",
    "RelayClient",
    "Relayed",
    "RoundEnded",
    "RoundResult",
    "RoundStillOpen",
    "Rows",
    "Side",
    "Solution",
    "SolutionRefused",
    "Status",
    "Token",
    "ToolchainError",
    "Trade",
    "Transaction",
    "Verification",
    "WouldCross",
    "WrongRelay",
    "compare",
    "connect",
    "devnet",
    "example_day",
    "init",
    "preview",
    "read_orders",
    "solve",
    "verify",
    "verify_on_chain",
]


_HOMES = {
    "chain.devnet": "Devnet devnet",
    "chain.network": "Network connect",
    "chain.tokens": "Token",
    "chain.transactions": "Transaction",
    "files.reader": "read_orders",
    "notes": "ClearbookWarning",
    "orders.instance": "BatchInstance",
    "orders.limit": "Amendment Cancellation LimitOrder OrderType Reduction Side",
    "orders.multi_token": "BatchOrder",
    "prover.api": "solve verify",
    "prover.result": "Infeasible",
    "prover.solutions.solution": "BatchFill Solution",
    "prover.solutions.verification": "Verification",
    "replay.comparing": "compare",
    "replay.comparison": "Comparison ComparisonRow",
    "replay.example": "example_day",
    "replay.preview": "preview",
    "toolchain.project": "init",
    "venues.batch.client": "BatchExchange",
    "venues.batch.desk": "BatchDesk",
    "venues.batch.order": "PlacedOrder",
    "venues.batch.results": "BatchCloseResult BatchHistoryRow BatchPhase BatchStatus PlacedOrderState",
    "venues.batch.verdict": "verify_on_chain",
    "venues.book.client": "OrderBook",
    "venues.call.client": "CallMarket",
    "services.relay.client": "RelayClient",
    "venues.call.desk": "CallDesk",
    "venues.signed.fates": "Fate Relayed",
    "venues.signed.message": "Message",
    "venues.lissy.client": "LissyMarket",
    "venues.multi.results": "PlacedOrderFill",
    "venues.pair.history": "HistoryRow",
    "venues.pair.order": "Order",
    "venues.pair.outcome": "Change Outcome",
    "venues.rounds.results": "BestPrices OrderOutcome RoundResult Trade",
    "venues.record.results": "ClosedRound Rows",
    "venues.pair.results": "Balances CloseResult Fill Level OrderState Quote Status",
    "venues.results": "Balance ClaimResult OrderStatus",
}
"""The names that load on first use, by module."""

if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names.split():
                return getattr(import_module(f"clearbook.{module}"), name)
        raise AttributeError(f"module 'clearbook' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
