"""The rollup node: its parts, and the loops that drive them."""

import threading
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import NoReturn, Self

from clearbook.chain.addresses import Addressable
from clearbook.chain.network import Network, node_of
from clearbook.chain.signers import Sender
from clearbook.errors import InputError, NodeError
from clearbook.venues.deployments import address_of_venue
from clearbook.venues.duty import Action
from clearbook_rollup.engine.engine import Engine
from clearbook_rollup.l1.blob_sources import BlobUnavailable
from clearbook_rollup.l1.deployment import attach
from clearbook_rollup.node.aggregator import Aggregator
from clearbook_rollup.node.blob_supply import BlobSupply
from clearbook_rollup.node.defence.defence import Defence
from clearbook_rollup.node.defence.finality import Finality
from clearbook_rollup.node.defence.traces import Traces
from clearbook_rollup.node.defence.truth import Truth
from clearbook_rollup.node.folder import Folder
from clearbook_rollup.node.health import Health
from clearbook_rollup.node.log import Log
from clearbook_rollup.node.poster import Poster
from clearbook_rollup.node.prover import Prover
from clearbook_rollup.node.replica import Replica
from clearbook_rollup.node.service import Service
from clearbook_rollup.node.settings import POSTING_ROLES, Settings
from clearbook_rollup.node.snapshot_sources import is_url
from clearbook_rollup.node.store import Store
from clearbook_rollup.node.wallet import Wallet
from clearbook_rollup.rpc.api import Api, NotSynced

_STOP_SECONDS = 2
"""How long a node that is stopping waits for its defence, which may be waiting for L1."""


