"""`bench queues`: the paper's Figure 1, its Tables 2 and 3, and the three clean-ups of its §4.3."""

import random
from collections.abc import Iterator, Mapping
from functools import partial

from clearbook.chain.abi import Abi
from clearbook.toolchain.compiler import artifact
from clearbook.venues.lissy.queues import UNTIDY_QUEUES, queue_artifact
from clearbook_bench.chains.chain import OPERATOR, Chain, Failed, Message
from clearbook_bench.chains.forks import open_chain
from clearbook_bench.close.drivers import CLEANUPS
from clearbook_bench.close.harness import PairHarness
from clearbook_bench.plan import LIFTED_GAS, Plan
from clearbook_bench.results.rows import Dimension, Row, gas_row, if_past_limit, mean, past_limit
from clearbook_bench.workers import Job
from clearbook_bench.workloads.pair import mostly_unfilled

_HIGHEST_PRIORITY = 200
_CLEANUP_QUEUE = "list-mapping"
"""The one that the paper chooses for its market."""


def jobs(plan: Plan) -> dict[str, Job]:
    """Each of the two lists brings its untidy twin, for Table 3."""
    twins = {name: name for name in UNTIDY_QUEUES if name.removesuffix("-untidy") in plan.queues}
    found: dict[str, Job] = {}
    for fork in plan.forks:
        for label, choice in {**plan.queues, **twins}.items():
            found[f"{label}, {fork}"] = partial(_measure_queue, plan, fork, label, choice)
        for cleanup in CLEANUPS:
            found[f"clean-up '{cleanup}', {fork}"] = partial(_measure_cleanup, plan, fork, cleanup)
    return found


def _measure_queue(plan: Plan, fork: str, label: str, choice: str) -> list[Row]:
    rows: list[Row] = []
    with open_chain(fork) as chain:
        for orders in plan.sizes(fork):
            dimensions: dict[str, Dimension] = {"venue": "lissy", "queue": label, "fork": fork, "orders": orders}
            try:
                rows += list(_fill_and_empty(chain, plan, choice, orders, dimensions))
            except Failed as failure:
                rows += [Row(name, None, "gas", dimensions, str(failure)) for name in ("enqueue_mean", "dequeue_all")]
    return rows


def _fill_and_empty(
    chain: Chain, plan: Plan, choice: str, orders: int, dimensions: Mapping[str, Dimension]
) -> Iterator[Row]:
    istanbul, limit, rng = chain.fork == "istanbul", plan.limit(chain.fork), random.Random(plan.seed)
    built = artifact("QueueDriver", istanbul=istanbul)
    abi, driver = Abi(built.abi), chain.deploy(built, queue_artifact(choice, istanbul=istanbul).bytecode, orders)

    def message(function: str, *args: int) -> Message:
        return Message(OPERATOR, driver, abi.encode(function, *args))

    enqueues = [message("enqueue", rng.randint(1, _HIGHEST_PRIORITY), number + 1) for number in range(orders)]
    costs = [receipt.gas for receipt in chain.send_all(enqueues)]
    for position, gas in enumerate(costs, 1):
        yield gas_row("enqueue", gas, {**dimensions, "position": position}, if_past_limit("an enqueue", gas, limit))
    yield gas_row("enqueue_mean", mean(costs), dimensions, if_past_limit("an enqueue", max(costs), limit))

    chain.save()
    emptying = chain.measure(message("dequeueAll"), limit)
    problem = None if emptying.fits else past_limit("emptying the queue", limit)
    yield gas_row("dequeue_all", emptying.used, dimensions, problem)
    yield gas_row("dequeue_all_before_refund", emptying.before_refund, dimensions, problem)
    yield gas_row("refund_paid", emptying.before_refund - emptying.used, dimensions, problem)

    # Under Istanbul a slot that costs 5,000 to clear earns 15,000, so ten times the gas lifts any fork's cap.
    chain.restore()
    if (burn := 10 * emptying.before_refund) + 2 * emptying.before_refund < LIFTED_GAS:
        burnt = chain.measure(message("dequeueAllAndBurn", burn), LIFTED_GAS)
        yield gas_row("refund_earned", burnt.before_refund - burnt.used, dimensions, problem)


def _measure_cleanup(plan: Plan, fork: str, cleanup: str) -> list[Row]:
    limit = plan.limit(fork)
    rows = []
    with open_chain(fork) as chain:
        harness = PairHarness(chain, CLEANUPS[cleanup](_CLEANUP_QUEUE), max(plan.sizes(fork)))
        for orders in plan.sizes(fork):
            played = harness.play(mostly_unfilled(orders, random.Random(plan.seed)), limit)
            dimensions: dict[str, Dimension] = {"venue": "lissy", "queue": _CLEANUP_QUEUE, "fork": fork}
            dimensions |= {"orders": orders, "cleanup": cleanup}
            opening = if_past_limit("opening", played.opening, limit)
            submit = if_past_limit("a submit", max(played.submits), limit)
            close = None if played.close.fits else past_limit("the close", limit)
            total = played.opening + sum(played.submits) + played.close.used
            rows += [
                gas_row("open", played.opening, dimensions, opening),
                gas_row("submit", mean(played.submits), dimensions, submit),
                gas_row("close", played.close.used, dimensions, close),
                gas_row("close_before_refund", played.close.before_refund, dimensions, close),
                gas_row("whole_round", total, dimensions, close or submit or opening),
            ]
    return rows
