"""What `bench engine` is asked to measure."""

from dataclasses import dataclass

TOKENS = 50
PARTS = ("blocks", "payments", "filter", "growth")
OPEN_OFFERS, FULL_OPEN_OFFERS = (100_000, 1_000_000), (100_000, 500_000, 1_000_000, 5_000_000)


@dataclass(frozen=True)
class EnginePlan:
    parts: tuple[str, ...]
    transactions: int
    """In a block. There are as many accounts."""
    blocks: int
    open_offers: tuple[int, ...]
    full: bool
    seed: int

    @property
    def signed_blocks(self) -> int:
        """Signing a block takes longer than running it."""
        return self.blocks if self.full else 1