class RollupNode:
    """With no `sender` it only follows, and with no `folder` it keeps everything in memory.

    `sender` stakes and plays disputes. It also posts, unless there is a `post_sender`. Nothing else should send from
    either account. One thread calls `run`, or `sync` and `tick`, and any number may use `api` and `health`.
    """

    def __init__(
        self,
        net: Network,
        address: Addressable | None = None,
        sender: Sender | None = None,
        *,
        post_sender: Sender | None = None,
        folder: Path | None = None,
        settings: Settings | None = None,
        report: Callable[[Action], None] = lambda _: None,
    ) -> None:
        settings, l1 = settings or Settings(), node_of(net)
        self.rollup = rollup = attach(l1, address_of_venue(l1, address, "rollup"))
        self.parameters = rollup.parameters
        self.roles = tuple(each for each in settings.roles if sender or (post_sender and each in POSTING_ROLES))
        self._log = log = Log(report)
        stakes = "assert" in self.roles or "challenge" in self.roles
        self._blobs = blobs = BlobSupply(rollup, settings, log, stakes=stakes)
        wallet = posting = (
            Wallet(rollup, sender, settings.max_fee, log, stakes=stakes) if sender and self.roles else None
        )
        if post_sender and not (sender and sender.address == post_sender.address):
            if not set(self.roles) & set(POSTING_ROLES):
                raise InputError("the node neither aggregates nor proves, so it has no use for an account that posts")
            posting = Wallet(rollup, post_sender, settings.max_fee, log, stakes=False)
        poster = posting and Poster(rollup, posting, log, settings.carrier, blobs)

        with ExitStack() as parts:
            place = None if folder is None else Folder(Path(folder), self.parameters, rollup.deployed_at)
            parts.callback(place.release if place else lambda: None)
            parts.callback((store := Store(place.store if place else None, archive=settings.archive)).close)
            engine = parts.enter_context(Engine(self.parameters, place.engine if place else None))
            self._replica = replica = Replica(rollup, engine, store, blobs.source, settings, log, for_disputes=stakes)
            parts.callback(replica.close)
            if settings.snapshot and not is_url(settings.snapshot):
                replica.start_from_snapshot()  # Another node may recover, but a bad file would be tried for ever.
            self._traces = traces = Traces(replica)
            parts.callback(traces.close)
            self._parts = parts.pop_all()

        self._wallet, self._posting = wallet, posting
        self._finality = Finality(rollup, settings.confirmations)
        self._defence = Defence(rollup, traces, wallet, settings, log)
        proves = "prove" in self.roles
        self._prover = Prover(replica, poster, settings.reference, log, folder) if poster and proves else None
        aggregates = poster and "aggregate" in self.roles
        self._aggregator = Aggregator(replica, poster, settings.post_seconds) if poster and aggregates else None
        self.api: Api = Service(replica, self._aggregator, self.roles)
        wallets = {use: each for use, each in (("staking", wallet), ("posting", posting)) if each}
        self.health = Health(l1, self._defence, blobs, wallets, log)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._parts.close()

    def blob(self, versioned_hash: bytes) -> bytes | None:
        """One that it has read."""
        return self._replica.store.fetch(versioned_hash, 0)

    def sync(self) -> None:
        """Read L1 and execute what is new. It sends nothing."""
        self._replica.sync()

    def run(self, poll_seconds: float) -> NoReturn:
        """The defence gets a thread, so that no block, search, blob or request holds up a move."""
        self.health.loops = "inbox", "defence"
        stop = threading.Event()
        defending = threading.Thread(target=self._defend, args=(stop, poll_seconds), name="defence", daemon=True)
        defending.start()
        try:
            while defending.is_alive():
                with self._log.one_pass("inbox") as actions:
                    if self._follow():
                        self._post_all()
                if not _has_sent(actions):
                    time.sleep(poll_seconds)
            raise NodeError("the node's defence has stopped; start the node again")
        finally:
            stop.set()
            defending.join(_STOP_SECONDS)

    def once(self) -> list[Action]:
        """A tick, and more while a move waits for its trace: a node that stopped before that would never make it."""
        actions = self.tick()
        while self._traces.wait():
            actions = actions + self.tick()
        return actions

    def tick(self, *, reviews: bool = True) -> list[Action]:
        """Sync, and do all that is due. A failure is among the actions, and one that lasts is reported once an hour.

        If it `reviews`, so are the risks that its roles leave, such as a false assertion that nobody challenges.
        """
        with self._log.one_pass("tick") as actions:
            is_following = self._follow()
            self._defence.meet_deadlines()
            if is_following:
                self._post_all()
            self._defence.do_the_rest()
            if reviews:
                self._defence.review()
            if is_following and _has_sent(each for each in actions if each.kind not in ("post", "prove")):
                self._follow()
        return actions

    def _defend(self, stop: threading.Event, poll_seconds: float) -> None:
        while not stop.is_set():
            with self._log.one_pass("defence") as actions:
                self._defence.meet_deadlines()
                self._defence.do_the_rest()
                self._defence.review()
            if not _has_sent(actions):
                stop.wait(poll_seconds)

    def _follow(self) -> bool:
        """Returns whether it has read all of the inbox. The defence gets as much as it has."""
        is_following = False
        if self._defence.truth.head < 0:
            with self._log.trying("follow L1"):
                self._defence.truth = Truth.stored(self._replica)
        with self._log.trying("probe its sources of blobs"):
            self._blobs.check()
        with self._log.trying("follow L1"):
            # What an earlier run left waiting must show on L1, or it would be done twice.
            if self._posting and self.rollup.node.has_waiting(self._posting.sender.address):
                self._catch_up()
                self._posting.resolve_pending()
            self._catch_up()
            is_following = True
        self._defence.is_stalled = not is_following
        return is_following

    def _catch_up(self) -> None:
        """A hosted L1 node can give a receipt before it gives that block. The node would then do the same again."""
        replica, last_sent = self._replica, self._posting.last_block if self._posting else 0
        self._finality.ask()
        try:
            self.sync()
        except BlobUnavailable:  # The blocks before that blob's are known.
            self._publish()
            raise
        self._publish()
        if replica.snapshot.checkpoint.l1_block < last_sent and not self.rollup.node.is_devnet:
            raise NodeError("the L1 node does not yet show this node's last transaction; waiting for it")

    def _publish(self) -> None:
        replica = self._replica
        with suppress(NotSynced):
            self._defence.truth = Truth.of(replica, self._finality.last_block(replica.snapshot))
            with replica.locked():
                self.health.sizes = {"pooled": len(replica.pool), "offers": replica.engine.open_offers}

    def _post_all(self) -> None:
        """What is pooled now, unless the epoch ends first. Traders who keep sending must not hold up the rest."""
        replica = self._replica
        with self._log.trying("follow L1"):
            if self._prover:
                self._post("prove", self._prover.prove)
            left, epoch = len(replica.pool.queue), replica.blocks.epoch
            while self._aggregator and left > 0 and epoch == replica.blocks.epoch:
                left -= self._post("post", self._aggregator.post) or left
            if self._posting and self._posting is not self._wallet:
                self._posting.purse()

    def _post(self, task: str, duty: Callable[[], int]) -> int:
        done = 0
        with self._log.trying(task):
            done = duty()
        if done:
            self._catch_up()
        return done


def _has_sent(actions: Iterable[Action]) -> bool:
    return any(each.transactions for each in actions)
