"""`pay`, and what `deposit`, `withdraw` and `claim` do on a rollup."""

import re
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import TYPE_CHECKING, Any

import click

from clearbook.errors import InputError
from clearbook.orders.amounts import plain, to_positive
from clearbook_cli import options
from clearbook_cli.adapters.rollup.trade import carried, sent_in_words
from clearbook_cli.terminal import output
from clearbook_cli.terminal.gas import gas_of

if TYPE_CHECKING:
    from clearbook.chain.signers import Sender
    from clearbook_cli.session import RollupSession

_LABEL = re.compile(r"([0-9a-f]{4}-)?\d+")


@click.command()
@click.argument("amount")
@click.argument("token")
@click.option("--to", required=True, metavar="ACCOUNT", help="An address, an Ape alias or a devnet account.")
@options.on_a_market
def pay(amount: str, token: str, to: str, as_json: bool, **where: Any) -> None:
    """Pay another account on a rollup, from funds that are free there."""
    from clearbook_cli.accounts import owner
    from clearbook_cli.session import RollupSession, open_session

    amount, token = options.amount_first(amount, token)
    session = open_session(**where)
    if not isinstance(session, RollupSession):
        raise InputError("`pay` is for a rollup; on this market use `clearbook withdraw --to ADDRESS`")
    rollup, recipient = session.market, owner(session.net, to)
    with session.curing():
        receipt = rollup.pay(token, amount, to=recipient, sender=session.signer())
    amounts = {rollup._listing.names[rollup._place(token)]: to_positive(amount)}
    output.report(
        as_json,
        {"amounts": amounts, "to": recipient, **carried(receipt.transactions)},
        f"Paid {_in_words(amounts)} to {recipient}, {sent_in_words(receipt.transactions)}. "
        "It is theirs from the next epoch.",
    )


def deposit(session: "RollupSession", token: str, amount: str, wait: bool, as_json: bool) -> None:
    rollup = session.market
    sent = rollup.deposit(token, amount, sender=session.signer())
    amounts = rollup._transferred([sent], "Deposited")
    line = f"Deposited {_in_words(amounts)}, for {sent.gas_used:,} gas."
    if wait:
        session.wait_for_next_epoch()
    else:
        line += f" It is free from the next epoch, in {session.seconds_left():,} s."
    output.report(as_json, {"amounts": amounts, **carried([sent])}, line)


def withdraw(
    session: "RollupSession", sender: "Sender", token: str | None, amount: str | None, to: str | None, as_json: bool
) -> None:
    if to is not None:
        raise InputError("on a rollup the claim names the address; withdraw, and then use `clearbook claim --to`")
    rollup = session.market
    funds = rollup.balance(sender)
    rest = _what_remains(funds, ("arriving", "locked", "claimable"))
    if token is None and not any(each.free for each in funds.values()):
        output.report(as_json, {"amounts": {}, **carried([])}, " ".join(["There is nothing free to withdraw.", *rest]))
        return
    with session.curing():
        receipt = rollup.withdraw(token, amount, sender=sender)
    amounts = rollup._withdrawn(receipt)
    output.report(
        as_json,
        {"amounts": amounts, **carried(receipt.transactions)},
        f"Asked to withdraw {_in_words(amounts)}, {sent_in_words(receipt.transactions)}.",
        f"`clearbook claim` takes it to the wallet once its block is asserted, and {rollup.window_seconds:,} s more "
        "have passed.",
        *(rest if token is None else ()),
    )


def claim(
    session: "RollupSession", tokens: Sequence[str], everyone: bool, owner: str | None, to: str | None, as_json: bool
) -> None:
    from clearbook_cli import accounts

    if everyone or len(tokens) > 1 or any(map(_LABEL.fullmatch, tokens)):
        raise InputError(
            "on a rollup fills need no claim; `clearbook claim [TOKEN]` pays out the withdrawals of the account, "
            "or of --owner"
        )
    rollup, sender = session.market, session.signer()
    claimant = sender.address if owner is None else accounts.owner(session.net, owner)
    result = rollup.claim(*tokens, sender=sender, owner=claimant, to=to)
    lines = [f"Claimed {_in_words(result.amounts)}, for {result.gas_used:,} gas."]
    if not result.amounts:
        funds = rollup.balance(claimant)
        is_leaving = any(each.leaving for each in funds.values())
        rest = _what_remains(funds, ["leaving" if is_leaving else "free"])
        if is_leaving and (due := rollup._last_confirmation()):
            rest = [f"A withdrawal waits for its block to be confirmed. The last open window ends in {due:,} s."]
        lines = [" ".join(["There is nothing to claim.", *rest])]
    if collected := rollup._collected(result.transactions):
        lines.append(f"Took back {plain(collected)} ETH of stakes and winnings.")
    document = {"claimed": len(result.amounts), "amounts": result.amounts, **gas_of(result.transactions)}
    output.report(as_json, document, *lines)


_CURES = {
    "arriving": "A deposit is free from the next epoch.",
    "free": "`clearbook withdraw` starts a withdrawal.",
    "locked": "Orders hold funds, which a cancel frees from the next epoch.",
    "leaving": "A withdrawal waits for its block to be confirmed. If no node asserts, run `clearbook rollup node`.",
    "claimable": "An earlier withdrawal is ready for `clearbook claim`.",
}


def _what_remains(funds: Mapping[str, object], columns: Sequence[str]) -> list[str]:
    return [_CURES[column] for column in columns if any(getattr(each, column) for each in funds.values())]


def _in_words(amounts: Mapping[str, Decimal]) -> str:
    return " and ".join(f"{plain(amount)} {name}" for name, amount in amounts.items())


COMMANDS = (pay,)
