"""The `bench reading` command."""

from typing import Any

import click

from clearbook_bench.arguments import count_option, seed_option
from clearbook_bench.reading.plan import ReadingPlan
from clearbook_bench.reading.tables import METHOD, table
from clearbook_bench.results.outputs import Outputs, output_options


@click.command(short_help="The CPU time that reading an order file takes.")
@count_option("--rows", 100, 5_000_000, "In each file.", default=200_000)
@seed_option("files")
@output_options
def reading(rows: int, seed: int, **given: Any) -> None:
    """Read random files of one pair and of 50 tokens. It needs no chain, and writes to the temporary folder."""
    plan, outputs = ReadingPlan(rows=rows, seed=seed), Outputs(**given)
    outputs.check()
    from clearbook_bench.reading.timing import measure

    figures = list(measure(plan))
    outputs.publish("reading", plan, figures, rows=figures, tables=[table(figures)], notes=[METHOD])
