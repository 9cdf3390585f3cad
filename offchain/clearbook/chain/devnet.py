"""A private chain on anvil."""

import atexit
import math
import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn, Self

from clearbook.chain import faucet
from clearbook.chain.devnet_state import StateFolder
from clearbook.chain.limits import LONGEST_BLOCK_TIME, MOST_DEVNET_ACCOUNTS
from clearbook.chain.network import Network
from clearbook.chain.records import Records
from clearbook.chain.rpc import Rpc, require_http
from clearbook.chain.signers import DEVNET_ACCOUNTS
from clearbook.chain.tokens import Token
from clearbook.errors import ClearbookError, InputError, NodeError, ToolchainError
from clearbook.toolchain.anvil import DEFAULT_HARDFORK, Anvil

CHAIN_ID = 31337
"""A fork has this id too, so that nothing signed for it is valid on the real chain."""

BLOCK_GAS_LIMIT = 60_000_000


class Devnet(Network):
    """Get one from `devnet`. Use it in a `with` block, or call `stop`."""

    def __init__(
        self,
        *,
        port: int,
        hardfork: str | None,
        state: Path | None,
        fork_url: str | None,
        accounts: int | None = None,
        block_time: int | None = None,
    ) -> None:
        if not isinstance(port, int) or not 0 <= port < 2**16:
            raise InputError(f"there is no port {port!r}; give 1 to 65535, or 0 for any free one")
        if accounts is not None and (type(accounts) is not int or not 1 <= accounts <= MOST_DEVNET_ACCOUNTS):
            raise InputError(f"a devnet cannot have {accounts!r} accounts; give 1 to {MOST_DEVNET_ACCOUNTS:,}")
        if block_time is not None and (type(block_time) is not int or not 1 <= block_time <= LONGEST_BLOCK_TIME):
            raise InputError(
                f"a block cannot take {block_time!r} s; give a whole number from 1 to {LONGEST_BLOCK_TIME}"
            )
        if fork_url is not None:
            require_http(fork_url)
        self.hardfork = hardfork or DEFAULT_HARDFORK
        self._chosen_hardfork = hardfork
        self._chosen_accounts = accounts
        self._block_time = block_time
        self._port = port
        self._folder = state
        self._fork_url = fork_url
        self._fork_block: int | None = None
        self._tokens: dict[str, str] = {}
        self._anvil: Anvil | None = None
        self._state: StateFolder | None = None

    def __enter__(self) -> Self:
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.stop()

    @property
    def running(self) -> bool:
        return self._anvil is not None and self._anvil.running

    def start(self) -> Self:
        """Start anvil, unless it is running. After a `stop`, the chain is new unless it has a state folder."""
        if not self.running:
            self.stop()  # If anvil has died, its state folder is still locked.
            try:
                self._launch()
            except BaseException:
                self._shut_down()
                raise
            atexit.register(self.stop)
        return self

    def save(self) -> None:
        """Write the chain to the state folder, if there is one. `stop` does this too."""
        self._save(is_last=False)

    def stop(self) -> None:
        atexit.unregister(self.stop)
        try:
            if self.running:
                self._save(is_last=True)
        finally:
            self._shut_down()

    def _save(self, *, is_last: bool) -> None:
        if self._state is not None:
            settings = {
                "hardfork": self.hardfork,
                "fork_block": self._fork_block,
                "accounts": self._account_count,
                "tokens": self._tokens,
            }
            self._state.save(self._node, settings, is_last=is_last)

    def _launch(self) -> None:
        self._state = None if self._folder is None else StateFolder(self._folder)
        saved = self._state and self._state.load()
        arguments = ["--chain-id", str(CHAIN_ID), "--gas-limit", str(BLOCK_GAS_LIMIT)]
        if self._state and saved:
            if self._chosen_hardfork not in (None, saved["hardfork"]):
                raise InputError(f"{self._folder} holds a chain under {saved['hardfork']} rules; use another folder")
            if (saved["fork_block"] is None) != (self._fork_url is None):
                cure = "leave out the fork URL" if self._fork_url else "give the fork URL again"
                raise InputError(f"{self._folder} holds another kind of chain; {cure}, or use another folder")
            self.hardfork = saved["hardfork"]
            arguments += self._state.anvil_arguments(saved)
        self._account_count = self._chosen_accounts or (saved["accounts"] if saved else DEVNET_ACCOUNTS)
        arguments += ["--hardfork", self.hardfork, "--enable-tx-gas-limit", "--accounts", str(self._account_count)]
        # Without a bound, anvil keeps the state of every block, and spills it to the user's home folder.
        arguments += ["--prune-history", "64"]

        try:
            self._anvil = Anvil(arguments, port=self._port, fork_url=self._fork_url)
        except ToolchainError as error:
            if self._state and "--load-state" in str(error):
                raise self._state.damaged_chain() from None
            raise
        rpc = Rpc.at(self._anvil.url)
        if hasattr(self, "_node"):
            self._node.rpc = rpc  # Tokens and markets from before the stop hold this node.
        else:
            super().__init__(rpc)
        rpc.request("anvil_setLoggingEnabled", False)
        self._tokens = saved["tokens"] if saved else {}
        if self._fork_url:
            self._fork_block = saved["fork_block"] if saved else self._node.head()
        if saved:
            rpc.request("evm_mine", max(saved["time"], self.now(), int(time.time())))
            newcomers = [account.address for account in self.accounts[saved["accounts"] :]]
            for token in ("ETH", *self._tokens.values()) if newcomers else ():
                faucet.top_up(self._node, self.token_at(token), newcomers)
        if self._block_time:
            rpc.request("evm_setIntervalMining", self._block_time)

    def _shut_down(self) -> None:
        if self._anvil is not None:
            self._anvil.stop()
        if self._state is not None:
            self._state.release()
        self._anvil = self._state = None


