"""`playground`."""

import os
import time
import webbrowser
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread

import click

from clearbook.errors import NodeError
from clearbook_cli.commands.serve import port
from clearbook_cli.terminal import output


@click.command()
@port
@click.option("--no-browser", is_flag=True, help="Only print the page's address.")
def playground(port: int, no_browser: bool) -> None:
    """Run a devnet with a market of each kind and simulated traders, and open its page."""
    from clearbook.chain.devnet import devnet
    from clearbook.services.playground import Playground
    from clearbook.services.site.site import Site

    with ExitStack() as running, suppress(KeyboardInterrupt):
        # The chain ends with the command, so nothing about it is left in the user's files.
        folder = running.enter_context(TemporaryDirectory(prefix="clearbook-playground-", ignore_cleanup_errors=True))
        os.environ.update(CLEARBOOK_RECORDS=f"{folder}/clearbook.json", CLEARBOOK_INDEX=f"{folder}/index")
        net = running.enter_context(devnet())
        town = Playground(net, Path(folder, "relay"), output.note)
        site = Site(
            net, port=port, options=town.options, parts=town.parts, simulation=town.simulation, on_fault=output.note
        )
        running.enter_context(site)
        output.say(
            f"The playground is at {site.url} until Ctrl-C.",
            "To trade on it with the commands too, set these in another terminal:",
            f"  export CLEARBOOK_NETWORK={net.url} CLEARBOOK_RECORDS={folder}/clearbook.json",
        )
        if not no_browser:
            Thread(target=webbrowser.open, args=(site.url,), daemon=True).start()
        while net.running:
            time.sleep(0.5)
        raise NodeError("anvil has stopped; start the playground again")


COMMANDS = [playground]
