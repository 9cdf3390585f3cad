"""What a node does, and within which limits."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from clearbook.errors import InputError

ROLES = ("aggregate", "prove", "assert", "challenge", "confirm")
POSTING_ROLES = ("aggregate", "prove")

Carrier = Literal["cheaper", "blobs", "calldata"]


@dataclass(frozen=True, kw_only=True)
class Settings:
    roles: tuple[str, ...] = ROLES
    """With any of them, the node also plays the disputes that its account is in, and collects what it is owed."""
    carrier: Carrier = "cheaper"
    post_seconds: float = 0
    """How long a message that is not full may wait for more. It does not wait into the end of its epoch."""
    assert_epochs: int = 1
    """An assertion is made once the oldest change that none covers is this many blocks old."""
    confirmations: int | None = None
    """How many L1 blocks must follow a block's messages before the node stakes on it.

    By default it waits for L1's finality, for 64 blocks if the chain names none, and on a devnet not at all.
    """
    reference: int | None = None
    """The token whose price the prover makes a power of ten, so that prices in it are exact."""
    max_pooled: int = 500_000
    max_fee: int | None = None
    """The most wei for a unit of gas."""
    beacon_url: str | None = None
    """Where blobs come from: beacon nodes, archives or rollup nodes, with commas between. anvil serves its own."""
    blobs_from: Path | None = None
    """Another node's folder, for the blobs that L1 has let go."""
    archive: bool | None = None
    """Whether to keep history from before the confirmed root. Default: as the folder last did, or else not."""
    snapshot: str | Path | None = None
    """A file or a node's URL, to start from if the folder is new or a blob is lost. It is checked against L1."""
    min_funds: int = 1
    """The aggregator takes one transaction in an epoch for each so many minimum orders that an account holds."""

    def __post_init__(self) -> None:
        if unknown := set(self.roles) - set(ROLES):
            raise InputError(f"a node has no role {min(unknown)!r}; it has {', '.join(ROLES)}")
        if self.carrier not in ("cheaper", "blobs", "calldata"):
            raise InputError(f"a node posts in cheaper, blobs or calldata, not in {self.carrier!r}")
        if (self.confirmations or 0) < 0:
            raise InputError("confirmations must be 0 or more")
        if self.min_funds < 1:
            raise InputError("min_funds must be 1 or more")
        if not self.post_seconds >= 0 or self.assert_epochs < 1 or self.max_pooled < 1:
            raise InputError("post_seconds must be 0 or more, and assert_epochs and max_pooled 1 or more")
