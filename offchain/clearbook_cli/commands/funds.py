"""`deposit`, `withdraw`, `balance`, `history` and `pay`."""

import re
from pathlib import Path
from typing import Any

import click

from clearbook.errors import InputError
from clearbook_cli import options
from clearbook_cli.adapters.registry import market_options, open_market
from clearbook_cli.signing import SignedTrader, Signing, signed_options
from clearbook_cli.terminal import files

_is_amount = re.compile(r"all|[\d.+-][\d.,_eE+-]*").fullmatch


@click.command()
@click.argument("amount")
@click.argument("token")
@signed_options
@market_options("deposit")
def deposit(amount: str, token: str, signing: Signing | None, as_json: bool, **where: Any) -> None:
    """Move funds from the wallet into a market. TOKEN is a symbol, an address, base or quote."""
    market = open_market(**where)
    (SignedTrader(market, signing) if signing else market).deposit(*_token_first(amount, token)).show(as_json)


@click.command()
@click.argument("amount", required=False)
@click.argument("token", required=False)
@click.option("--to", metavar="ADDRESS", help="The address to send to. Default: the account's own.")
@signed_options
@market_options("withdraw")
def withdraw(
    amount: str | None, token: str | None, to: str | None, signing: Signing | None, as_json: bool, **where: Any
) -> None:
    """Claim your orders and take funds out: everything, all of one TOKEN, or an AMOUNT of it.

    On a rollup this starts the withdrawal, and `claim` ends it.
    """
    if amount is not None and not _is_amount(amount) and (token is None or _is_amount(token)):
        amount, token = token, amount
    market = open_market(**where)
    amount = None if amount == "all" else amount
    if token is None and amount is not None:
        choices = ", or ".join(f"{amount} {name}" for name in list(market.balances(market.session.owner()))[:2])
        raise InputError(f"say which token to withdraw: {choices}")
    if signing:
        SignedTrader(market, signing).withdraw(token, amount, to).show(as_json)
    else:
        market.withdraw(market.session.signer(), token, amount, to).show(as_json)


@click.command()
@market_options("balance")
def balance(as_json: bool, **where: Any) -> None:
    """Show an account's funds: in the wallet, free, locked and claimable. --account may be an address."""
    open_market(**where).balance().show(as_json)


@click.command()
@options.csv_file
@market_options("history")
def history(csv_file: Path | None, as_json: bool, **where: Any) -> None:
    """Show an account's deposits, orders, fills, withdrawals and gas. The rows sum to its funds in the market."""
    files.check_target(csv_file, as_json=as_json)
    open_market(**where).history(csv_file).show(as_json)


@click.command()
@click.argument("amount")
@click.argument("token")
@click.option("--to", required=True, metavar="ACCOUNT", help="An address, an Ape alias or a devnet account.")
@market_options("pay")
def pay(amount: str, token: str, to: str, as_json: bool, **where: Any) -> None:
    """Pay another account on a rollup, from funds that are free there."""
    open_market(**where).pay(*_token_first(amount, token), to).show(as_json)


def _token_first(amount: str, token: str) -> tuple[str, str]:
    """People give the two in either order."""
    return (amount, token) if _is_amount(token) and not _is_amount(amount) else (token, amount)


COMMANDS = (deposit, withdraw, balance, history, pay)
