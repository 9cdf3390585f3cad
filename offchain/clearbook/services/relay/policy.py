"""What a relay takes, and when it sends. A command can show these in its help without importing a chain library."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from clearbook.orders.amounts import Number

HOUR = 3600

WAITING_PER_SIGNER = 32
"""Half the window in which a market lets nonces land out of order."""
WAITING_PER_MARKET = 2_000
SKIPS_PER_SIGNER = 5
"""In an hour."""


@dataclass(frozen=True, kw_only=True)
class Policy:
    fees: Mapping[str, Number] = field(default_factory=dict)
    """The least fee, by a token's symbol or address. If there are any, a message in another token is refused."""
    hold_seconds: float = 10
    """How long a message waits for others to share its transaction."""
    lead_seconds: int = 30
    """So long before a round's deadline or a message's expiry, nothing is held back."""
    signer_per_minute: int = 120
    free_per_hour: int = 1_000
    """Messages for which it asks no fee."""
    skips_per_hour: int = 200
    """Messages that worked in the trial and failed in the block, so that it paid for nothing."""

    @property
    def least_seconds_left(self) -> int:
        """With less time to land, a message is not sent."""
        return self.lead_seconds // 2


ON_A_DEVNET = Policy(hold_seconds=0.5, lead_seconds=3, free_per_hour=1_000_000)
