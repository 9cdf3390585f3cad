"""Where a client reads the state: a node's RPC, or a node of its own that follows L1."""

import threading
import time
import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, TypeVar

from clearbook.chain.network import Network
from clearbook.chain.signers import Sender
from clearbook.errors import InputError, NodeError
from clearbook.notes import add_note
from clearbook_rollup.l1.blob_sources import BlobUnavailable
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.node.settings import Settings
from clearbook_rollup.rpc.api import Api
from clearbook_rollup.rpc.views import Status

if TYPE_CHECKING:
    from clearbook_rollup.node.node import RollupNode

_Answer = TypeVar("_Answer")

CATCH_UP_SECONDS = 30.0
_READS = 20
WITHOUT_NODE = "To read from L1 and post straight to the inbox, leave the node out."
_PAST_A_BLOB = "You can still cancel and withdraw. Once a later block is confirmed, --snapshot gets past it."


class View:
    """Nothing is read until it is needed, so a deposit costs no sync."""

    def __init__(self, net: Network, rollup: RollupContract, node_url: str | None, settings: Settings) -> None:
        """`settings` are those of its own node."""
        self._net, self._rollup, self._settings = net, rollup, settings
        self._own = ExitStack()
        weakref.finalize(self, self._own.close)
        self._is_leaving = False
        self.address = rollup.address
        self._sync: Callable[[], None] | None = None
        self._api: Api | None = None
        self.is_remote = node_url is not None
        self.may_lag = False
        """Whether to take a node's answer before it has read all of L1. Nothing may be sent on such an answer."""
        self.lock = threading.RLock()
        """Held from reading an account until what was checked against it has been sent."""
        if node_url is not None:
            from clearbook_rollup.rpc.client import NodeClient

            if not isinstance(node_url, str):
                raise InputError("a node is given by its URL, such as http://127.0.0.1:8547")
            self._api = NodeClient(node_url)

    @property
    def api(self) -> Api:
        if self._api is None:
            from clearbook_rollup.client.saved import saved_node  # It loads Numba.

            own = self._own.enter_context(saved_node(self._net, self._rollup, self._settings))
            self._api, self._sync = own.api, own.sync
        return self._api

    @contextmanager
    def node_with(self, role: str, sender: Sender) -> Iterator["RollupNode"]:
        """A node of the trader's own, even if the view is of another. It takes the saved sync over for a while."""
        from clearbook_rollup.client.saved import saved_node

        settings = replace(self._settings, roles=(role,), reference=self._rollup.parameters.tokens - 1)
        with self.lock:
            if not self.is_remote:
                self._own.close()
                self._api = self._sync = None
            with saved_node(self._net, self._rollup, settings, sender) as node:
                yield node

    @contextmanager
    def leaving(self) -> Iterator[None]:
        """Within it, a blob that cannot be read stops nothing: answers are from before it, less all that waits.

        Funds leave an account only by its owner's transactions, so what was free then and is unspent still is.
        """
        with self.lock:
            before, self._is_leaving = self._is_leaving, True
            try:
                yield
            finally:
                self._is_leaving = before

    def read(self, question: Callable[[Api, Status], _Answer]) -> _Answer:
        """The answer comes from one state, which includes all that L1 had when this was called."""
        with self.lock:
            status = self._caught_up()
            for _ in range(_READS):
                answer, before = question(self.api, status), status
                status = self.api.status()
                if (status.epoch, status.head) == (before.epoch, before.head):
                    return answer
        raise NodeError(f"the rollup node's state changes faster than it can be read; try again\n{WITHOUT_NODE}")

    def _caught_up(self) -> Status:
        """A node that lags does not know what the trader has just posted, and so would let them overdraw."""
        api, l1 = self.api, self._rollup.node
        if self._sync:
            try:
                self._sync()
            except BlobUnavailable as error:
                if not self._is_leaving:
                    raise BlobUnavailable(f"{error}\n{_PAST_A_BLOB}") from None
                add_note(
                    f"Block {api.status().unread:,} cannot be read, so funds and orders are as they were before it. "
                    f"Nothing later is confirmed until somebody reads it: {error}."
                )
            return api.status()
        head, epoch = l1.head(), self._rollup.epoch_at(l1.now()) if l1.is_devnet else 0
        deadline = time.monotonic() + CATCH_UP_SECONDS
        while True:
            status = self._status()
            if (status.l1_block >= head and status.epoch >= epoch) or self.may_lag:
                return status
            if time.monotonic() >= deadline and status.unread:
                raise NodeError(f"the rollup node cannot read a blob of block {status.unread:,}\n{WITHOUT_NODE}")
            if time.monotonic() >= deadline:
                raise NodeError(
                    f"the rollup node has read L1 to block {status.l1_block:,} and epoch {status.epoch:,}, and L1 has "
                    f"moved on; try again later\n{WITHOUT_NODE}"
                )
            time.sleep(0.05)

    def _status(self) -> Status:
        try:
            status = self.api.status()
        except NodeError as error:
            raise NodeError(f"{error}\n{WITHOUT_NODE}") from None
        ours = self._rollup.parameters
        if (status.chain_id, status.address) != (ours.chain_id, ours.address):
            raise InputError(
                f"that node serves the rollup at 0x{status.address.hex()} on chain {status.chain_id}, not this one; "
                "check the node's URL and the market"
            )
        return status
