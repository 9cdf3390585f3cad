"""The `bench rollup` command."""

from typing import Any

import click

from clearbook_bench.arguments import Arguments, Benchmark, chosen, count_option, numbers, shared, tokens_option
from clearbook_bench.rollup.plan import PARTS, TARGET_ORDERS, RollupPlan
from clearbook_bench.rollup.tables import rollup_tables

_ROLLUP = Benchmark(("rollup",), orders=f"100,1000,{TARGET_ORDERS}", istanbul_orders=None)


@click.command(short_help="The rollup's L1 gas for an order, a close and a dispute, and its orders a second.")
@shared(_ROLLUP)
@tokens_option
@click.option("--parts", metavar="A,B", help=f"Of {', '.join(PARTS)}. Default: all.")
@count_option("--timed-orders", 100, 500_000, "The size of the timed block.", default=50_000)
def rollup(tokens: str, parts: str | None, timed_orders: int, **given: Any) -> None:
    """What the rollup costs on L1, and how many orders a second go from a node's RPC to an asserted root.

    The parts are a block in blobs and in calldata (orders), what a trader sends alone (trader), a false assertion that
    is bisected and rejected (dispute), the worst case of each kind of step (steps), and the timed runs (throughput).
    """
    arguments = Arguments(**given)
    shared_plan, listed = arguments.plan(_ROLLUP), tuple(numbers("--tokens", tokens, 2, 64))
    wanted = chosen("--parts", parts, PARTS)
    if arguments.plot and "orders" not in wanted:
        raise click.UsageError("--plot draws the part `orders`; add it to --parts.")
    from clearbook_bench.rollup.run import METHODS, measure

    methods = tuple(METHODS[part] for part in wanted)
    plan = RollupPlan(**vars(shared_plan), parts=wanted, tokens=listed, timed_orders=timed_orders, methods=methods)
    rows = measure(plan)
    arguments.publish_gas("rollup", plan, rows, rollup_tables(plan, rows))
