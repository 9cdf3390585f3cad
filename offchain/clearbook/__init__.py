"""On-chain exchanges, and the tools to deploy them, trade on them, clear them and measure them.

What is listed in `__all__`, and the fixtures in `clearbook.testing`, are the public interface. Names load on first
use, so that importing the package, or any part of it that needs no chain, does not pay for importing web3.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from clearbook.errors import (
    ClearbookError,
    InputError,
    InsufficientFunds,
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
    ToolchainError,
)

if TYPE_CHECKING:
    from clearbook.chain.devnet import Devnet, devnet
    from clearbook.chain.network import Network, connect
    from clearbook.chain.tokens import Token
    from clearbook.chain.transactions import Transaction
    from clearbook.models.preview import preview
    from clearbook.orders.limit import Side
    from clearbook.orders.reader import read_orders
    from clearbook.venues.call import CallMarket
    from clearbook.venues.order import Order, OrderStatus
    from clearbook.venues.results import Fill

__all__ = [
    "CallMarket",
    "ClearbookError",
    "Devnet",
    "Fill",
    "InputError",
    "InsufficientFunds",
    "Network",
    "NodeError",
    "NotOrderOwner",
    "NothingToClose",
    "OffGrid",
    "Order",
    "OrderExpired",
    "OrderFileError",
    "OrderNotOpen",
    "OrderStatus",
    "OrderTooLarge",
    "OrderTooSmall",
    "Refused",
    "RoundEnded",
    "RoundStillOpen",
    "Side",
    "Token",
    "ToolchainError",
    "Transaction",
    "connect",
    "devnet",
    "preview",
    "read_orders",
]

_HOMES = {
    "CallMarket": "venues.call",
    "Devnet": "chain.devnet",
    "Fill": "venues.results",
    "Network": "chain.network",
    "Order": "venues.order",
    "OrderStatus": "venues.order",
    "Side": "orders.limit",
    "Token": "chain.tokens",
    "Transaction": "chain.transactions",
    "connect": "chain.network",
    "devnet": "chain.devnet",
    "preview": "models.preview",
    "read_orders": "orders.reader",
}

if not TYPE_CHECKING:  # A type checker that saw this would accept any misspelt name.

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'clearbook' has no attribute {name!r}")
        return getattr(import_module(f"clearbook.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
