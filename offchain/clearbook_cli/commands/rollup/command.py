"""`rollup`."""

import click

from clearbook_cli.commands.rollup.demo import demo
from clearbook_cli.commands.rollup.node import node
from clearbook_cli.commands.rollup.status import status


@click.group()
def rollup() -> None:
    """Run a rollup's node, or see what is confirmed and disputed."""


rollup.add_command(node)
rollup.add_command(status)
rollup.add_command(demo)

COMMANDS = [rollup]
