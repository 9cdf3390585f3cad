"""What `--account` names. A key never comes from the command line, and is never printed."""

import os
import re
import sys
import warnings
from collections.abc import Iterable
from contextlib import redirect_stdout
from getpass import GetPassWarning
from pathlib import Path

from eth_account import Account

from clearbook.chain.addresses import address_of, looks_like_address
from clearbook.chain.limits import MOST_DEVNET_ACCOUNTS
from clearbook.chain.network import Network
from clearbook.chain.signers import DEVNET_NAMES, Sender
from clearbook.errors import InputError
from clearbook.toolchain.ape import require_ape
from clearbook.venues.traders import trader_account

_KEY = re.compile(r"[0-9a-fA-F]{60}|(\w+ ){11}\w")
_CHOICES = "an Ape alias, env:VARIABLE, or on a devnet a number, a name from alice to judy, or trader:NAME"
TRADER = "trader:"
"""Before any name, it means a devnet account whose key follows from that name."""


def signer(net: Network, choice: str | None) -> Sender:
    if choice is None:
        if not net.is_devnet:
            raise InputError(f"chain {net.chain_id} is not a devnet, so give --account: an Ape alias or env:VARIABLE")
        return net.accounts[0]
    if _KEY.search(choice):
        raise InputError("that account looks like a key; put the key in a variable, and give env:VARIABLE")
    if choice.startswith("env:"):
        return _from_environment(choice.removeprefix("env:"))
    if looks_like_address(choice):
        for account in net.accounts if net.is_devnet else ():
            if account.address == address_of(choice):
                return account
        raise InputError(f"an address cannot sign; give {_CHOICES}")
    index = _devnet_index(choice)
    if (index is not None or choice.startswith(TRADER)) and not _is_ape_alias(choice):
        if not net.is_devnet:
            raise InputError(
                f"{choice} is a devnet account, whose key everyone knows, and chain {net.chain_id} is not a devnet; "
                "use an Ape alias or env:VARIABLE"
            )
        if index is None:
            return trader_account(choice.removeprefix(TRADER))
        if index >= len(accounts := net.accounts):
            raise InputError(
                f"there is no account {choice!r}: the devnet has {len(accounts):,}, numbered from 0; "
                "start it with more --accounts"
            )
        return accounts[index]
    return _from_ape(choice, unlock=True)


def owner(net: Network, choice: str | None) -> str:
    """The address alone, which needs no passphrase."""
    if choice is not None and _is_ape_alias(choice):
        return _from_ape(choice, unlock=False).address
    if choice is not None and choice.startswith("0x") and not _KEY.search(choice):
        return address_of(choice)
    return signer(net, choice).address


def require_passphrase(choice: str, service: str) -> None:
    """A service that runs unattended cannot prompt, so an Ape account's passphrase must be in the environment."""
    if _is_ape_alias(choice) and (variable := f"APE_ACCOUNTS_{choice}_PASSPHRASE") not in os.environ:
        raise InputError(f"the {service} asks no questions; put the passphrase of {choice} in {variable}")


def devnet_accounts_for(net: Network, traders: Iterable[str]) -> dict[str, Sender]:
    """A trader who has a devnet account's name or number gets that one. The others take the rest in turn.

    If too few are left, each of the others is `trader:NAME` instead.
    """
    accounts, indexes = net.accounts, {trader: _devnet_index(trader) for trader in traders}
    own = {trader: index for trader, index in indexes.items() if index is not None and index < len(accounts)}
    others = [trader for trader in indexes if trader not in own]
    unused = [accounts[index] for index in sorted(set(range(len(accounts))) - set(own.values()))]
    given = dict(zip(others, unused if len(others) <= len(unused) else map(trader_account, others), strict=False))
    return {trader: accounts[own[trader]] if trader in own else given[trader] for trader in indexes}


def devnet_names(net: Network) -> dict[str, str]:
    """What `--account` calls each of the devnet's accounts, by address. After the tenth they have only numbers."""
    return {each.address: DEVNET_NAMES[n] if n < len(DEVNET_NAMES) else str(n) for n, each in enumerate(net.accounts)}


def _devnet_index(choice: str) -> int | None:
    if choice.lower() in DEVNET_NAMES:
        return DEVNET_NAMES.index(choice.lower())
    return int(choice) if re.fullmatch(r"0|[1-9][0-9]{0,5}", choice) and int(choice) < MOST_DEVNET_ACCOUNTS else None


def _from_environment(variable: str) -> Sender:
    if not (key := os.environ.get(variable, "").strip()):
        raise InputError(f"the environment variable {variable} is not set; set it to the account's private key")
    try:
        account: Sender = Account.from_key(key)
    except Exception:  # eth-account raises several kinds, and some repeat the key.
        raise InputError(f"{variable} does not hold a private key, which is 64 hexadecimal digits") from None
    return account


def _is_ape_alias(alias: str) -> bool:
    """Looks for Ape's key file, since importing Ape takes seconds."""
    folder = Path(os.environ.get("APE_DATA_FOLDER") or Path.home() / ".ape") / "accounts"
    return any(path.stem == alias for path in folder.glob("*.json"))


def _from_ape(alias: str, *, unlock: bool) -> Sender:
    require_ape(
        f"{alias!r} is no devnet account, and an alias", otherwise="put the key in a variable and give env:VARIABLE"
    )
    with redirect_stdout(sys.stderr):
        from ape import accounts
        from ape.exceptions import ApeException
        from ape.logging import LogLevel, logger

        logger.set_level(LogLevel.ERROR)
        try:
            account: Sender = accounts.load(alias)
        except (KeyError, ValueError):
            raise InputError(f"there is no account {alias!r}; give {_CHOICES}") from None
        try:
            if unlock and hasattr(account, "set_autosign"):
                # With no terminal, Python would warn at length and read the passphrase from standard input.
                with warnings.catch_warnings(action="error", category=GetPassWarning):
                    account.set_autosign(True)  # The command is the confirmation, so Ape asks only for the passphrase.
        except ApeException as error:
            raise InputError(f"cannot unlock {alias} ({error}); check the passphrase") from None
        except GetPassWarning:
            advice = f"type it in a terminal, or set APE_ACCOUNTS_{alias}_PASSPHRASE"
            raise InputError(f"{alias} needs its passphrase; {advice}") from None
    return account
