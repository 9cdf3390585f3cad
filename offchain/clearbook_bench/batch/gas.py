"""The gas to place, verify and settle an order, by the number of tokens and of orders."""

from collections.abc import Iterator, Sequence
from functools import partial

from clearbook_bench.batch import rounds
from clearbook_bench.batch.harness import BatchHarness
from clearbook_bench.batch.targets import TARGET_ORDERS, TARGET_TOKENS
from clearbook_bench.chains.forks import open_chain
from clearbook_bench.plan import Plan
from clearbook_bench.results.rows import Dimension, Row, gas_row, if_past_limit, mean, past_limit
from clearbook_bench.workers import Job
from clearbook_bench.workloads.ring import ring_book


def jobs(plan: Plan, tokens: Sequence[int], *, with_target: bool, with_rounds: bool) -> dict[str, Job]:
    cases = {(number, orders) for number in tokens for orders in plan.orders}
    cases |= {(TARGET_TOKENS, TARGET_ORDERS)} if with_target else set()
    played: dict[str, Job] = {f"six batches, {fork}": partial(rounds.measure, plan, fork) for fork in plan.forks}
    return (played if with_rounds else {}) | {
        f"{number} tokens, {fork}": partial(_measure, plan, fork, number, sorted(n for t, n in cases if t == number))
        for fork in plan.forks
        for number in sorted({number for number, _ in cases})
    }


def _measure(plan: Plan, fork: str, tokens: int, sizes: Sequence[int]) -> list[Row]:
    with open_chain(fork) as chain:
        harness = BatchHarness(chain, tokens)
        return [row for orders in sizes for row in _rows(harness, plan, fork, tokens, orders)]


def _rows(harness: BatchHarness, plan: Plan, fork: str, tokens: int, orders: int) -> Iterator[Row]:
    limit = plan.limit(fork)
    played = harness.play(ring_book(tokens, orders, plan.seed), limit)
    case: dict[str, Dimension] = {"venue": "batch", "fork": fork, "tokens": tokens, "orders": orders}
    problem = if_past_limit("a place", max(played.places), limit)
    yield gas_row("place", mean(played.places), case, problem)
    for name, sent in (("verify", played.verifies), ("settle", played.settles)):
        problem = None if all(each.fits for each in sent) else past_limit(f"the smallest {name}", limit)
        yield gas_row(name, round(sum(each.used for each in sent) / orders), case, problem)
        yield Row(f"{name}_transactions", len(sent), "transactions", case)
    yield Row("traded", played.traded, "orders", case)
    yield Row("left_out", played.left_out, "orders", case)
