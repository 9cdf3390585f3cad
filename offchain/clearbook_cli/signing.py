"""`--signed`: the trading commands, as messages through a relay."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import wraps
from typing import TYPE_CHECKING, Any, cast

import click
from click.core import ParameterSource

from clearbook.errors import InputError
from clearbook.orders.amounts import plain
from clearbook.services.relay.policy import WAITING_PER_SIGNER
from clearbook_cli import options
from clearbook_cli.adapters.base import Adapter
from clearbook_cli.terminal import output
from clearbook_cli.terminal.output import Report

if TYPE_CHECKING:
    from clearbook.venues.signed.fates import Fate
    from clearbook.venues.signed.message import Message


@dataclass(frozen=True)
class Signing:
    url: str
    max_fee: dict[str, str]
    """By token: one command may pay in several, and in one that the user did not name."""
    waits: bool


def signed_options(command: options.Command) -> options.Command:
    """The command gets them as `signing`, which is None without `--signed`."""

    @click.option("--signed", is_flag=True, help="Sign a message for a relay to send, and spend no ETH.")
    @click.option("--relay", envvar="CLEARBOOK_RELAY", metavar="URL", help="With --signed: a `serve --account`.")
    @click.option("--max-relay-fee", metavar="TOKEN=AMOUNT,...", help="The most to pay it for a message. Default: 0.")
    @click.option("--no-wait", is_flag=True, help="With --signed: stop once the relay has saved the message.")
    @wraps(command)
    def with_signing(signed: bool, relay: str | None, max_relay_fee: str | None, no_wait: bool, **rest: Any) -> Any:
        is_typed = click.get_current_context().get_parameter_source("relay") is ParameterSource.COMMANDLINE
        if not signed and (is_typed or max_relay_fee or no_wait):
            raise click.UsageError("--relay, --max-relay-fee and --no-wait need --signed.")
        if signed and not relay:
            raise click.UsageError("--signed needs a relay: give --relay URL, or set CLEARBOOK_RELAY.")
        max_fee = options.parse_amounts(max_relay_fee or "", "fee", "0.05")
        return command(signing=Signing(str(relay), max_fee, not no_wait) if signed else None, **rest)

    return cast(options.Command, with_signing)


class SignedTrader:
    """What the commands of the same names do with `--signed`."""

    def __init__(self, adapter: Adapter, signing: Signing) -> None:
        from clearbook.services.relay.client import RelayClient
        from clearbook.venues.client import backend_of

        self._adapter, self._waits, self._relay = adapter, signing.waits, RelayClient(adapter.market, signing.url)
        if flag := next(iter(adapter.given), None):
            raise InputError(f"a signed message cannot carry --{flag.replace('_', '-')}; leave out one of the two")
        self._backend, self._sender = backend_of(adapter.market), adapter.session.signer()
        self._terms: dict[str, Any] = {"sender": self._sender, "max_fee": signing.max_fee}

    def order(self, *terms: Any, **choices: Any) -> Report:
        (document,), lines = self._follow([self._relay.order(*terms, **choices, **self._terms)])
        return Report(document, *lines)

    def cancel(self, ids: Sequence[str]) -> Report:
        """With no ids, cancel all of the account's orders."""
        from clearbook.chain.rpc import chunks

        orders: Sequence[Any] = ids or self._adapter.open_orders(self._sender.address)
        documents, lines = [], []
        for some in chunks(orders, WAITING_PER_SIGNER):
            ended, said = self._follow([self._relay.cancel(each, **self._terms) for each in some])
            documents += ended
            lines += said
        return Report({"messages": documents}, *lines or ["There are no open orders."])

    def deposit(self, token: str, amount: str) -> Report:
        (document,), lines = self._follow([self._relay.deposit(token, amount, **self._terms)])
        return Report(document, *lines)

    def withdraw(self, token: str | None, amount: str | None, to: str | None) -> Report:
        """With no token, a message for each one that is free or can be claimed."""
        if token is None:
            funds = self._adapter.balances(self._sender.address).values()
            tokens = [
                each.address for each, own in zip(self._backend.held, funds, strict=False) if own.free or own.claimable
            ]
        else:
            tokens = [token]
        documents, lines = self._follow([self._relay.withdraw(each, amount, to=to, **self._terms) for each in tokens])
        return Report({"messages": documents}, *lines or ["There is nothing to withdraw."])

    def _follow(self, messages: Sequence["Message"]) -> tuple[list[dict[str, Any]], list[str]]:
        from clearbook.venues.signed.fates import Fate

        if self._waits and messages:  # Whoever stops the wait needs the nonce for a kill.
            output.note(f"Waiting for the relay to send nonce {', '.join(str(each.nonce) for each in messages)}...")
        fates = [self._relay.wait(each) if self._waits else Fate("pending") for each in messages]
        documents = list(map(self._document, messages, fates))
        return documents, list(map(_in_words, documents))

    def _document(self, message: "Message", fate: "Fate") -> dict[str, Any]:
        from clearbook.chain.tokens import unit_of
        from clearbook.venues.funding import EVERYTHING

        backend, order_id = self._backend, message.fields.get("order", fate.order_id)
        token = backend.held[backend.index_of(message.fee_token)]
        atoms = int(message.fields["amount"]) if message.kind in ("Deposit", "Withdrawal") else None
        return {
            "id": None if order_id is None else hex(int(order_id)),
            "label": None if order_id is None else backend.label(order_id),
            "kind": message.kind,
            "status": fate.status,
            "owner": message.owner,
            "digest": message.digest,
            "nonce": message.nonce,
            "expiry": message.expiry,
            "token": token.symbol,
            "amount": None if atoms is None or atoms == EVERYTHING else unit_of(token).tokens(atoms),
            "fee": unit_of(token).tokens(message.fee),
            "hash": fate.transaction,
        }


def _in_words(document: dict[str, Any]) -> str:
    fee: Decimal = document["fee"]
    cost = f"for a fee of {plain(fee)} {document['token']}" if fee else "for no fee"
    if document["status"] == "pending":
        what, nonce = document["kind"].lower(), document["nonce"]
        return f"The relay has saved the {what}, {cost}. Until it lands, `clearbook kill {nonce}` makes it void."
    verb = {"Order": "Placed", "Cancel": "Cancelled", "Deposit": "Deposited", "Withdrawal": "Withdrew"}
    amount = "all free" if document["amount"] is None else plain(document["amount"])
    what = document["label"] or f"{amount} {document['token']}"
    return f"{verb[document['kind']]} {what} through the relay, {cost}."
