"""`status`."""

import time
from contextlib import suppress
from typing import Any

import click

from clearbook_cli.adapters.registry import market_options, open_market
from clearbook_cli.terminal import output


@click.command()
@click.option("--watch", is_flag=True, help="Keep showing it as it changes, until Ctrl-C.")
@click.option("--levels", type=click.IntRange(1), default=20, show_default=True, help="How many prices to show.")
@market_options("status")
def status(watch: bool, levels: int, as_json: bool, **where: Any) -> None:
    """Show the book, the indicative price, the time to the close, and your orders."""
    if watch and as_json:
        raise click.UsageError("--json prints one document, so it cannot go with --watch.")
    market = open_market(**where)
    owner = market.session.owner() if where["account"] or market.session.net.is_devnet else None
    if not watch:
        market.status(owner, levels).show(as_json)
        return
    shown = None
    with suppress(KeyboardInterrupt):
        while True:
            if (lines := market.status(owner, levels).lines) != shown:
                click.clear()
                output.say(*lines, "")
                shown = lines
            time.sleep(1)


COMMANDS = (status,)
