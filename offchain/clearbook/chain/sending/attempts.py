"""One call on its way to the chain, and the transactions that were signed for it."""

from dataclasses import dataclass, field
from typing import Any

from eth_utils.crypto import keccak

from clearbook.chain.sending.fees import Offer
from clearbook.chain.signers import Sender, sign
from clearbook.chain.transactions import Call, Transaction
from clearbook.chain.wire import RpcError, to_hex
from clearbook.errors import NodeError, Refused

_MOST_NONCES = 100
"""A stale count can miss a full pool's worth of an account's transactions, and each takes a try."""


@dataclass(eq=False)
class Attempts:
    """All that may reach a block have the same nonce, so at most one of them is ever mined."""

    call: Call
    gas: int
    offer: Offer
    transaction: Transaction
    """What the caller gets. It takes the hash of whichever attempt is mined."""
    nonce: int | None = None
    """Chosen just before the first attempt."""
    is_filler: bool = False
    """Only the nonce matters, and not which transaction uses it."""
    is_replacing: bool = False
    """The latest attempt is meant to push another out of the pool."""
    is_held: bool = False
    """The latest attempt need not be sent again for now."""
    was_accepted: bool = False
    may_be_out: bool = False
    """A node took an attempt, or gave no clear answer."""
    unclear_answers: int = 0
    nonces_tried: int = 0
    last_rejection: RpcError | None = None
    """Why the node has put it off."""
    hashes: dict[str, bool] = field(default_factory=dict)
    """Each attempt, and whether it carries out the call rather than withdraws it."""
    _raw: str | None = None

    @property
    def lane(self) -> str:
        return self.call.sender.address

    def signed(self, chain_id: int) -> str:
        """The latest attempt, for `eth_sendRawTransaction`. It is signed once, so each sending has the same bytes."""
        if self._raw is None:
            call = self.call
            fields: dict[str, Any] = {**self.offer, "chainId": chain_id, "nonce": self.nonce, "gas": self.gas}
            fields |= {"value": call.value, "data": call.data} | ({} if call.to is None else {"to": call.to})
            raw = sign(call.sender, fields | ({"blobHashes": call.blobs.versioned_hashes} if call.blobs else {}))
            self.transaction.hash = to_hex(keccak(raw))
            self.hashes[self.transaction.hash] = not self.is_filler
            self._raw = to_hex(call.blobs.wrap(raw) if call.blobs else raw)
        return self._raw

    def reprice(self, offer: Offer) -> None:
        self.offer, self._raw, self.is_held = offer, None, False
        self.is_replacing |= self.may_be_out

    def forget_nonce(self) -> None:
        """Only when no attempt so far can ever be mined."""
        self.nonces_tried += 1
        if self.nonces_tried == _MOST_NONCES:
            self.may_be_out = False
            raise NodeError(f"{self.lane} keeps sending from elsewhere; give each program accounts of its own")
        self.nonce, self._raw, self.hashes = None, None, {}
        self.is_held = self.is_replacing = self.may_be_out = False


def empty_transfer(sender: Sender) -> Call:
    """A call that only uses up a nonce."""
    return Call(sender=sender, to=sender.address, data=b"", step="fill", explain=lambda _: Refused("a transfer failed"))
