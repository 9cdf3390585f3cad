"""The `bench call` command."""

from typing import Any

import click

from clearbook_bench.arguments import Arguments, Benchmark, shared
from clearbook_bench.call.tables import call_tables, relayed_tables
from clearbook_cli.terminal import output

_CALL = Benchmark(("call",), orders="10,304,10000", istanbul_orders=None)


@click.command(short_help="The gas of every step of the call market.")
@shared(_CALL)
def call(**given: Any) -> None:
    """The gas of every step of the call market: 50 traders, prices around 2,000. Then signed orders."""
    arguments = Arguments(**given)
    plan = arguments.plan(_CALL)
    from clearbook_bench.call.run import measure

    with output.progress() as stage:
        rows = list(measure(plan, stage))
    arguments.publish_gas("call", plan, rows, [*call_tables(rows, plan.pricing), *relayed_tables(rows, plan.pricing)])
