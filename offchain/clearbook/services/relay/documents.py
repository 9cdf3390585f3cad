"""What a relay and its clients say to each other."""

from dataclasses import dataclass
from typing import ClassVar, Literal, Self

from clearbook.venues.signed.fates import Fate


@dataclass(frozen=True, kw_only=True)
class RelayTerms:
    """What a message needs for this relay to take it."""

    relay: str
    """For the message's `relay`."""
    fees: dict[str, str]
    """The least `fee` in atoms, by the address of each `feeToken` that it takes."""
    next_nonce: str | None
    """The owner's, above those that the chain has seen and those that wait here."""


@dataclass(frozen=True, kw_only=True)
class SignedMessage:
    """`message` has the fields of the EIP-712 type named by `kind`. Give large numbers as decimal text."""

    __pydantic_config__: ClassVar[dict[str, str]] = {"extra": "forbid"}

    format: int
    kind: str
    chain_id: int
    market: str
    message: dict[str, str | int]
    signature: str
    permit: str = "0x"


@dataclass(frozen=True, kw_only=True)
class MessageFate:
    """Only a pending message will be sent. One that was skipped can be given again until it expires."""

    digest: str
    status: Literal["pending", "skipped", "done", "expired", "void"]
    reason: str | None
    order_id: str | None
    transaction: str | None

    @classmethod
    def of(cls, digest: str, fate: Fate) -> Self:
        order_id = None if fate.order_id is None else hex(fate.order_id)
        return cls(
            digest=digest, status=fate.status, reason=fate.reason, order_id=order_id, transaction=fate.transaction
        )


@dataclass(frozen=True)
class MessageFates:
    messages: list[MessageFate]
    """Oldest first."""
