"""What a benchmark is asked to measure."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from clearbook.chain.limits import GAS_CAP

FORKS = ("osaka", "prague", "cancun", "istanbul", "amsterdam")

PAPER_GAS_LIMIT = 11_741_495
"""The block gas limit of July 2020, which the paper uses."""

LIFTED_GAS = 10**9
"""The gas of a transaction that is sent with the cap lifted."""

ISTANBUL_NOTE = (
    "Istanbul runs on py-evm, because anvil keeps today's gas table under that name. It has no transient storage, so "
    "there the vault's lock and multicall flag are in plain storage."
)

AMSTERDAM_NOTE = (
    "Amsterdam's figures are from an experimental implementation, Hardhat's, and may differ from the fork as it ships. "
    "They hold all of a transaction's gas to the cap, though EIP-8037 leaves the gas for new state out of it."
)

L1_DATA_NOTE = (
    "L1 data is an estimate of what Arbitrum counts: 16 gas for each byte of the signed transaction, after Brotli at "
    "level 1. Nothing ran on Arbitrum, where the execution is paid for too, in L2 gas."
)


@dataclass(frozen=True)
class Pricing:
    gas_price_gwei: Decimal
    eth_usd: Decimal

    def dollars(self, gas: int) -> Decimal:
        return round(gas * self.gas_price_gwei * self.eth_usd / 10**9, 4)


@dataclass(frozen=True)
class Plan:
    forks: tuple[str, ...]
    orders: tuple[int, ...]
    istanbul_orders: tuple[int, ...]
    """Istanbul runs on a slow EVM, so its default sizes are smaller."""
    venues: tuple[str, ...]
    queues: Mapping[str, str]
    """Each queue's label in the rows, and the choice that `queue_artifact` takes."""
    gas_limit: int | None
    seed: int
    pricing: Pricing | None
    l1_data: bool = False
    """Whether `bench close` adds what each call's data would cost on L1, if it were sent to Arbitrum."""
    variants: Mapping[str, str] = field(default_factory=lambda: {"paper": "paper"})
    """For `bench close`: each variant's label in the rows, and the choice that `variant_artifact` takes."""

    @property
    def notes(self) -> list[str]:
        by_fork = {"istanbul": ISTANBUL_NOTE, "amsterdam": AMSTERDAM_NOTE}
        return [L1_DATA_NOTE] * self.l1_data + [by_fork[fork] for fork in self.forks if fork in by_fork]

    def sizes(self, fork: str) -> tuple[int, ...]:
        return self.istanbul_orders if fork == "istanbul" else self.orders

    def limit(self, fork: str) -> int:
        """Prague and Cancun have no cap, but are held to Osaka's so that the figures compare."""
        return self.gas_limit or (PAPER_GAS_LIMIT if fork == "istanbul" else GAS_CAP)
