"""What `--network` and `--market` name. Importing this module loads web3."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from decimal import Decimal
from textwrap import shorten
from typing import TYPE_CHECKING, TypeAlias, cast

import click
from click.core import ParameterSource

from clearbook.chain.network import Network, connect, node_of
from clearbook.chain.signers import Sender
from clearbook.chain.transactions import Transaction
from clearbook.errors import InputError, InsufficientFunds, NodeError, Refused
from clearbook.orders.terms import Terms
from clearbook.venues import deployments as registry
from clearbook.venues.book.client import OrderBook
from clearbook.venues.call.client import CallMarket
from clearbook.venues.lissy.client import LissyMarket
from clearbook.venues.pair import custody
from clearbook.venues.pair.results import Balance
from clearbook_cli import accounts, options
from clearbook_cli.terminal import output
from clearbook_cli.terminal.text import Cell

if TYPE_CHECKING:
    from clearbook.venues.batch.client import BatchExchange
    from clearbook_rollup import Rollup, RollupBalance

AnyMarket: TypeAlias = CallMarket | LissyMarket | OrderBook

VENUES: dict[str, type[AnyMarket]] = {"call": CallMarket, "lissy": LissyMarket, "book": OrderBook}


class _Session:
    """One command's network and account."""

    def __init__(self, net: Network, account: str | None) -> None:
        self.net = net
        self._account = account

    def signer(self) -> Sender:
        return accounts.signer(self.net, self._account)

    def signers_for(self, traders: Iterable[str]) -> Sender | dict[str, Sender]:
        """Who sends a file: `--account`, or without it on a devnet an account for each trader."""
        names = dict.fromkeys(traders)
        if self._account is None and self.net.is_devnet:
            return accounts.devnet_accounts_for(self.net, names)
        sender = self.signer()
        if len(names) > 1:
            output.note(f"The file names {len(names)} traders. {sender.address} sends and funds all their orders.")
        return sender

    def name_accounts(self, header: list[str], rows: Iterable[list[Cell]], owners: Iterable[str]) -> None:
        """Add to a file's table, after the trader, the devnet account that `signers_for` gave them."""
        header.insert(2, "account")
        for row, address in zip(rows, owners, strict=True):
            row.insert(2, accounts.devnet_name(self.net, address))

    def owner(self) -> str:
        return accounts.owner(self.net, self._account)

    def too_early(self, error: Refused) -> Refused:
        """The same error, with the commands that cure it."""
        shortcut = ", or move the devnet's clock with `clearbook skip SECONDS`" if self.net.is_devnet else ""
        return type(error)(f"{error}\nUse `clearbook close --wait`{shortcut}.")


class Session(_Session):
    """On a market in one pair."""

    def __init__(self, net: Network, market: AnyMarket, account: str | None) -> None:
        super().__init__(net, account)
        self.market = market
        base, quote = market.base.symbol, market.quote.symbol
        # Symbols are keys in the output, and two tokens can share one.
        self.base, self.quote = (base, quote) if base != quote else (f"{base} (base)", f"{quote} (quote)")

    def terms(self) -> Terms:
        return self.market._terms

    def balances(self, owner: str) -> dict[str, Balance]:
        funds = self.market.balance(owner)
        return {self.base: funds.base, self.quote: funds.quote}

    def transferred(self, transaction: Transaction, event: str) -> dict[str, Decimal]:
        return dict(zip((self.base, self.quote), custody.transferred(self.market, transaction, event), strict=True))

    def cancel(self, ids: Sequence[str]) -> None:
        self.market.update(cancel=ids, sender=self.signer())


class BatchSession(_Session):
    """On a batch exchange."""

    def __init__(self, net: Network, market: "BatchExchange", account: str | None) -> None:
        super().__init__(net, account)
        self.market = market

    def balances(self, owner: str) -> dict[str, Balance]:
        return self.market.balance(owner)

    def transferred(self, transaction: Transaction, event: str) -> dict[str, Decimal]:
        from clearbook.venues.batch.custody import transferred

        return transferred(self.market, transaction, event)

    def cancel(self, ids: Sequence[str]) -> None:
        self.market._cancel(ids, self.signer())


class RollupSession(_Session):
    """On a rollup."""

    def __init__(self, net: Network, market: "Rollup", account: str | None) -> None:
        super().__init__(net, account)
        self.market = market

    def balances(self, owner: str) -> "dict[str, RollupBalance]":
        return self.market.balance(owner)

    def seconds_left(self) -> int:
        rollup, now = self.market._rollup, self.net.now()
        return rollup.start_of(rollup.epoch_at(now) + 1) - now

    def wait_for_next_epoch(self) -> None:
        output.note(f"Waiting {self.seconds_left():,} s for the next epoch...")
        self.market.wait_for_next_epoch()

    @contextmanager
    def curing(self) -> Iterator[None]:
        """On a devnet, nobody need wait for a deposit."""
        from clearbook_rollup.client.sending import NotYetFree

        try:
            yield
        except NotYetFree as error:
            shortcut = f"\nMove the devnet's clock with `clearbook skip {self.seconds_left()}`."
            raise InsufficientFunds(f"{error}{shortcut * self.net.is_devnet}") from None


AnySession: TypeAlias = Session | BatchSession | RollupSession


def open_session(
    network: str, market: str | None, account: str | None, node: str | None = None, beacon: str | None = None
) -> AnySession:
    net = open_network(network)
    opened = open_market(net, market, node, beacon)
    # A variable that is set for a rollup is no mistake on another market.
    source = click.get_current_context().get_parameter_source
    flags = {name: True for name in ("node", "beacon") if source(name) is ParameterSource.COMMANDLINE}
    options.only_for(("rollup",), opened.venue, **flags)
    if isinstance(opened, AnyMarket):
        return Session(net, opened, account)
    if opened.venue == "rollup":
        return RollupSession(net, cast("Rollup", opened), account)
    return BatchSession(net, cast("BatchExchange", opened), account)


def open_network(choice: str) -> Network:
    """An Ape network stays connected until the command ends."""
    if "://" in choice:
        return connect(choice)
    host, _, port = choice.partition(":")
    if not choice.strip() or port.isdigit() or host.isdigit() or host == "localhost" or "." in host:
        raise InputError("--network takes a whole URL, such as http://127.0.0.1:8545, or an Ape network")

    with redirect_stdout(sys.stderr):
        from ape import networks
        from ape.exceptions import ApeException
        from ape.logging import LogLevel, logger

        logger.set_level(LogLevel.ERROR)
        try:
            click.get_current_context().with_resource(networks.parse_network_choice(choice))
        except ApeException as error:
            cause = shorten(str(error).partition("Options:")[0], 300, placeholder=" ...")
            raise NodeError(f"Ape cannot connect to {choice}: {cause}\nSee `ape networks list`.") from None
    return connect()


def open_market(
    net: Network, choice: str | None, node: str | None = None, beacon: str | None = None
) -> "AnyMarket | BatchExchange | Rollup":
    address, venue = registry.locate(node_of(net), choice)
    if venue == "rollup":
        from clearbook_rollup.client.rollup import Rollup

        return Rollup(net, address, node=node, beacon_url=beacon)
    if venue == "batch":
        from clearbook.venues.batch.client import BatchExchange  # It loads NumPy, which the other venues do without.

        return BatchExchange(net, address)
    if venue not in VENUES:
        raise InputError(f"the market at {address} is of an unknown kind, {venue!r}; upgrade Clearbook")
    return VENUES[venue](net, address)
