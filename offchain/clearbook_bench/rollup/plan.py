"""What `bench rollup` is asked to measure, and what it is held against."""

from dataclasses import dataclass

from clearbook_bench.plan import Plan

PARTS = ("orders", "trader", "dispute", "steps", "throughput")

OLD_PRICES = "cancun"
"""The last fork in which calldata costs 16 gas a byte, as it does in the Lissy paper."""

TARGET_ORDERS = 5_000
BLOBS_TARGET, BLOB_GAS_TARGET, CALLDATA_TARGET = 200, 100, 4_000
STEP_TARGET, THROUGHPUT_TARGET = 3_000_000, 10_000

LISSY_SUBMIT = 2_005
"""L1 gas, on Arbitrum's test network of 2020."""


@dataclass(frozen=True, kw_only=True)
class RollupPlan(Plan):
    parts: tuple[str, ...]
    tokens: tuple[int, ...]
    timed_orders: int
    methods: tuple[str, ...]
    """How each part is measured."""

    @property
    def notes(self) -> list[str]:
        return list(self.methods)
