"""All that the state machine knows about its rollup."""

from dataclasses import dataclass, field
from functools import cached_property

from clearbook.errors import InputError
from clearbook.prover.check import Rules
from clearbook.venues.multi.order import WHOLE
from clearbook.venues.multi.terms import MAX_TOKENS, least_minimum
from clearbook_rollup.wire import limits
from clearbook_rollup.wire.hashing import keccak

MAX_AMOUNT = 2**63 - 1
"""In units. The inbox holds no more of a token than this, so no balance and no sum of offers can overflow."""

DOMAIN_NAME, DOMAIN_VERSION = "Clearbook", "1"

VERSION = 2
"""Of the clearing rules. A rollup keeps its judge's version for good, so the code marks where version 1 differs."""

_ROUNDING_PER_PAIR = 2
"""The units of each of its two tokens that rounding a pair's trade can leave over."""


@dataclass(frozen=True)
class Parameters:
    chain_id: int
    address: bytes
    minimums: tuple[int, ...]
    """For each token, in its units: the least that an offer may sell of it, or ask for it."""
    rules: Rules = field(default_factory=Rules)
    version: int = VERSION

    def __post_init__(self) -> None:
        if len(self.address) != 20:
            raise InputError("a rollup's address has 20 bytes")
        if not 1 <= self.version <= VERSION:
            raise InputError(f"this Clearbook knows the rollup's rules up to version {VERSION}, not {self.version}")
        if not 2 <= self.tokens <= MAX_TOKENS:
            raise InputError(f"a rollup lists 2 to {MAX_TOKENS} tokens, not {self.tokens}")
        least = least_minimum(self.rules)
        if not all(least <= minimum <= MAX_AMOUNT for minimum in self.minimums):
            raise InputError(f"at this commission each token's minimum must be {least:,} units or more, and under 2^63")

    @property
    def tokens(self) -> int:
        return len(self.minimums)

    @cached_property
    def commission(self) -> int:
        """In parts of `WHOLE`."""
        return int(self.rules.commission * WHOLE)

    @cached_property
    def tolerance(self) -> int:
        """In parts of `WHOLE`."""
        return int(self.rules.tolerance * WHOLE)

    @cached_property
    def domain_separator(self) -> bytes:
        """EIP-712's. It binds a signature to the chain and to the rollup."""
        return keccak(
            keccak(b"EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)"),
            keccak(DOMAIN_NAME.encode()),
            keccak(DOMAIN_VERSION.encode()),
            self.chain_id.to_bytes(32),
            self.address.rjust(32, b"\0"),
        )

    def most_surplus(self, sold: int) -> int:
        """Rule 5's bound on a token of which `sold` units are sold: twice the commission, and the rounding.

        Trades that buy exactly one unit add what they sell to it.
        """
        pairs = 2 * (self.tokens - 1)
        return 2 * sold * self.commission // WHOLE + _ROUNDING_PER_PAIR * pairs

    def poster_share(self, surplus: int, sold: int) -> int:
        """What a solution's poster is paid of a token: the commission at most. Version 1 pays the whole surplus."""
        return surplus if self.version == 1 else min(surplus, sold * self.commission // WHOLE)

    def meets_minimums(self, sell: int, buy: int, limit: int, amount: int) -> bool:
        """Whether an offer, or what is left of one, is large enough to rest."""
        return amount >= self.minimums[sell] and amount * limits.scaled(limit) >= self.minimums[buy] * limits.SCALE
