"""The options that only `bench batch` has."""

import click

from clearbook_bench.arguments import Benchmark
from clearbook_cli.options import Command

BATCH = Benchmark(("batch",), orders="10,100,1000", istanbul_orders=None)
FULL_ORDERS = "10,100,1000,2000,10000"


def batch_options(command: Command) -> Command:
    decorators = [
        click.option("--tokens", default="2,10,50", show_default=True, metavar="N,N", help="The numbers of tokens."),
        click.option("--full", is_flag=True, help=f"The same as --orders {FULL_ORDERS}."),
        click.option(
            "--senders", default="1,4,8", show_default=True, metavar="N,N", help="Of the timed runs, or none."
        ),
        click.option(
            "--timed-orders",
            type=click.IntRange(1, 100_000),
            default=10_000,
            show_default=True,
            metavar="N",
            help="The size of the timed runs' batch.",
        ),
        click.option(
            "--block-seconds",
            type=click.IntRange(1, 60),
            default=1,
            show_default=True,
            metavar="N",
            help="The timed runs' block time.",
        ),
    ]
    for decorator in reversed(decorators):
        command = decorator(command)
    return command
