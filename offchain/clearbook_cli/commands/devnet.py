"""`devnet`, `fund` and `skip`."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from clearbook.chain.limits import LONGEST_BLOCK_TIME, MOST_DEVNET_ACCOUNTS
from clearbook.orders.amounts import plain
from clearbook_cli import options
from clearbook_cli.terminal import output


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
@click.option(
    "--accounts",
    type=click.IntRange(1, MOST_DEVNET_ACCOUNTS),
    metavar="N",
    help="How many accounts to fund. Default: 10, or as many as the saved chain had.",
)
@click.option(
    "--block-time",
    type=click.IntRange(1, LONGEST_BLOCK_TIME),
    metavar="SECONDS",
    help="Mine a block so often. Default: at once, for each transaction.",
)
@options.as_json
def devnet(tokens: str, as_json: bool, **settings: Any) -> None:
    """Run a local chain with funded accounts and test tokens, until Ctrl-C."""
    from clearbook.chain import devnet as chain
    from clearbook_cli.accounts import devnet_names

    decimals = options.parse_decimals(tokens)
    symbols = [symbol.upper() for symbol in decimals]
    if len({"ETH", *symbols}) <= len(symbols):
        raise click.UsageError("Give each of --tokens a name of its own. Letter case does not count, and ETH is taken.")
    with chain.devnet(**settings) as net, suppress(KeyboardInterrupt):
        provided = chain.provide_tokens(net, decimals)
        net.save()
        accounts = {name: address for address, name in devnet_names(net).items()}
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
        chain.keep_saving(net, _warn)


def _warn(line: str) -> None:
    with suppress(OSError):  # A log may be on the very disk that is full.
        output.note(line)


@click.command()
@click.argument("holders", metavar="ADDRESS...", nargs=-1, required=True)
@click.option("--token", "tokens", multiple=True, metavar="TOKEN", help="Only this symbol or address. May be repeated.")
@click.option("--amount", metavar="AMOUNT", help="How much of each. Default: 10000 ETH, and 1000000 of a token.")
@options.network
@options.as_json
def fund(holders: tuple[str, ...], tokens: tuple[str, ...], amount: str | None, network: str, as_json: bool) -> None:
    """Give any address ETH and every recorded token, on a devnet. An ADDRESS may also be named as for --account."""
    from clearbook_cli.session import Session, open_network

    session = Session(open_network(network), None)
    addresses = list(dict.fromkeys(map(session.address_of, holders)))
    given = session.net.fund(*addresses, tokens=tokens or None, amount=amount)
    rows = [{"symbol": token.symbol, "address": token.address, "amount": each} for token, each in given.items()]
    amounts = ", ".join(f"{plain(each)} {token.symbol}" for token, each in given.items())
    output.report(as_json, {"funded": addresses, "tokens": rows}, *(f"Gave {to} {amounts}." for to in addresses))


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


COMMANDS = (devnet, fund, skip)
