"""`SignedMessages.sol` in plain Python, for the venues' models: when a message that is truly its owner's works."""

from collections import defaultdict
from typing import NamedTuple

from clearbook.errors import NonceSpent, OrderExpired, WrongRelay

WINDOW = 64
"""A nonce that is so far below a spent one counts as spent."""
LAST_NONCE = 2**64 - 2

_FULL = 2**WINDOW - 1


class Nonces(NamedTuple):
    """An owner's spent nonces, as `noncesOf` gives them."""

    next: int = 0
    window: int = 0

    def is_free(self, nonce: int) -> bool:
        age = self.next - 1 - nonce
        return nonce <= LAST_NONCE if age < 0 else age < WINDOW and not self.window >> age & 1

    def spend(self, nonce: int, *, and_lower: bool = False) -> "Nonces":
        top = max(self.next, nonce + 1)
        marks = (_FULL if and_lower else 1) << min(top - 1 - nonce, WINDOW)
        return Nonces(top, (self.window << min(top - self.next, WINDOW) | marks) & _FULL)


class Envelope(NamedTuple):
    owner: str
    nonce: int
    expiry: int
    relay: str | None = None
    fee: int = 0


class Signers:
    """Every owner's nonces."""

    def __init__(self) -> None:
        self.nonces: dict[str, Nonces] = defaultdict(Nonces)

    def require_live(self, envelope: Envelope, sender: str, now: int) -> None:
        if now > envelope.expiry:
            raise OrderExpired("the message has expired")
        if envelope.relay not in (None, sender):
            raise WrongRelay(f"only {envelope.relay} may send the message")
        if not self.nonces[envelope.owner].is_free(envelope.nonce):
            raise NonceSpent("the message's nonce is spent")

    def spend(self, owner: str, nonce: int, *, and_lower: bool = False) -> None:
        self.nonces[owner] = self.nonces[owner].spend(nonce, and_lower=and_lower)
