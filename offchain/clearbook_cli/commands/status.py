"""`status`."""

from contextlib import suppress
from typing import Any

import click

from clearbook_cli.adapters.registry import market_options, open_market
from clearbook_cli.terminal import output


@click.command()
@click.option(
    "--watch", is_flag=True, help="Keep showing it as it changes, until Ctrl-C. --json then prints a line each time."
)
@click.option("--levels", type=click.IntRange(1), default=20, show_default=True, help="How many prices to show.")
@market_options("status")
def status(watch: bool, levels: int, as_json: bool, **where: Any) -> None:
    """Show the book, the indicative price, the time to the close, the last close, and your orders."""
    market = open_market(**where)
    owner = market.session.owner() if where["account"] or market.session.net.is_devnet else None
    if not watch:
        market.status(owner, levels).show(as_json)
        return

    from clearbook.chain.logs.stream import Polling

    shown: object = None
    with suppress(KeyboardInterrupt):
        for now in Polling(follow=True, seconds=1).run(lambda: [market.status(owner, levels)]):
            if as_json and now.document != shown:
                output.print_json_line(shown := now.document)
            elif not as_json and now.lines != shown:
                click.clear()
                output.say(*(shown := now.lines), "")


COMMANDS = (status,)
