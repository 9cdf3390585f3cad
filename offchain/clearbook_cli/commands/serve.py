"""`serve`."""

import time
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import click

from clearbook_cli import options, relaying
from clearbook_cli.terminal import output

if TYPE_CHECKING:
    from clearbook.venues.screen.protocol import ScreenOptions

DEFAULT_PORT = 8000

port = click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=DEFAULT_PORT,
    show_default=True,
    metavar="N",
    help="0 picks a free one.",
)


@click.command()
@options.network
@port
@click.option("--host", default="127.0.0.1", show_default=True, metavar="ADDRESS", help="The address to listen on.")
@click.option(
    "--allow-host",
    "names",
    multiple=True,
    metavar="NAME",
    help="A host name by which others reach it. Repeat it for several.",
)
@click.option(
    "--node",
    "nodes",
    envvar="CLEARBOOK_NODE",
    multiple=True,
    metavar="[MARKET=]URL",
    help="A rollup's node, which also takes its signed orders. Without one, every block is executed here.",
)
@click.option("--beacon", envvar="CLEARBOOK_BEACON", metavar="URL", help="A beacon node, for a rollup's blobs.")
@click.option(
    "--poll-seconds",
    type=click.FloatRange(0.01, 60),
    metavar="S",
    help="How often to ask for a new block. Default: 0.5, or 0.1 on a devnet.",
)
@relaying.relay_options
def serve(
    network: str,
    port: int,
    host: str,
    names: tuple[str, ...],
    nodes: tuple[str, ...],
    beacon: str | None,
    poll_seconds: float | None,
    **for_relay: Any,
) -> None:
    """Serve the page and the JSON API for the recorded markets, until Ctrl-C. With --account, relay signed orders."""
    from clearbook.services.site.site import Site
    from clearbook.venues.screen.protocol import ScreenOptions
    from clearbook_cli.session import open_network

    urls = dict(map(_market_and_url, nodes))

    def options_of(market: str) -> "ScreenOptions":
        return ScreenOptions(relay=relay, node_url=urls.get(market, urls.get(None)), beacon_url=beacon)

    net = open_network(network)
    relay = relaying.open_relay(net, **for_relay)
    site = Site(
        net,
        host=host,
        port=port,
        names=names,
        options=options_of,
        poll_seconds=poll_seconds,
        parts=[relay] if relay else [],
        reserved=[relay.address] if relay else [],
        on_fault=output.note,
    )
    with site, suppress(KeyboardInterrupt):
        output.say(f"Serving the markets of chain {net.chain_id} at {site.url} until Ctrl-C.")
        if relay:
            output.say(f"Relaying signed messages from {relay.address}.")
        while True:
            time.sleep(3600)


def _market_and_url(given: str) -> tuple[str | None, str]:
    if given.startswith(("http://", "https://")):
        return None, given
    market, _, rest = given.partition("=http")
    if not rest:
        raise click.UsageError("--node takes a URL, or a market's name and a URL: rollup=http://127.0.0.1:8547.")
    return market, f"http{rest}"


COMMANDS = [serve]
