"""`devnet` and `skip`."""

import time
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

import click

from clearbook.errors import NodeError
from clearbook_cli import options
from clearbook_cli.terminal import output

if TYPE_CHECKING:
    from clearbook.chain.devnet import Devnet


@click.command()
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=options.DEFAULT_PORT,
    show_default=True,
    metavar="N",
    help="Listen here, on loopback. 0 picks a free port.",
)
@click.option("--state", type=click.Path(file_okay=False, path_type=Path), help="Keep the chain in this folder.")
@click.option("--fork-url", envvar="CLEARBOOK_FORK_URL", metavar="URL", help="Start from the state of this chain.")
@click.option("--hardfork", metavar="NAME", help="The rules to run under. Default: osaka.")
@click.option("--tokens", default="WETH=18,USDC=6", show_default=True, help="The test tokens, with their decimals.")
@options.as_json
def devnet(
    port: int, state: Path | None, fork_url: str | None, hardfork: str | None, tokens: str, as_json: bool
) -> None:
    """Run a local chain with funded accounts and test tokens, until Ctrl-C."""
    from clearbook.chain import devnet as chain
    from clearbook_cli.accounts import DEVNET_NAMES

    decimals = options.parse_decimals(tokens)
    symbols = [symbol.upper() for symbol in decimals]
    if len({"ETH", *symbols}) <= len(symbols):
        raise click.UsageError("Give each of --tokens a name of its own. Letter case does not count, and ETH is taken.")
    with chain.devnet(port=port, state=state, fork_url=fork_url, hardfork=hardfork) as net, suppress(KeyboardInterrupt):
        provided = chain.provide_tokens(net, decimals)
        net.save()
        accounts = {name: account.address for name, account in zip(DEVNET_NAMES, net.accounts, strict=True)}
        output.report(
            as_json,
            {
                "url": net.url,
                "chain_id": net.chain_id,
                "fork": net.hardfork,
                "accounts": accounts,
                "tokens": {token.symbol: token.address for token in provided},
            },
            *output.table(["account", "name", "address"], [[n, *entry] for n, entry in enumerate(accounts.items())]),
            "",
            *output.table(["token", "decimals", "address"], [[t.symbol, t.decimals, t.address] for t in provided]),
            "",
            f"Listening on {net.url} (chain {net.chain_id}, {net.hardfork}). Stop it with Ctrl-C.",
        )
        _stay_up(net)


def _stay_up(net: "Devnet") -> None:
    """Save whenever the chain has changed, but spend no more than a tenth of the time on it."""
    from clearbook.chain.network import node_of

    saved, pause = None, 1.0
    while net.running:
        if (head := node_of(net).block("latest")["hash"]) != saved:
            started = time.monotonic()
            net.save()
            saved, pause = head, max(1.0, 9 * (time.monotonic() - started))
        time.sleep(pause)
    raise NodeError("anvil has stopped; start the devnet again")


@click.command()
@click.argument("seconds", type=click.IntRange(0))
@options.network
@options.as_json
def skip(seconds: int, network: str, as_json: bool) -> None:
    """Move a devnet's clock forward."""
    from clearbook_cli.session import open_network

    net = open_network(network)
    net.skip(seconds)
    output.report(as_json, {"time": net.now()}, f"Skipped {seconds:,} s.")


COMMANDS = (devnet, skip)
