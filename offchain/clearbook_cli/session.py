"""A command's network and account. Importing this module loads web3."""

import sys
from collections.abc import Iterable
from contextlib import redirect_stdout, suppress
from textwrap import shorten

import click

from clearbook.chain import faucet
from clearbook.chain.network import Network, connect, node_of
from clearbook.chain.signers import Sender
from clearbook.chain.tokens import Token
from clearbook.errors import InputError, NodeError, Refused
from clearbook.toolchain.ape import require_ape
from clearbook_cli import accounts
from clearbook_cli.terminal import output


class Session:
    def __init__(self, net: Network, account: str | None) -> None:
        """`account` is the value of `--account`."""
        self.net, self.node = net, node_of(net)
        self._account = account
        self._devnet_names: dict[str, str] = {}

    def signer(self) -> Sender:
        return accounts.signer(self.net, self._account)

    def signers_for(self, traders: Iterable[str], tokens: Iterable[Token]) -> Sender | dict[str, Sender]:
        """Who sends a file: `--account`, or without it on a devnet an account for each trader.

        Those that are not among the devnet's own are given ETH and the market's `tokens`, up to what those start with.
        """
        names = dict.fromkeys(traders)
        if self._account is None and self.net.is_devnet:
            senders, known = accounts.devnet_accounts_for(self.net, names), accounts.devnet_names(self.net)
            guests = {
                each.address: accounts.TRADER + name for name, each in senders.items() if each.address not in known
            }
            for token in dict.fromkeys([self.net.ether, *tokens]) if guests else ():
                with suppress(faucet.NotATestToken):  # The market then names a wallet that is short.
                    faucet.top_up(self.node, token, list(guests))
            self._devnet_names = known | guests
            return senders
        sender = self.signer()
        if len(names) > 1:
            output.note(f"The file names {len(names)} traders. {sender.address} sends and funds all their orders.")
        return sender

    def owner(self) -> str:
        """The address of `--account`, which need not be able to sign."""
        return accounts.owner(self.net, self._account)

    def address_of(self, account: str) -> str:
        return accounts.owner(self.net, account)

    def devnet_name(self, address: str) -> str:
        """What `--account` calls one of those that `signers_for` gave."""
        return self._devnet_names[address]

    def time_in(self, seconds: int | None) -> int | None:
        """The chain's time so many seconds from now."""
        return None if seconds is None else self.net.now() + seconds

    def wait_until(self, deadline: int, seconds_left: int) -> None:
        output.note(f"Waiting {seconds_left:,} s for the deadline...")
        self.node.wait_until(deadline)

    def with_advice_to_wait(self, error: Refused) -> Refused:
        """The error of a close that came too early, with the commands that help."""
        shortcut = ", or move the devnet's clock with `clearbook skip SECONDS`" if self.net.is_devnet else ""
        return type(error)(f"{error}\nUse `clearbook close --wait`{shortcut}.")


def open_network(choice: str) -> Network:
    """An Ape network stays connected until the command ends."""
    if "://" in choice:
        return connect(choice)
    host, _, port = choice.partition(":")
    if not choice.strip() or port.isdigit() or host.isdigit() or host == "localhost" or "." in host:
        raise InputError("--network takes a whole URL, such as http://127.0.0.1:8545, or an Ape network")

    require_ape("a network's name", otherwise="give --network an RPC URL")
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
