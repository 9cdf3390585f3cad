"""The `bench queues` command."""

from typing import Any

import click

from clearbook_bench.arguments import Arguments, Benchmark, shared
from clearbook_bench.queues.tables import queues_tables

_QUEUES = Benchmark(("lissy",), orders="50", istanbul_orders="50", measures_refunds=True)


@click.command(short_help="The gas to fill and empty each priority queue, and of three clean-ups.")
@shared(_QUEUES)
def queues(**given: Any) -> None:
    """The gas to fill and empty each priority queue, before and after the refund, and of three clean-ups.

    These are the Lissy paper's Figure 1, its Tables 2 and 3, and its section 4.3.
    """
    arguments = Arguments(**given)
    plan = arguments.plan(_QUEUES)
    from clearbook_bench.close.own_queues import check_own_queues
    from clearbook_bench.queues.run import jobs
    from clearbook_bench.workers import run_jobs

    check_own_queues(plan)
    rows = run_jobs(jobs(plan))
    arguments.publish_gas("queues", plan, rows, queues_tables(rows, plan.pricing))
