"""The `bench close` command."""

from dataclasses import replace
from typing import Any

import click

from clearbook_bench.arguments import Arguments, Benchmark, chosen, shared
from clearbook_bench.close.drivers import DRIVERS
from clearbook_bench.close.tables import close_tables
from clearbook_bench.workloads.pair import SHOWN_AS

_CLOSE = Benchmark(tuple(DRIVERS), orders="10,100,304,1000", istanbul_orders="10,40,100")


@click.command(short_help="The gas of a close against the number of orders, for each design.")
@shared(_CLOSE)
@click.option(
    "--variant",
    multiple=True,
    metavar="V",
    help="A variant of Lissy's market, or your own as path/Mine.sol:Mine, which joins the paper's. Repeat it, or use "
    "commas. The queue is then list-mapping by default.",
)
@click.option(
    "--workloads",
    default=",".join(SHOWN_AS),
    show_default=True,
    metavar="A,B",
    help="The books to send. Tables and plots show paper as ladder, which is taken here too.",
)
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
    On call-signed and batch-signed a relay sends the orders, and a submit is an order's share of its bundle.
    """
    arguments = Arguments(**given)
    keys = {name: key for key, shown in SHOWN_AS.items() for name in (shown, key)}
    plan = replace(arguments.plan(_CLOSE), l1_data=l1_data)
    books = list(dict.fromkeys(keys[name] for name in chosen("--workloads", workloads, keys)))
    from clearbook_bench.close.own_queues import check_own_queues, check_own_variants
    from clearbook_bench.close.run import jobs
    from clearbook_bench.workers import run_jobs

    check_own_queues(plan)
    check_own_variants(plan)
    rows = run_jobs(jobs(plan, books, table_5))
    arguments.publish_gas("close", plan, rows, close_tables(rows, plan.pricing))
