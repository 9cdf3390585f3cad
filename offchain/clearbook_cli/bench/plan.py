"""What a benchmark is asked to measure."""

from collections.abc import Mapping
from dataclasses import dataclass

from clearbook_cli.bench.rows import Pricing

FORKS = ("osaka", "prague", "cancun", "istanbul")

GAS_CAP = 2**24
"""EIP-7825's cap on a transaction. Prague and Cancun have none, but are held to it so that the figures compare."""

PAPER_GAS_LIMIT = 11_741_495
"""The block gas limit of July 2020, which the paper uses."""

LIFTED_GAS = 10**9
"""The gas of a transaction that is sent with the cap lifted."""

ISTANBUL_NOTE = (
    "Istanbul runs on py-evm, because anvil keeps today's gas table under that name. It has no transient storage, so "
    "there the vault's lock and multicall flag are in plain storage."
)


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

    def sizes(self, fork: str) -> tuple[int, ...]:
        return self.istanbul_orders if fork == "istanbul" else self.orders

    def limit(self, fork: str) -> int:
        return self.gas_limit or (PAPER_GAS_LIMIT if fork == "istanbul" else GAS_CAP)
