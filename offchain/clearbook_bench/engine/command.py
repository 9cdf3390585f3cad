"""The `bench engine` command."""

from importlib import import_module
from typing import Any

import click

from clearbook_bench.arguments import chosen, count_option, seed_option, sizes
from clearbook_bench.engine.plan import FULL_OPEN_OFFERS, OPEN_OFFERS, PARTS, EnginePlan
from clearbook_bench.engine.tables import METHOD, tables
from clearbook_bench.results.outputs import Outputs, output_options


@click.command(short_help="The rollup's transactions a second, with clearing, roots and the disk commit.")
@click.option("--parts", metavar="A,B", help=f"Of {', '.join(PARTS)}. Default: all.")
@count_option("--transactions", 1000, 500_000, "In a block. There are as many accounts.", default=100_000)
@count_option("--blocks", 1, 200, "To time. Default: 3, or 5 with --full.")
@click.option("--open-offers", metavar="N,N", help=f"For growth. Default: {','.join(map(str, OPEN_OFFERS))}.")
@click.option("--full", is_flag=True, help="Go up to 5 million open offers, and sign every block. It takes minutes.")
@seed_option("blocks")
@output_options
def engine(
    parts: str | None,
    transactions: int,
    blocks: int | None,
    open_offers: str | None,
    full: bool,
    seed: int,
    **given: Any,
) -> None:
    """The rollup's engine on SPEEDEX's workload, with 50 tokens. It needs no chain, and writes to the temporary folder.

    The parts are proposing and validating, with and without signatures (blocks), payments only (payments), the filter
    alone (filter), and throughput as open offers grow (growth).
    """
    offers = FULL_OPEN_OFFERS if full else OPEN_OFFERS
    plan = EnginePlan(
        parts=chosen("--parts", parts, PARTS),
        transactions=transactions,
        blocks=blocks or (5 if full else 3),
        open_offers=offers if open_offers is None else sizes(open_offers, 50_000_000, "--open-offers"),
        full=full,
        seed=seed,
    )
    outputs = Outputs(**given)
    outputs.check()
    import_module("clearbook_rollup.wire")  # It refuses a Python that has no coincurve, before we import that.
    from clearbook_bench.engine.parts import measure

    rows = measure(plan)
    outputs.publish("engine", plan, rows, rows=rows, tables=tables(rows), notes=[METHOD])
