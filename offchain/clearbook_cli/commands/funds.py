"""`deposit`, `withdraw`, `balance` and `history`."""

from collections.abc import Mapping
from dataclasses import asdict, astuple
from decimal import Decimal, localcontext
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from clearbook.errors import InputError
from clearbook.orders.amounts import plain
from clearbook_cli import options
from clearbook_cli.adapters.batch import views as batch_views
from clearbook_cli.adapters.rollup import funds as rollup_funds
from clearbook_cli.terminal import files, output
from clearbook_cli.terminal.text import Cell

if TYPE_CHECKING:
    from clearbook.chain.transactions import Transaction
    from clearbook_cli.session import BatchSession, Session

_HISTORY_COLUMNS = (
    *("time", "kind", "order", "side", "amount", "price", "base", "quote", "gas_used"),
    *("gas_eth", "block", "transaction"),
)
_SHOWN_COLUMNS = 9


@click.command()
@click.argument("amount")
@click.argument("token")
@click.option("--wait", is_flag=True, help="For rollup: wait for the next epoch, from which it is free.")
@options.on_a_market
def deposit(amount: str, token: str, wait: bool, as_json: bool, **where: Any) -> None:
    """Move funds from the wallet into a market. TOKEN is a symbol, an address, base or quote."""
    from clearbook_cli.session import RollupSession, open_session

    amount, token = options.amount_first(amount, token)
    session = open_session(**where)
    options.only_for(("rollup",), session.market.venue, wait=wait or None)
    if isinstance(session, RollupSession):
        rollup_funds.deposit(session, token, amount, wait, as_json)
        return
    _report_transfer(session, session.market.deposit(token, amount, sender=session.signer()), "Deposited", as_json)


@click.command()
@click.argument("amount", required=False)
@click.argument("token", required=False)
@click.option("--to", metavar="ADDRESS", help="The address to send to. Default: the account's own.")
@options.on_a_market
def withdraw(amount: str | None, token: str | None, to: str | None, as_json: bool, **where: Any) -> None:
    """Claim your orders and take funds out: everything, all of one TOKEN, or an AMOUNT of it.

    On a rollup this starts the withdrawal, and `claim` ends it.
    """
    from clearbook_cli.session import RollupSession, open_session

    if amount is not None and not options.is_amount(amount) and (token is None or options.is_amount(token)):
        amount, token = token, amount
    session = open_session(**where)
    sender, amount = session.signer(), None if amount == "all" else amount
    if token is None and amount is not None:
        choices = ", or ".join(f"{amount} {name}" for name in list(session.balances(sender.address))[:2])
        raise InputError(f"say which token to withdraw: {choices}")
    if isinstance(session, RollupSession):
        rollup_funds.withdraw(session, sender, token, amount, to, as_json)
        return
    funds = session.balances(sender.address)
    locked = " A cancel or the close frees what is locked." if any(each.locked for each in funds.values()) else ""
    if amount is None and not any(each.free or each.claimable for each in funds.values()):
        nothing = {"amounts": dict.fromkeys(funds, "0"), "hash": None, "gas": 0}
        output.report(as_json, nothing, f"There is nothing to withdraw.{locked}")
    else:
        _report_transfer(session, session.market.withdraw(token, amount, sender=sender, to=to), "Withdrawn", as_json)
        if locked and amount is None and token is None and not as_json:
            output.note(f"Open orders still hold funds.{locked}")


@click.command()
@options.on_a_market
def balance(as_json: bool, **where: Any) -> None:
    """Show an account's funds: in the wallet, free, locked and claimable. --account may be an address."""
    from clearbook_cli.session import open_session

    session = open_session(**where)
    owner = session.owner()
    tokens: Mapping[str, Any] = session.balances(owner)
    output.report(
        as_json,
        {"account": owner, "tokens": {symbol: asdict(funds) for symbol, funds in tokens.items()}},
        *output.table(
            ["token", *asdict(next(iter(tokens.values())))],
            [[symbol, *astuple(each)] for symbol, each in tokens.items()],
        ),
    )


@click.command()
@options.csv_file
@options.on_a_market
def history(csv_file: Path | None, as_json: bool, **where: Any) -> None:
    """Show an account's deposits, orders, fills, withdrawals and gas. The rows sum to its funds in the market."""
    from clearbook_cli.session import BatchSession, RollupSession, open_session

    files.check_target(csv_file, as_json=as_json)
    session = open_session(**where)
    if isinstance(session, RollupSession):
        raise InputError("a rollup has no history of funds; use `clearbook status` for orders and fills, and `balance`")
    if isinstance(session, BatchSession):
        batch_views.history(session, csv_file, as_json)
        return
    owner = session.owner()
    rows = session.market.history(owner)
    with localcontext(prec=100):
        total = {name: sum((getattr(row, name) for row in rows), Decimal(0)) for name in ("base", "quote", "gas_eth")}
    gas = sum(row.gas_used for row in rows)

    cells: list[list[Cell]] = [
        [batch_views.clock(row.time), *(getattr(row, name) for name in _HISTORY_COLUMNS[1:])] for row in rows
    ]
    last: list[Cell] = ["total", *[None] * 5, total["base"], total["quote"], gas]
    header = ["time (UTC)", *_HISTORY_COLUMNS[1:6], session.base, session.quote, "gas"]
    if csv_file:
        files.write_csv(csv_file, _HISTORY_COLUMNS, cells)
    output.report(
        as_json,
        {"account": owner, "rows": [asdict(row) for row in rows], "total": {**total, "gas_used": gas}},
        *output.table(header, [*([cell or None for cell in row[:_SHOWN_COLUMNS]] for row in cells), last]),
    )


def _report_transfer(session: "Session | BatchSession", transaction: "Transaction", event: str, as_json: bool) -> None:
    moved = session.transferred(transaction, event)
    amounts = " and ".join(f"{plain(amount)} {symbol}" for symbol, amount in moved.items() if amount) or "nothing"
    output.report(
        as_json,
        {"amounts": moved, "hash": transaction.hash, "gas": transaction.gas_used},
        f"{'Deposited' if event == 'Deposited' else 'Withdrew'} {amounts}, for {transaction.gas_used:,} gas.",
    )


COMMANDS = (deposit, withdraw, balance, history)
