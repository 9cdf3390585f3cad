"""The options with which `serve` relays."""

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from clearbook.services.relay.policy import HOUR, ON_A_DEVNET, Policy
from clearbook_cli import options
from clearbook_cli.terminal import actions

if TYPE_CHECKING:
    from clearbook.chain.network import Network
    from clearbook.services.relay.service import Relay

_FOLDER = "clearbook-relay"
_NUMBERS = {
    "hold_seconds": (click.FloatRange(0, HOUR), "How long a message waits for others to share its transaction."),
    "lead_seconds": (click.IntRange(0, HOUR), "So long before a deadline or an expiry, send at once."),
    "signer_per_minute": (click.IntRange(1), "The most messages to take from each signer."),
    "free_per_hour": (click.IntRange(1), "The most messages to take without asking a fee."),
    "skips_per_hour": (click.IntRange(1), "Pause once so many messages have failed on chain."),
}


def _default(name: str) -> str:
    usual, on_a_devnet = getattr(Policy(), name), getattr(ON_A_DEVNET, name)
    return f"Default: {usual:,}{'' if usual == on_a_devnet else f', or {on_a_devnet:,} on a devnet'}."


relay_options = options.stacked(
    click.option(
        "--account",
        metavar="ACCOUNT",
        help="Relay from this account, which pays the gas: an Ape alias, env:VARIABLE, or a devnet account.",
    ),
    click.option(
        "--data",
        type=click.Path(file_okay=False, path_type=Path),
        metavar="FOLDER",
        help=f"Where the relay saves messages. Default: {_FOLDER}.",
    ),
    click.option(
        "--fee",
        metavar="TOKEN=AMOUNT,...",
        help="Insist on this fee for each message, and refuse messages in other tokens. Default: none.",
    ),
    *(
        click.option(f"--{name.replace('_', '-')}", type=kind, metavar="N", help=f"{text} {_default(name)}")
        for name, (kind, text) in _NUMBERS.items()
    ),
    options.max_fee,
)


def open_relay(
    net: "Network", account: str | None, data: Path | None, fee: str | None, max_fee_gwei: str | None, **numbers: float
) -> "Relay | None":
    """It takes the values of `relay_options`. The relay is closed when the command ends."""
    from clearbook.services.relay.service import Relay
    from clearbook_cli import accounts

    given: dict[str, Any] = {name: number for name, number in numbers.items() if number is not None}
    if account is None:
        if given or data or fee or max_fee_gwei:
            raise click.UsageError("The relay's options need --account, from which it sends.")
        return None
    accounts.require_passphrase(account, "relay")
    fees, max_fee = options.parse_amounts(fee or "", "fee", "0.05"), options.parse_max_fee(max_fee_gwei)
    policy = replace(ON_A_DEVNET if net.is_devnet else Policy(), fees=fees, **given)
    relay = Relay(
        net, accounts.signer(net, account), data or Path(_FOLDER), policy, max_fee=max_fee, report=actions.log
    )
    click.get_current_context().call_on_close(relay.close)
    return relay
