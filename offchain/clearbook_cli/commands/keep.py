"""`keep`."""

import os
from collections.abc import Callable
from functools import partial

import click

from clearbook_cli import options
from clearbook_cli.terminal import actions, output

_SOLVER_SECONDS = 30


@click.command()
@options.network
@click.option(
    "--market",
    "markets",
    multiple=True,
    metavar="NAME|ADDRESS",
    help="A name in clearbook.json, or an address. Repeat it for several. Default: every recorded one.",
)
@click.option(
    "--account",
    "choices",
    envvar="CLEARBOOK_ACCOUNT",
    multiple=True,
    metavar="ACCOUNT",
    help="An Ape alias, env:VARIABLE, or a devnet account. Repeat it to send from several; the first is the prover.",
)
@options.once
@click.option("--claim", is_flag=True, help="Also claim every trader's orders on call markets.")
@click.option(
    "--solver",
    metavar="MODULE:FUNCTION",
    help="Your own solver of batches, also as path/file.py:function. Ours steps in if it fails, is refused or is late.",
)
@click.option(
    "--solver-seconds",
    type=click.IntRange(1, 86_400),
    metavar="N",
    help=f"Its time for a batch, and at most half of what is left of the window. Default: {_SOLVER_SECONDS}.",
)
@options.max_fee
@options.as_json
def keep(
    network: str,
    markets: tuple[str, ...],
    choices: tuple[str, ...],
    once: bool,
    claim: bool,
    solver: str | None,
    solver_seconds: int | None,
    max_fee_gwei: str | None,
    as_json: bool,
) -> int:
    """Close rounds, and prove and settle batches, unattended."""
    if as_json and not once:
        raise click.UsageError("--json prints one document, so it needs --once.")
    if solver_seconds and solver is None:
        raise click.UsageError("--solver-seconds needs --solver.")
    max_fee = options.parse_max_fee(max_fee_gwei)
    if not markets and (named := os.environ.get("CLEARBOOK_MARKET")):
        markets = (named,)

    from clearbook.prover.own_solver import OwnSolver
    from clearbook.services.keeper import Keeper
    from clearbook_cli import accounts
    from clearbook_cli.session import open_network

    own = None if solver is None else OwnSolver(solver, solver_seconds or _SOLVER_SECONDS)
    if own:
        own.require_loadable()
    for choice in choices:
        accounts.require_passphrase(choice, "keeper")
    net = open_network(network)
    senders = [accounts.signer(net, choice) for choice in choices or [None]]

    log = partial(actions.log, as_json=as_json)
    keeper = Keeper(net, senders, markets, claim=claim, max_fee=max_fee, report=log, stage=_stage, solver=own)
    if not once:
        output.note(f"Keeping {', '.join(markets) or 'every recorded market'} on chain {net.chain_id}. Ctrl-C stops.")
        keeper.run(0.25 if net.is_devnet else 4)
    return actions.finish_once(keeper.once(), as_json=as_json)


def _stage(name: str, total: int | None) -> Callable[[int], None]:
    """A line as the transactions of a long stage are mined."""
    done = 0

    def advance(mined: int) -> None:
        nonlocal done
        done += mined
        if total and done < total:
            output.note(f"{name}: {done:,} of {total:,} transactions")

    return advance


COMMANDS = [keep]
