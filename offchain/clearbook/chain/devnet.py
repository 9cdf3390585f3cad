"""A private chain on anvil."""

import atexit
import os
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Self

from clearbook.chain.devnet_state import StateFolder
from clearbook.chain.network import Network
from clearbook.chain.records import Records
from clearbook.chain.rpc import Rpc, require_http
from clearbook.chain.tokens import Token
from clearbook.errors import InputError, ToolchainError
from clearbook.toolchain.anvil import DEFAULT_HARDFORK, Anvil

CHAIN_ID = 31337
"""A fork has this id too, so that nothing signed for it is valid on the real chain."""

BLOCK_GAS_LIMIT = 60_000_000


class Devnet(Network):
    """Get one from `devnet`. Use it in a `with` block, or call `stop`."""

    def __init__(self, *, port: int, hardfork: str | None, state: Path | None, fork_url: str | None) -> None:
        if not isinstance(port, int) or not 0 <= port < 2**16:
            raise InputError(f"there is no port {port!r}; give 1 to 65535, or 0 for any free one")
        if fork_url is not None:
            require_http(fork_url)
        self.hardfork = hardfork or DEFAULT_HARDFORK
        self._chosen_hardfork = hardfork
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
        if self._state is not None:
            self._state.save(self._node, hardfork=self.hardfork, fork_block=self._fork_block, tokens=self._tokens)

    def stop(self) -> None:
        atexit.unregister(self.stop)
        try:
            if self.running:
                self.save()
        finally:
            self._shut_down()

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
        arguments += ["--hardfork", self.hardfork, "--enable-tx-gas-limit"]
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

    def _shut_down(self) -> None:
        if self._anvil is not None:
            self._anvil.stop()
        if self._state is not None:
            self._state.release()
        self._anvil = self._state = None


def provide_tokens(net: Devnet, decimals: Mapping[str, int]) -> list[Token]:
    """Deploy these test tokens, unless the saved chain has them, and record all its tokens in clearbook.json."""
    for symbol, places in decimals.items():
        if symbol not in net._tokens:
            net._tokens[symbol] = net.token(symbol, decimals=places, permit=True).address
    for symbol, address in net._tokens.items():
        Records(net._node).add("tokens", symbol, {"address": address})
    return [net.token_at(address) for address in net._tokens.values()]


def devnet(
    *,
    port: int = 0,
    hardfork: str | None = None,
    state: str | os.PathLike[str] | None = None,
    fork_url: str | None = None,
) -> Devnet:
    """Start anvil on loopback, under Osaka's rules and gas cap unless `hardfork` names others.

    `port` 0 picks a free one. `state` is a folder that keeps the chain across restarts. `fork_url` starts from the
    state of the chain at that URL.
    """
    return Devnet(port=port, hardfork=hardfork, state=None if state is None else Path(state), fork_url=fork_url).start()
