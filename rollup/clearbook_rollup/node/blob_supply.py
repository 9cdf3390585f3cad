"""A node's sources of blobs, and whether they work."""

import time
from pathlib import Path

from clearbook.chain.sending.fees import blob_base_fee
from clearbook.errors import InputError
from clearbook_rollup.l1.blob_probe import probe
from clearbook_rollup.l1.blob_sources import BlobSource, FirstOf, NoBlobs, beacons, blob_source
from clearbook_rollup.l1.contract import RollupContract
from clearbook_rollup.node.folder import STORE
from clearbook_rollup.node.log import Log
from clearbook_rollup.node.settings import Settings
from clearbook_rollup.node.store import StoredBlobs

_PROBE_SECONDS, _PROBE_AGAIN_SECONDS = 600, 30


class BlobSupply:
    """A source that fails its probe does not stop the node, which may have games to play."""

    def __init__(self, rollup: RollupContract, settings: Settings, log: Log, *, stakes: bool) -> None:
        self._node, self._log = rollup.node, log
        fresh = blob_source(self._node, settings.beacon_url)
        self.is_named = fresh is not None
        is_needed = rollup.takes_blobs and not self._node.is_devnet and blob_base_fee(self._node) is not None
        # Anyone can post a blob, and a node that cannot read it can judge no later block.
        if stakes and is_needed and not self.is_named:
            raise InputError("a node that asserts or challenges must be able to read blobs; name a beacon node")
        self.source: BlobSource = fresh or NoBlobs()
        if settings.blobs_from is not None:
            self.source = FirstOf(StoredBlobs(Path(settings.blobs_from) / STORE), self.source)
        self._beacons = beacons(self._node, settings.beacon_url) if rollup.takes_blobs else []
        self.faults: list[str] = []
        self._next_probe = 0.0

    @property
    def works(self) -> bool:
        return self.is_named and (not self.faults or len(self.faults) < len(self._beacons))

    def check(self) -> None:
        if self._beacons and time.monotonic() >= self._next_probe:
            self.faults = probe(self._node, self._beacons)
            self._next_probe = time.monotonic() + (_PROBE_AGAIN_SECONDS if self.faults else _PROBE_SECONDS)
        if self.faults and not self.works:
            self._log.alarm(f"no source serves blobs, so anyone's blob would stop this node: {'; '.join(self.faults)}")
        elif self.faults:
            self._log.add("warning", f"not every source serves blobs: {'; '.join(self.faults)}")
