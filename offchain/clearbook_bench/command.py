"""The `bench` commands."""

from dataclasses import replace
from typing import Any

import click

from clearbook_bench import tables
from clearbook_bench.arguments import Arguments, Benchmark, chosen, numbers, shared
from clearbook_bench.batch.arguments import BATCH, FULL_ORDERS, batch_options
from clearbook_bench.batch.tables import batch_tables
from clearbook_bench.engine.command import engine
from clearbook_bench.models.command import models
from clearbook_bench.plan import Plan
from clearbook_bench.prover.command import prover
from clearbook_bench.rollup.command import rollup
from clearbook_bench.venues import VENUES
from clearbook_bench.workloads import WORKLOADS
from clearbook_cli.terminal import output

_CLOSE = Benchmark((*VENUES, "batch"), orders="10,100,304,1000", istanbul_orders="10,40,100")
_QUEUES = Benchmark(("lissy",), orders="50", istanbul_orders="50")
_CALL = Benchmark(("call",), orders="10,304,10000", istanbul_orders=None)
_BOOK = Benchmark(("book",), orders="8,32,128,512,2048,8192,32768", istanbul_orders=None)


@click.group()
def bench() -> None:
    """Measure gas, on chains of the command's own, and the speed of the prover, the models and the rollup."""


bench.add_command(prover)
bench.add_command(models)
bench.add_command(engine)
bench.add_command(rollup)


@bench.command(short_help="The gas of a close against the number of orders, for each design.")
@shared(_CLOSE)
@click.option("--workloads", default=",".join(WORKLOADS), show_default=True, metavar="A,B", help="The books to send.")
@click.option(
    "--table5/--no-table5",
    "table_5",
    default=None,
    help="Find the most pairs that fit, and close 1,000 pairs. Default: except under istanbul, where it is slow.",
)
@click.option("--l1-data", is_flag=True, help="Add each call's estimated L1 data cost on Arbitrum, and Table 6.")
def close(workloads: str, table_5: bool | None, l1_data: bool, **given: Any) -> None:
    """The gas of a close against the number of orders, for the call market and for Lissy on each queue.

    Beside each close are the mean submit and an order's whole life: (submits + close + claims) / orders. The order
    book has no close, so it shows only those two. The batch exchange's close is all of its verification.
    """
    arguments = Arguments(**given)
    plan, books = replace(arguments.plan(_CLOSE), l1_data=l1_data), chosen("--workloads", workloads, WORKLOADS)
    from clearbook_bench.batch.close import jobs as batch_jobs
    from clearbook_bench.close import jobs
    from clearbook_bench.workers import run_jobs

    _check_own_queues(plan)
    rows = run_jobs(jobs(plan, books, table_5) | batch_jobs(plan, books, table_5))
    arguments.publish_gas("close", plan, rows, tables.close_tables(rows, plan.pricing))


@bench.command(short_help="The gas to fill and empty each priority queue, and of three clean-ups.")
@shared(_QUEUES)
def queues(**given: Any) -> None:
    """The gas to fill and empty each priority queue, before and after the refund, and of three clean-ups.

    These are the Lissy paper's Figure 1, its Tables 2 and 3, and its section 4.3.
    """
    arguments = Arguments(**given)
    plan = arguments.plan(_QUEUES)
    from clearbook_bench.queues import jobs
    from clearbook_bench.workers import run_jobs

    _check_own_queues(plan)
    rows = run_jobs(jobs(plan))
    arguments.publish_gas("queues", plan, rows, tables.queues_tables(rows, plan.pricing))


@bench.command(short_help="The gas of every step of the call market.")
@shared(_CALL)
def call(**given: Any) -> None:
    """The gas of every step of the call market: 50 traders, prices around 2,000."""
    arguments = Arguments(**given)
    plan = arguments.plan(_CALL)
    from clearbook_bench.call import measure

    with output.progress() as stage:
        rows = list(measure(plan, stage))
    arguments.publish_gas("call", plan, rows, tables.call_tables(rows, plan.pricing))


@bench.command(short_help="The gas of every operation of the order book, beside Clober's.")
@shared(_BOOK)
def book(**given: Any) -> None:
    """The gas of every operation of the order book, from and to the wallet, beside Clober's.

    Also the LOBSTER paper's comparison of brute force, prefix sums and a segment tree. --orders gives the lengths of
    the queues in that comparison.
    """
    arguments = Arguments(**given)
    plan = arguments.plan(_BOOK)
    from clearbook_bench.book import jobs
    from clearbook_bench.workers import run_jobs

    rows = run_jobs(jobs(plan))
    arguments.publish_gas("book", plan, rows, tables.book_tables(rows, plan.pricing))


@bench.command(short_help="The gas of each order on the batch exchange, and the time to clear a large batch.")
@shared(BATCH)
@batch_options
def batch(tokens: str, full: bool, senders: str, timed_orders: int, block_seconds: int, **given: Any) -> None:
    """The gas to place, verify and settle an order on the batch exchange, and the time to clear a large batch.

    Without --orders, 2,000 orders on 10 tokens are measured too, beside the targets. The timed runs are under the first
    hardfork, with the devnet's own gas limits.
    """
    if full and given["orders"] is not None:
        raise click.UsageError("--full and --orders rule each other out.")
    given["orders"] = FULL_ORDERS if full else given["orders"]
    arguments = Arguments(**given)
    plan, listed = arguments.plan(BATCH), numbers("--tokens", tokens, 2, 64)
    lanes = [] if senders.strip().lower() == "none" else numbers("--senders", senders, 1, 10)
    from clearbook_bench.batch.gas import jobs
    from clearbook_bench.batch.senders import measure
    from clearbook_bench.workers import run_jobs

    rows = run_jobs(jobs(plan, listed, with_target=full or arguments.orders is None))
    if lanes:
        with output.progress() as stage:
            rows += measure(plan.forks[0], timed_orders, lanes, block_seconds, plan.seed, stage)
    arguments.publish_gas("batch", plan, rows, batch_tables(rows, plan.pricing))


def _check_own_queues(plan: Plan) -> None:
    from clearbook.chain.devnet import devnet
    from clearbook.chain.network import node_of
    from clearbook.chain.queue_check import check_queue
    from clearbook.toolchain.queues import QUEUES, UNTIDY_QUEUES, queue_artifact

    for label, choice in plan.queues.items():
        if choice not in QUEUES | UNTIDY_QUEUES:
            built = queue_artifact(choice)
            if "istanbul" in plan.forks:
                queue_artifact(choice, istanbul=True)
            with devnet() as net:
                check_queue(node_of(net), built)
            output.note(f"{label} sorts correctly.")


COMMANDS = (bench,)
