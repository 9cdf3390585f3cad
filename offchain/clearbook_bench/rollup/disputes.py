"""The gas of a dispute, and of the costliest steps that can end one."""

from functools import partial

from clearbook_bench.chains.forks import open_devnet
from clearbook_bench.results.rows import Dimension, Row, gas_row, if_past_limit
from clearbook_bench.rollup.plan import RollupPlan
from clearbook_bench.rollup.worst_steps import measure_steps
from clearbook_bench.workers import Job
from clearbook_rollup.disputes.demo import ASSERTER, CHALLENGER, play_dispute

METHOD = (
    "In a dispute, a false assertion covers some blocks, one of which has the orders, on 2 tokens. The lie is at its "
    "first fill. A round is a midpoint and a choice. The gas is that of every move, from the assertion to the proof."
)

_CASES = ((8, 8), (1_000, 10_000))
"""Orders and blocks."""


def dispute_jobs(plan: RollupPlan) -> dict[str, Job]:
    return {f"disputes, {fork}": partial(_disputes, fork) for fork in plan.forks}


def step_jobs(plan: RollupPlan) -> dict[str, Job]:
    return {f"steps, {fork}": partial(_steps, fork, plan.limit(fork)) for fork in plan.forks}


def _disputes(fork: str) -> list[Row]:
    rows = []
    with open_devnet(fork) as net:
        for orders, blocks in _CASES:
            played = play_dispute(net, orders=orders, blocks=blocks)
            case: dict[str, Dimension] = {"venue": "rollup", "fork": fork, "orders": orders, "blocks": blocks}
            rows += [
                Row("dispute_steps", played.steps, "steps", case),
                Row("dispute_rounds", played.rounds, "rounds", case),
                Row("dispute_transactions", len(played.moves), "transactions", case),
                *(gas_row(f"dispute_{player}", played.gas_of(player), case) for player in (ASSERTER, CHALLENGER)),
                gas_row("dispute_proof", played.moves[-1].gas, case),
                gas_row("dispute", played.gas, case),
            ]
    return rows


def _steps(fork: str, limit: int) -> list[Row]:
    with open_devnet(fork) as net:
        steps = sorted(measure_steps(net), key=lambda each: -each.gas)
    rows = []
    for each in steps:
        case: dict[str, Dimension] = {"venue": "rollup", "fork": fork, "step": each.name}
        problem = if_past_limit("the step", each.gas, limit)
        rows += [gas_row("step", each.gas, case, problem), Row("witness_bytes", each.witness_bytes, "bytes", case)]
    worst = rows[0]
    return [Row("costliest_step", worst.value, worst.unit, worst.dimensions, worst.note, worst.lifted), *rows]
