"""`keep`."""

import os
import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import click

from clearbook.errors import InputError
from clearbook.orders.amounts import to_atoms
from clearbook_cli import options
from clearbook_cli.terminal import output

if TYPE_CHECKING:
    from clearbook.venues.duty import Action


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
@click.option("--once", is_flag=True, help="Do what is due now, and stop. The exit code is 1 if anything failed.")
@click.option("--claim", is_flag=True, help="Also claim every trader's orders on call markets.")
@click.option("--max-fee-gwei", metavar="GWEI", help="Never offer more for a unit of gas, tip included.")
@options.as_json
def keep(
    network: str,
    markets: tuple[str, ...],
    choices: tuple[str, ...],
    once: bool,
    claim: bool,
    max_fee_gwei: str | None,
    as_json: bool,
) -> int:
    """Close rounds, and prove and settle batches, unattended."""
    if as_json and not once:
        raise click.UsageError("--json prints one document, so it needs --once.")
    max_fee = None if max_fee_gwei is None else to_atoms(max_fee_gwei, 9, what="the fee", symbol="gwei")
    if max_fee == 0:
        raise click.UsageError("--max-fee-gwei must be above 0.")
    if not markets and (named := os.environ.get("CLEARBOOK_MARKET")):
        markets = (named,)

    from clearbook.services.keeper import Keeper
    from clearbook_cli import accounts
    from clearbook_cli.session import open_network

    for alias in filter(accounts._is_ape_alias, choices):
        if (variable := f"APE_ACCOUNTS_{alias}_PASSPHRASE") not in os.environ:
            raise InputError(f"the keeper asks no questions; put the passphrase of {alias} in {variable}")
    net = open_network(network)
    senders = [accounts.signer(net, choice) for choice in choices or [None]]

    def log(action: "Action") -> None:
        (output.note if as_json or action.kind in ("warning", "error") else output.say)(_line(action))

    keeper = Keeper(net, senders, markets, claim=claim, max_fee=max_fee, report=log, stage=_stage)
    if not once:
        output.note(f"Keeping {', '.join(markets) or 'every recorded market'} on chain {net.chain_id}. Ctrl-C stops.")
        keeper.run(0.25 if net.is_devnet else 4)
    actions = keeper.once()
    if as_json:
        output.print_json({"actions": [_document(action) for action in actions]})
    elif not actions:
        output.say("Nothing is due.")
    return int(any(action.kind == "error" for action in actions))


def _stage(name: str, total: int | None) -> Callable[[int], None]:
    """A line as the transactions of a long stage are mined."""
    done = 0

    def advance(mined: int) -> None:
        nonlocal done
        done += mined
        if total and done < total:
            output.note(f"{name}: {done:,} of {total:,} transactions")

    return advance


def _line(action: "Action") -> str:
    labels = [action.market, action.kind if action.kind in ("warning", "error") else None]
    line = time.strftime("%Y-%m-%dT%H:%M:%SZ ", time.gmtime()) + ": ".join(filter(None, [*labels, action.text]))
    if not (sent := action.transactions):
        return line
    which = sent[0].hash if len(sent) == 1 else f"{len(sent):,} transactions"
    return f"{line} ({sum(each.gas_used for each in sent):,} gas, {which})"


def _document(action: "Action") -> dict[str, Any]:
    return {
        "market": action.market,
        "action": action.kind,
        "text": action.text,
        "gas": sum(each.gas_used for each in action.transactions),
        "transactions": [each.hash for each in action.transactions],
    }


COMMANDS = [keep]