def provide_tokens(net: Devnet, decimals: Mapping[str, int]) -> list[Token]:
    """Deploy these test tokens, unless the saved chain has them, and record all its tokens in clearbook.json."""
    with _mining_at_once(net):
        for symbol, places in decimals.items():
            if symbol not in net._tokens:
                net._tokens[symbol] = net.token(symbol, decimals=places, permit=True).address
    for symbol, address in net._tokens.items():
        Records(net._node).add("tokens", symbol, {"address": address})
    return [net.token_at(address) for address in net._tokens.values()]


@contextmanager
def _mining_at_once(net: Devnet) -> Iterator[None]:
    if net._block_time:
        net._node.rpc.request("evm_setAutomine", True)
    try:
        yield
    finally:
        if net._block_time:
            net._node.rpc.request("evm_setIntervalMining", net._block_time)


def keep_saving(net: Devnet, tell: Callable[[str], None]) -> NoReturn:
    """Save whenever the chain has changed, but spend no more than a tenth of the time on it.

    A failed save is tried again, and `tell` gets a sentence when saves start to fail and when they work again.
    """
    saved, failure = None, None
    while net.running:
        started = time.monotonic()
        try:
            if (head := net._node.block("latest")["hash"]) != saved or failure:
                net.save()
                if failure:
                    tell("The devnet is saved again.")
                saved, failure = head, None
        except ClearbookError as error:
            if net.running and str(error) != failure:
                tell(f"Warning: {error}. The devnet runs on, and will try again.")
            failure = str(error)
        time.sleep(max(1.0, min(9 * (time.monotonic() - started), 60 if failure else math.inf)))
    raise NodeError("anvil has stopped; start the devnet again")


def devnet(
    *,
    port: int = 0,
    hardfork: str | None = None,
    state: str | os.PathLike[str] | None = None,
    fork_url: str | None = None,
    accounts: int | None = None,
    block_time: int | None = None,
) -> Devnet:
    """Start anvil on loopback, under Osaka's rules and gas cap unless `hardfork` names others.

    `port` 0 picks a free one. `state` is a folder that keeps the chain across restarts. `fork_url` starts from the
    state of the chain at that URL. `accounts` is how many are funded: by default ten, or as many as the saved chain
    had. With `block_time`, a block comes every so many seconds, and not at once for each transaction.
    """
    folder = None if state is None else Path(state)
    return Devnet(
        port=port, hardfork=hardfork, state=folder, fork_url=fork_url, accounts=accounts, block_time=block_time
    ).start()
