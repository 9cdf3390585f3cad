"""The parts of `bench rollup`, in turn."""

from collections.abc import Callable, Iterator
from typing import Literal

from clearbook_bench.results.rows import Dimension, Row
from clearbook_bench.rollup import disputes, gas, throughput, worst_steps
from clearbook_bench.rollup.plan import RollupPlan
from clearbook_bench.workers import Job, run_jobs
from clearbook_cli.terminal import output

METHODS = {
    "orders": gas.METHOD,
    "trader": gas.TRADER_METHOD,
    "dispute": disputes.METHOD,
    "steps": worst_steps.METHOD,
    "throughput": throughput.METHOD,
}

_JOBS: dict[str, Callable[[RollupPlan], dict[str, Job]]] = {
    "orders": gas.order_jobs,
    "trader": gas.trader_jobs,
    "dispute": disputes.dispute_jobs,
    "steps": disputes.step_jobs,
}
_CARRIERS: tuple[Literal["blobs", "calldata"], ...] = ("blobs", "calldata")


def measure(plan: RollupPlan) -> list[Row]:
    """What is timed runs last, with the machine to itself."""
    jobs = {name: job for part in plan.parts if part in _JOBS for name, job in _JOBS[part](plan).items()}
    return [*run_jobs(jobs), *(_timed(plan) if "throughput" in plan.parts else ())]


def _timed(plan: RollupPlan) -> Iterator[Row]:
    for carrier in _CARRIERS:
        output.note(f"Timing {plan.timed_orders:,} orders in {carrier}...")
        result = throughput.measure_throughput(plan.timed_orders, carrier)
        case: dict[str, Dimension] = {
            "venue": "rollup",
            "tokens": result.tokens,
            "orders": result.orders,
            "carrier": carrier,
        }
        yield Row("orders_per_second", round(result.per_second), "orders/s", case)
        yield Row("bytes_per_order", round(result.bytes_per_order), "bytes", case)
        for stage, seconds in result.stages.items():
            yield Row("stage_time", round(1000 * seconds), "ms", {**case, "stage": stage})
