"""What the keeper reports."""

from collections.abc import Sequence
from typing import NamedTuple

from clearbook.chain.transactions import Transaction


class Action(NamedTuple):
    kind: str
    """close, void, claim, verify, drop, finalize or settle; or resend, warning or error."""
    text: str
    transactions: Sequence[Transaction] = ()
    market: str | None = None
