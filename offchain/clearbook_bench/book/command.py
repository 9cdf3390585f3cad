"""The `bench book` command."""

from typing import Any

import click

from clearbook_bench.arguments import Arguments, Benchmark, shared
from clearbook_bench.book.tables import book_tables

_BOOK = Benchmark(("book",), orders="8,32,128,512,2048,8192,32768", istanbul_orders=None)


@click.command(short_help="The gas of every operation of the order book, beside Clober's.")
@shared(_BOOK)
def book(**given: Any) -> None:
    """The gas of every operation of the order book, from and to the wallet, beside Clober's.

    Also the gas to replace 20 quotes, and the LOBSTER paper's comparison of brute force, prefix sums and a segment
    tree. --orders gives the lengths of the queues in that comparison.
    """
    arguments = Arguments(**given)
    plan = arguments.plan(_BOOK)
    from clearbook_bench.book.run import jobs
    from clearbook_bench.workers import run_jobs

    rows = run_jobs(jobs(plan))
    arguments.publish_gas("book", plan, rows, book_tables(rows, plan.pricing))
