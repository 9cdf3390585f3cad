"""`rollup node`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from clearbook_cli import options
from clearbook_cli.terminal import actions, output
from clearbook_rollup.node.settings import ROLES, Carrier, Settings
from clearbook_rollup.rpc.limits import Limits

DEFAULT_PORT = 8547

beacon = click.option(
    "--beacon",
    envvar="CLEARBOOK_BEACON",
    metavar="URL",
    multiple=True,
    callback=lambda _, __, urls: ",".join(urls) or None,
    help="A beacon node, an archive or a rollup node, for blobs. Repeat it for several. A devnet needs none.",
)
snapshot = click.option(
    "--snapshot",
    envvar="CLEARBOOK_SNAPSHOT",
    metavar="FILE|URL",
    help="A snapshot or a rollup node, to start from or to get past a lost blob. It is checked against L1.",
)


@click.command()
@options.network
@options.market
@click.option(
    "--account",
    envvar="CLEARBOOK_ACCOUNT",
    metavar="ACCOUNT",
    help="An Ape alias, env:VARIABLE, or a devnet account. With none, the node only follows and serves.",
)
@click.option(
    "--post-account",
    metavar="ACCOUNT",
    help="Another account, to post transactions and solutions from. Then --account only stakes and plays disputes.",
)
@click.option(
    "--data",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Where it keeps its state. Default: rollup-CHAIN-ADDRESS-TIME, in this folder.",
)
@click.option(
    "--port", type=click.IntRange(0, 65535), default=DEFAULT_PORT, show_default=True, help="0 picks a free one."
)
@beacon
@click.option(
    "--blobs-from",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="FOLDER",
    help="Another node's folder, for blobs that have expired. Each is checked against L1.",
)
@snapshot
@click.option(
    "--archive/--prune",
    default=None,
    help="Keep or drop history from before the confirmed root. Default: as the folder last did; a new one prunes.",
)
@click.option("--without", type=click.Choice(ROLES), multiple=True, help="Switch a role off. Repeat it for several.")
@click.option(
    "--carrier",
    type=click.Choice(["cheaper", "blobs", "calldata"]),
    default="cheaper",
    show_default=True,
    help="What messages are posted in.",
)
@click.option(
    "--post-seconds",
    type=click.IntRange(0, 2**32),
    help="How long a message that is not full waits for more. Default: 30, or 0 on a devnet.",
)
@click.option(
    "--assert-epochs",
    type=click.IntRange(1, 2**32),
    help="Assert at most once in this many epochs. Default: a tenth of the window, or 1 on a devnet.",
)
@click.option(
    "--confirmations",
    type=click.IntRange(0),
    help="L1 blocks to wait before staking on a root. Default: until L1 has finalised it, or 0 on a devnet.",
)
@options.max_fee
@click.option(
    "--max-pooled",
    type=click.IntRange(1),
    default=Settings.max_pooled,
    show_default=True,
    help="The most transactions that may wait to be posted.",
)
@click.option(
    "--min-funds",
    type=click.IntRange(1, 2**63),
    default=Settings.min_funds,
    show_default=True,
    help="Post one transaction an epoch for each so many minimum orders that an account holds.",
)
@click.option(
    "--max-rate",
    type=click.IntRange(1, 10**9),
    default=Limits.calls_per_second,
    show_default=True,
    help="The most RPC calls a second.",
)
@options.once
def node(
    network: str,
    market: str | None,
    account: str | None,
    post_account: str | None,
    data: Path | None,
    port: int,
    beacon: str | None,
    without: tuple[str, ...],
    carrier: Carrier,
    post_seconds: int | None,
    assert_epochs: int | None,
    max_fee_gwei: str | None,
    max_rate: int,
    once: bool,
    **others: Any,
) -> int:
    """Follow L1, serve JSON-RPC, and aggregate, prove, assert and challenge unattended."""
    max_fee = options.parse_max_fee(max_fee_gwei)

    from clearbook.chain.network import node_of
    from clearbook.venues.deployments import address_of_venue
    from clearbook.venues.duty import Action
    from clearbook_cli import accounts
    from clearbook_cli.session import open_network
    from clearbook_rollup.l1.contract import RollupContract
    from clearbook_rollup.node.node import RollupNode
    from clearbook_rollup.node.pages import pages
    from clearbook_rollup.rpc.server import Server

    net = open_network(network)
    rollup = RollupContract(node_of(net), address_of_venue(node_of(net), market, "rollup"))
    # Each assertion locks a stake for the whole window, so their pace sets the capital that the node needs.
    tenth = max(rollup.settings.window_seconds // rollup.settings.epoch_seconds // 10, 1)
    settings = Settings(
        roles=tuple(role for role in ROLES if role not in without),
        carrier=carrier,
        post_seconds=(0 if net.is_devnet else 30) if post_seconds is None else post_seconds,
        assert_epochs=assert_epochs or (1 if net.is_devnet else tenth),
        max_fee=max_fee,
        beacon_url=beacon,
        **others,
    )
    for name in filter(None, (account, post_account)):
        accounts.require_passphrase(name, "node")
    sender, post_sender = (None if name is None else accounts.signer(net, name) for name in (account, post_account))
    folder = data or Path(f"rollup-{net.chain_id}-{rollup.address[2:10].lower()}-{rollup.deployed_at}")

    with ExitStack() as parts:
        running = parts.enter_context(
            RollupNode(
                net, rollup, sender, post_sender=post_sender, folder=folder, settings=settings, report=actions.log
            )
        )
        if once:
            return actions.finish_once(running.once())
        rate = Limits(calls_per_second=max_rate)
        server = Server(
            running.api,
            pages=pages(running),
            port=port,
            limits=rate,
            on_fault=lambda text: actions.log(Action("error", text)),
        )
        parts.enter_context(server)
        roles = ", ".join(running.roles) or "none" + (" (give --account)" if sender is None else "")
        output.note(f"Following the rollup at {rollup.address} on chain {net.chain_id}, into {folder}.")
        output.note(f"Serving {server.url} with the roles: {roles}. Ctrl-C stops.")
        running.run(0.1 if net.is_devnet else 2)
    raise AssertionError
