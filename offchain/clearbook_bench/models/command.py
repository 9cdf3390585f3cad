"""The `bench models` command."""

from itertools import product
from typing import Any

import click

from clearbook.orders.amounts import to_positive
from clearbook_bench.arguments import chosen, count_option, numbers, seed_option, sizes
from clearbook_bench.models.plan import METHODS, ORDERS, QUICK_SIZES, TOKENS, ModelsPlan
from clearbook_bench.results.outputs import Outputs, output_options


@click.command(short_help="The time of Walther's MIPs, beside the equilibrium's time and volume.")
@click.option("--methods", metavar="A,B", help=f"Of {', '.join(METHODS)}; mip1 or mip2 is both forms. Default: all.")
@click.option("--tokens", metavar="N,N", help="With either of these two, every size that they make is measured.")
@click.option("--orders", metavar="N,N", help="Default: 100 orders on 5 and 10 tokens, and 500 on 50.")
@count_option("--instances", 1, 1000, "Of each size. Default: 1, or 3 with --full.")
@click.option("--time-limit", metavar="SECONDS", help="For each solve. Default: 10, or 60 with --full.")
@click.option("--inequalities/--no-inequalities", default=True, help="The paper's (17) to (19). Default: with them.")
@click.option("--full", is_flag=True, help="The paper's grid: 5 to 50 tokens, 100 to 500 orders. An hour or two.")
@seed_option("instances")
@output_options
def models(
    methods: str | None,
    tokens: str | None,
    orders: str | None,
    instances: int | None,
    time_limit: str | None,
    inequalities: bool,
    full: bool,
    seed: int,
    **given: Any,
) -> None:
    """Tables 1 and 2 of Walther's paper on HiGHS, with the equilibrium's time and its share of the best volume.

    The paper's instances are not published, so ours only follow its description. It needs no chain.
    """
    from clearbook.prover.optimisation.options import MOST_ORDERS, MOST_TOKENS
    from clearbook_bench.models.run import UNITS, run
    from clearbook_bench.models.tables import notes, tables

    named = chosen("--methods", methods, (*METHODS, "mip1", "mip2"))
    grid = product(
        (ORDERS if full else [100]) if orders is None else sizes(orders, MOST_ORDERS["mip1"]),
        (TOKENS if full else [10]) if tokens is None else numbers("--tokens", tokens, 2, MOST_TOKENS),
    )
    plan = ModelsPlan(
        methods=tuple(method for method in METHODS if method.startswith(named)),
        sizes=tuple((n, size) for size, n in grid) if full or tokens or orders else QUICK_SIZES,
        instances=instances or (3 if full else 1),
        time_limit=(60 if full else 10) if time_limit is None else float(to_positive(time_limit, "the time limit")),
        inequalities=inequalities,
        seed=seed,
    )
    outputs = Outputs(**given)
    outputs.check()

    cases = run(plan)
    rows = [
        {"name": name, "value": value, "unit": UNITS[name], **case.dimensions}
        for case in cases
        for name, value in case.figures.items()
    ]
    outputs.publish("models", plan, cases, rows=rows, tables=tables(plan, cases), notes=notes(plan))
