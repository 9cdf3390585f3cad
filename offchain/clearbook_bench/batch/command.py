"""The `bench batch` command."""

from typing import Any

import click

from clearbook_bench.arguments import Arguments, Benchmark, count_option, numbers, shared, tokens_option
from clearbook_bench.batch.tables import batch_tables
from clearbook_cli.terminal import output

_BATCH = Benchmark(("batch",), orders="10,100,1000", istanbul_orders=None)
_FULL_ORDERS = "10,100,1000,2000,10000"


@click.command(short_help="The gas of each order on the batch exchange, and the time to clear a large batch.")
@shared(_BATCH)
@tokens_option
@click.option("--full", is_flag=True, help=f"The same as --orders {_FULL_ORDERS}.")
@click.option("--rounds", is_flag=True, help="With --orders, still play six batches of returning traders.")
@click.option("--senders", default="1,4,8", show_default=True, metavar="N,N", help="Of the timed runs, or none.")
@count_option("--timed-orders", 1, 100_000, "The size of the timed runs' batch.", default=10_000)
@count_option("--block-seconds", 1, 60, "The timed runs' block time.", default=1)
def batch(
    tokens: str, full: bool, rounds: bool, senders: str, timed_orders: int, block_seconds: int, **given: Any
) -> None:
    """The gas to place, verify and settle an order on the batch exchange, and the time to clear a large batch.

    Without --orders, 2,000 orders on 10 tokens are measured too, beside the targets, and so are six batches of the
    same 200 traders, direct and signed. The timed runs are under the first hardfork,
    with the devnet's own gas limits.
    """
    if full and given["orders"] is not None:
        raise click.UsageError("--full and --orders rule each other out.")
    given["orders"] = _FULL_ORDERS if full else given["orders"]
    arguments = Arguments(**given)
    plan, listed = arguments.plan(_BATCH), numbers("--tokens", tokens, 2, 64)
    sender_counts = [] if senders.strip().lower() == "none" else numbers("--senders", senders, 1, 10)
    from clearbook_bench.batch.gas import jobs
    from clearbook_bench.batch.senders import measure
    from clearbook_bench.workers import run_jobs

    with_target = full or arguments.orders is None
    rows = run_jobs(jobs(plan, listed, with_target=with_target, with_rounds=rounds or with_target))
    if sender_counts:
        with output.progress() as stage:
            rows += measure(plan.forks[0], timed_orders, sender_counts, block_seconds, plan.seed, stage)
    arguments.publish_gas("batch", plan, rows, batch_tables(rows, plan.pricing))
