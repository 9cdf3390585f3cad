"""A replay's orders and cancels as signed messages, which a devnet account relays for no fee."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from clearbook.chain.node import Stage
from clearbook.chain.rpc import chunks
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import Token
from clearbook.chain.typed_data import Value
from clearbook.errors import Refused
from clearbook.venues.signed.bundles import MOST_MESSAGES
from clearbook.venues.signed.desk import Desk, from_fields
from clearbook.venues.vault import VaultBackend

_EXPIRY = 2**40
"""A replay moves the clock by a day or more for each round."""
_SIGNED_AT_ONCE = 10 * MOST_MESSAGES


class Wish(NamedTuple):
    """What a row of the file asks for."""

    row: int | None
    owner: Sender
    kind: str
    fields: Mapping[str, Value]
    token: Token
    """The one that the order locks."""


class ReplayRelay:
    def __init__(self, desk: Desk[VaultBackend], sender: Sender) -> None:
        self._desk, self._sender, self._nonces = desk, sender, Counter[str]()

    def send(self, wishes: Sequence[Wish], stage: Stage) -> None:
        """In order, and in as few transactions as hold them."""
        desk, progress = self._desk, stage("relay", len(wishes))
        for some in chunks(wishes, _SIGNED_AT_ONCE):
            messages = []
            for _, owner, kind, fields, token in some:
                nonce = self._nonces[owner.address]
                self._nonces[owner.address] += 1
                message = from_fields(
                    desk, kind, fields, token, owner=owner, relay=self._sender, expiry=_EXPIRY, nonce=nonce
                )
                messages.append(desk.sign(message, owner))
            for wish, fate in zip(some, desk.relay(messages, sender=self._sender).fates, strict=True):
                if fate.status != "done":
                    raise Refused(f"row {wish.row}: {fate.reason}")
            progress(len(some))
