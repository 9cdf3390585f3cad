"""The `bench prover` command."""

from pathlib import Path
from typing import Any

import click

from clearbook.errors import InputError
from clearbook_bench.arguments import chosen, count_option, seed_option, sizes
from clearbook_bench.prover.cases import as_rows
from clearbook_bench.prover.plan import FULL_SIZES, MOST_ORDERS, PARTS, SIZES, ProverPlan
from clearbook_bench.prover.tables import SOLVE_NOTE, tables
from clearbook_bench.results.outputs import Outputs, output_options

_NO_INSTANCES = "For real batches, give --instances a folder of Gnosis v1 files, as in gnosis/dex-open-solver."


@click.command(short_help="The prover's speed, and how often it finds an equilibrium.")
@click.option("--parts", metavar="A,B", help=f"Of {', '.join(PARTS)}. Default: all; real needs --instances.")
@click.option("--orders", metavar="N,N", help=f"The sizes of the dense books. Default: {','.join(map(str, SIZES))}.")
@count_option("--thin-books", 1, 100_000, "Of each kind. Default: 100, or 1000 with --full.")
@count_option("--batches", 1, 100_000, "In the volatile run. Default: 10, or 50 with --full.")
@click.option(
    "--instances",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="DIR",
    help="A folder of real batches, as Gnosis v1 JSON files.",
)
@click.option("--full", is_flag=True, help="Add 5 million orders, more books and a finer sweep. It takes minutes.")
@seed_option("books")
@output_options
def prover(
    parts: str | None,
    orders: str | None,
    thin_books: int | None,
    batches: int | None,
    instances: Path | None,
    full: bool,
    seed: int,
    **given: Any,
) -> None:
    """The prover's time per stage, and how often the exact check confirms all four rules. It needs no chain.

    The parts are SPEEDEX's workload (dense), books of 500 orders on 50 tokens (thin), your files (real), the
    commissions and tolerances of SPEEDEX's Figure 2 (sweep), and a run of batches as in its section 6.2 (volatile).
    """
    plan = ProverPlan(
        parts=chosen("--parts", parts, PARTS),
        orders=(FULL_SIZES if full else SIZES) if orders is None else sizes(orders, MOST_ORDERS),
        thin_books=thin_books or (1000 if full else 100),
        batches=batches or (50 if full else 10),
        instances=tuple(sorted(instances.glob("*.json"))) if instances else (),
        full=full,
        seed=seed,
    )
    if instances and not plan.instances:
        raise InputError(f"{instances} has no .json file; give --instances a folder of Gnosis v1 files")
    if parts and "real" in plan.parts and not instances:
        raise click.UsageError(_NO_INSTANCES)
    outputs = Outputs(**given)
    outputs.check(*plan.instances)
    from clearbook_bench.prover.run import run

    cases = run(plan)
    hints = [_NO_INSTANCES] if "real" in plan.parts and not instances else []
    shown = (table for part in plan.parts for table in tables(cases, part))
    outputs.publish("prover", plan, cases, rows=as_rows(cases), tables=shown, notes=hints, in_tables=[SOLVE_NOTE])
