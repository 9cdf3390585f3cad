"""A command's network and account. Importing this module loads web3."""

import sys
from collections.abc import Iterable
from contextlib import redirect_stdout
from textwrap import shorten

import click

from clearbook.chain.network import Network, connect, node_of
from clearbook.chain.signers import Sender
from clearbook.errors import InputError, NodeError, Refused
from clearbook_cli import accounts
from clearbook_cli.terminal import output


class Session:
    def __init__(self, net: Network, account: str | None) -> None:
        """`account` is the value of `--account`."""
        self.net, self.node = net, node_of(net)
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

    def owner(self) -> str:
        """The address of `--account`, which need not be able to sign."""
        return accounts.owner(self.net, self._account)

    def address_of(self, account: str) -> str:
        return accounts.owner(self.net, account)

    def devnet_name(self, address: str) -> str:
        return accounts.devnet_name(self.net, address)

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
