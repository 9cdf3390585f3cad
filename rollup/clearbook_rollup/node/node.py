"""The rollup node: its parts, and the loop that drives them."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import NoReturn, Self

from clearbook.chain.addresses import Addressable
from clearbook.chain.network import Network, node_of
from clearbook.chain.sending.fees import blob_base_fee
from clearbook.chain.signers import Sender
from clearbook.errors import InputError, NodeError
from clearbook.venues.deployments import address_of_venue
from clearbook.venues.duty import Action
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.l1.blob_sources import BlobSource, FirstOf, NoBlobs, blob_source
from clearbook_rollup.l1.deployment import attach
from clearbook_rollup.node.aggregator import Aggregator
from clearbook_rollup.node.folder import STORE, Folder
from clearbook_rollup.node.log import Log
from clearbook_rollup.node.poster import Poster
from clearbook_rollup.node.prover import Prover
from clearbook_rollup.node.replica import Replica
from clearbook_rollup.node.service import Service
from clearbook_rollup.node.settings import Settings
from clearbook_rollup.node.store import Store, StoredBlobs
from clearbook_rollup.node.traces import Traces
from clearbook_rollup.node.validator import Validator
from clearbook_rollup.node.wallet import Wallet
from clearbook_rollup.rpc.api import Api

_CONFIRM_ROUNDS = 16


class RollupNode:
    """With no `sender` it only follows, and with no `folder` it keeps everything in memory.

    One thread calls `sync` and `tick`, and any number may use `api`. Nothing else should send from its account.
    """

    def __init__(
        self,
        net: Network,
        address: Addressable | None = None,
        sender: Sender | None = None,
        *,
        folder: Path | None = None,
        settings: Settings | None = None,
        report: Callable[[Action], None] = lambda _: None,
    ) -> None:
        settings, l1 = settings or Settings(), node_of(net)
        self.rollup = rollup = attach(l1, address_of_venue(l1, address, "rollup"))
        self.parameters = rollup.parameters
        self.roles = settings.roles if sender else ()
        self._log = log = Log(report)
        source = blob_source(l1, settings.beacon_url)
        # Anyone can post a blob, and a node that cannot read it stops there, with its stakes undefended.
        stakes = "assert" in self.roles or "challenge" in self.roles
        if stakes and source is None and not l1.is_devnet and blob_base_fee(l1) is not None:
            raise InputError("a node that asserts or challenges must be able to read blobs; name a beacon node")
        blobs: BlobSource = source or NoBlobs()
        if settings.blobs_from is not None:
            blobs = FirstOf(StoredBlobs(Path(settings.blobs_from) / STORE), blobs)
        wallet = Wallet(rollup, sender, settings.max_fee, log, stakes=stakes) if sender and self.roles else None
        poster = wallet and Poster(rollup, wallet, log, settings.carrier, can_read_blobs=source is not None)

        with ExitStack() as parts:
            place = None if folder is None else Folder(Path(folder), self.parameters, rollup.deployed_at)
            parts.callback(place.release if place else lambda: None)
            parts.callback((store := Store(place.store if place else None, archive=settings.archive)).close)
            engine = parts.enter_context(Engine(self.parameters, place.engine if place else None))
            self._replica = replica = Replica(rollup, engine, store, blobs, settings, log, for_disputes=stakes)
            parts.callback(replica.close)
            self._traces = traces = Traces(replica)
            parts.callback(traces.close)
            self._parts = parts.pop_all()

        self._wallet = wallet
        self._validator = Validator(replica, traces, wallet, settings, log) if wallet else None
        proves = "prove" in self.roles
        self._prover = Prover(replica, poster, settings.reference, log, folder) if poster and proves else None
        aggregates = poster and "aggregate" in self.roles
        self._aggregator = Aggregator(replica, poster, settings.post_seconds) if poster and aggregates else None
        self.api: Api = Service(replica, self._aggregator, self.roles)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._parts.close()

    def sync(self) -> None:
        """Read L1 and execute what is new. It sends nothing."""
        self._replica.sync()

    def run(self, poll_seconds: float) -> NoReturn:
        while True:
            if not any(each.transactions for each in self.tick()):
                time.sleep(poll_seconds)

    def once(self) -> list[Action]:
        """A tick, and more while a move waits for its trace: a node that stopped before that would never make it."""
        actions = self.tick()
        while self._traces.wait():
            actions = actions + self.tick()
        return actions

    def tick(self) -> list[Action]:
        """Sync, and do all that is due. A failure is among the actions, and one that lasts is reported once."""
        self._log.next_tick()
        with self._log.trying("follow L1"):
            # What an earlier run left waiting must show on L1, or it would be done twice.
            if self._wallet and self.rollup.node.has_waiting(self._wallet.sender.address):
                self.sync()
                self._wallet.resolve_pending()
            self._catch_up()
            if self._replica.is_true(confirmed := self._replica.snapshot.contract.confirmed) is False:
                self._log.add("error", f"assertion {confirmed.id} is confirmed with a false root; funds are at risk")
            if self._validator:
                self._work(self._validator)
        return self._log.actions

    def _work(self, validator: Validator) -> None:
        """What has a deadline comes first."""
        self._do("play", validator.play)
        if "challenge" in self.roles:
            self._do("challenge", validator.challenge)
        if self._prover:
            self._do("prove", self._prover.prove)
        if self._aggregator:
            self._post(self._aggregator)
        if "assert" in self.roles:
            self._do("assert", validator.assert_root)
        for _ in range(_CONFIRM_ROUNDS if "confirm" in self.roles else 0):
            if not self._do("confirm", validator.confirm):
                break
        self._do("collect", validator.collect)

    def _post(self, aggregator: Aggregator) -> None:
        """What is pooled now, unless the epoch ends first. Traders who keep sending must not hold up the rest."""
        left, epoch = len(self._replica.pool.queue), self._replica.blocks.epoch
        while left > 0 and epoch == self._replica.blocks.epoch and (posted := self._do("post", aggregator.post)):
            left -= posted

    def _do(self, task: str, duty: Callable[[], int]) -> int:
        done = 0
        with self._log.trying(task):
            done = duty()
        if done:
            self._catch_up()
        return done

    def _catch_up(self) -> None:
        """A hosted L1 node can give a receipt before it gives that block. The node would then do the same again."""
        self.sync()
        is_behind = self._wallet and self._replica.snapshot.checkpoint.l1_block < self._wallet.last_block
        if is_behind and not self.rollup.node.is_devnet:
            raise NodeError("the L1 node does not yet show this node's last transaction; waiting for it")
