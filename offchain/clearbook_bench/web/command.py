"""The `bench web` command."""

from typing import Any

import click

from clearbook_bench.arguments import count_option, seed_option
from clearbook_bench.results.outputs import Outputs, output_options
from clearbook_bench.web.plan import WebPlan
from clearbook_bench.web.tables import METHOD, tables


@click.command(short_help="How soon the market page shows things, and what viewers cost the node.")
@count_option("--orders", 2, 100_000, "In the large round.", default=10_000)
@count_option("--rounds", 1, 10_000, "In the long history.", default=1_000)
@count_option("--viewers", 2, 500, "To set against one.", default=200)
@count_option("--blocks", 1, 100, "New blocks for each measure.", default=10)
@seed_option("orders")
@output_options
def web(orders: int, rounds: int, viewers: int, blocks: int, seed: int, **given: Any) -> None:
    """Serve call markets from a devnet, and time the page in Chromium. It needs the `browser` extra."""
    plan, outputs = WebPlan(orders=orders, rounds=rounds, viewers=viewers, blocks=blocks, seed=seed), Outputs(**given)
    outputs.check()
    from clearbook_bench.web.run import measure

    figures = measure(plan)
    outputs.publish("web", plan, figures, rows=figures, tables=tables(figures), notes=[METHOD])
