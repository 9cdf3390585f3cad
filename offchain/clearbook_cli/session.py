"""What `--network` and `--market` name. Importing this module loads web3."""

import sys
from contextlib import redirect_stdout
from textwrap import shorten
from typing import TypeAlias

import click

from clearbook.chain.network import Network, connect, node_of
from clearbook.chain.signers import Sender
from clearbook.errors import InputError, NodeError
from clearbook.orders.terms import Terms
from clearbook.venues import registry
from clearbook.venues.book import OrderBook
from clearbook.venues.call import CallMarket
from clearbook.venues.lissy import LissyMarket
from clearbook_cli import accounts

AnyMarket: TypeAlias = CallMarket | LissyMarket | OrderBook

VENUES: dict[str, type[AnyMarket]] = {"call": CallMarket, "lissy": LissyMarket, "book": OrderBook}


class Session:
    """One command's network, market and account."""

    def __init__(self, network: str, market: str | None, account: str | None) -> None:
        self.net = open_network(network)
        self.market = open_market(self.net, market)
        self._account = account
        base, quote = self.market.base.symbol, self.market.quote.symbol
        # Symbols are keys in the output, and two tokens can share one.
        self.base, self.quote = (base, quote) if base != quote else (f"{base} (base)", f"{quote} (quote)")

    def terms(self) -> Terms:
        return self.market._terms

    def signer(self) -> Sender:
        return accounts.signer(self.net, self._account)

    def owner(self) -> str:
        return accounts.owner(self.net, self._account)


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


def open_market(net: Network, choice: str | None) -> AnyMarket:
    address, venue = registry.locate(node_of(net), choice)
    if venue not in VENUES:
        raise InputError(f"the market at {address} is of an unknown kind, {venue!r}; upgrade Clearbook")
    return VENUES[venue](net, address)
