"""Telling a node's faults apart, and waiting for those that pass."""

import re
import time
from collections.abc import Callable
from typing import TypeVar

from clearbook.chain.wire import RpcError, Unavailable
from clearbook.errors import NodeError

T = TypeVar("T")

PAUSES = (0.01, 0.02, 0.02, 0.05, 0.05, 0.1, 0.1, 0.2, 0.2, 0.5, 1, 2)
"""Seconds between the attempts to get an answer that fits."""

_PRUNED = re.compile(r"pruned|receipts? (is |are )?not available|history.*unavailable|data before", re.IGNORECASE)
_OUTAGE = re.compile(r"unavailable|internal error|try again|rate limit|no backend|HTTP (429|5\d\d)", re.IGNORECASE)
_LIMIT = re.compile(r"range|results|too (many logs|large|big|wide)|size|time(d )?out", re.IGNORECASE)


class Inconsistent(NodeError):
    """The node's answers do not fit together: one came from a backend that lags, or there was a reorg between them."""


class Pruned(NodeError):
    def __init__(self, what: str) -> None:
        super().__init__(
            f"the node has pruned {what}; use a node that keeps blocks and logs back to the market's deployment"
        )


def is_pruned(error: RpcError) -> bool:
    return bool(_PRUNED.search(error.reason)) and not error.is_behind


def will_pass(error: RpcError) -> bool:
    """Whether the same request may well succeed in a moment. Limits have too many wordings to be listed instead."""
    return error.is_behind or bool(_OUTAGE.search(error.reason) and not _LIMIT.search(error.reason))


def patiently(ask: Callable[[], T]) -> T:
    """Ask until the answers fit together."""
    for pause in PAUSES:
        try:
            return ask()
        except Inconsistent:
            time.sleep(pause)
    return ask()


def is_temporary(error: NodeError) -> bool:
    return isinstance(error, Inconsistent | Unavailable) or (isinstance(error, RpcError) and will_pass(error))
