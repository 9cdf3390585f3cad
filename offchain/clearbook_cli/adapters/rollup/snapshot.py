"""`rollup snapshot`, and what it shares with `rollup status`: a node to ask, named or the trader's own."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from clearbook_cli import options
from clearbook_cli.adapters.rollup.node import beacon, snapshot
from clearbook_cli.terminal import output

if TYPE_CHECKING:
    from clearbook_rollup.rpc.api import Api

_node = click.option(
    "--node",
    envvar="CLEARBOOK_NODE",
    metavar="URL",
    help="Ask this rollup node. Without one, blocks are read from L1 and executed, from where the last sync stopped.",
)


def whom_to_ask(command: Callable[..., Any]) -> Any:
    """The options that `asking` takes."""
    return _node(options.network(options.market(beacon(snapshot(command)))))


@contextmanager
def asking(
    node: str | None, network: str, market: str | None, beacon: str | None, snapshot: str | None
) -> Iterator["Api"]:
    from clearbook_rollup.rpc.client import NodeClient

    if node:
        with closing(NodeClient(node)) as client:
            yield client
        return

    from clearbook.chain.network import node_of
    from clearbook.venues.deployments import address_of_venue
    from clearbook_cli.session import open_network
    from clearbook_rollup.client.saved import saved_node
    from clearbook_rollup.l1.blob_sources import BlobUnavailable
    from clearbook_rollup.l1.deployment import attach
    from clearbook_rollup.node.settings import Settings

    l1 = node_of(net := open_network(network))
    rollup = attach(l1, address_of_venue(l1, market, "rollup"))
    with saved_node(net, rollup, Settings(beacon_url=beacon, snapshot=snapshot)) as own:
        try:
            own.sync()
        except BlobUnavailable as error:
            output.note(f"Warning: block {own.api.status().unread} and all after it wait: {error}.")
        yield own.api


@click.command("snapshot")
@click.argument("file", type=click.Path(dir_okay=False, path_type=Path))
@click.option(
    "--for-disputes",
    is_flag=True,
    help="Go back far enough for a validator to play every open dispute. Default: the latest confirmed state.",
)
@whom_to_ask
@options.as_json
def save_snapshot(file: Path, for_disputes: bool, as_json: bool, **where: Any) -> None:
    """Save the confirmed state, from which a node or a trader can start with --snapshot."""
    from clearbook.errors import InputError
    from clearbook.toolchain.files import write_atomically
    from clearbook_rollup.node.snapshot_sources import download

    with asking(**where) as api:
        whole = download(api, for_disputes=for_disputes)
    try:
        write_atomically(file, whole.data)
    except OSError as error:
        raise InputError(f"cannot write {file}: {error.strerror}") from None
    output.report(
        as_json,
        {"file": str(file), "assertion": whole.assertion, "epoch": whole.epoch, "bytes": whole.size},
        f"Saved the state after block {whole.epoch}, which assertion {whole.assertion} confirms, as {file} "
        f"({whole.size:,} bytes).",
    )
