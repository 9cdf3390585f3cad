"""Where blobs come from. An execution node does not keep them, and a beacon node may, for about 18 days."""

from functools import lru_cache
from typing import Protocol

from clearbook.chain.node import Node
from clearbook.chain.wire import RpcError, to_bytes, to_hex
from clearbook.errors import ClearbookError, InputError, NodeError
from clearbook_rollup.l1 import kzg
from clearbook_rollup.l1.beacon import Beacon


class BlobUnavailable(NodeError):
    """A message's blob cannot be had, so no block from its own on can be executed."""


class BlobSource(Protocol):
    def fetch(self, versioned_hash: bytes, block: int) -> bytes | None:
        """The blob that came with this L1 block, or None. The reader checks it against the hash."""


class AnvilBlobs:
    def __init__(self, node: Node) -> None:
        self._node = node

    def fetch(self, versioned_hash: bytes, block: int) -> bytes | None:
        answer = self._node.rpc.attempt("anvil_getBlobByHash", to_hex(versioned_hash))
        return None if answer is None or isinstance(answer, RpcError) else to_bytes(answer)


class BeaconBlobs:
    """A beacon node, or an archive or a rollup node, which serve the same paths."""

    def __init__(self, beacon: Beacon) -> None:
        self._beacon = beacon

    def fetch(self, versioned_hash: bytes, block: int) -> bytes:
        served = self._beacon.blobs(versioned_hash, block)  # One that ignores the filter gives all of the block's.
        if blob := next((each for each in served if has_hash(each, versioned_hash)), None):
            return blob
        fault = "served a blob that does not have that hash" if served else "answered with no blob"
        raise BlobUnavailable(f"{self._beacon.host} {fault}")


class FirstOf:
    """Several sources, asked in turn. One that fails or lies does not hide the next."""

    def __init__(self, *sources: BlobSource) -> None:
        self._sources = sources

    def fetch(self, versioned_hash: bytes, block: int) -> bytes | None:
        reasons = []
        for source in self._sources:
            try:
                if (blob := source.fetch(versioned_hash, block)) is None:
                    continue
                if has_hash(blob, versioned_hash):
                    return blob
                reasons.append("a source served a blob that does not have that hash")
            except ClearbookError as error:
                reasons.append(str(error))
        if reasons:
            raise BlobUnavailable("; ".join(reasons))
        return None


class NoBlobs:
    def fetch(self, versioned_hash: bytes, block: int) -> bytes | None:
        raise BlobUnavailable("nothing that serves blobs is named, so name a beacon node")


def beacons(node: Node, urls: str | None) -> list[Beacon]:
    """`urls` has commas between."""
    return [] if urls is None else [Beacon(node, each.strip()) for each in str(urls).split(",")]


def blob_source(node: Node, beacon_url: str | None = None) -> BlobSource | None:
    """The beacon nodes if any is named, or else anvil if that is the chain."""
    if named := beacons(node, beacon_url):
        return FirstOf(*map(BeaconBlobs, named))
    return AnvilBlobs(node) if node.is_anvil else None


@lru_cache(maxsize=1)  # A blob may be checked as it is fetched and again as it is read, and a commitment is slow.
def has_hash(blob: bytes, versioned_hash: bytes) -> bool:
    try:
        return kzg.versioned_hash(*kzg.commitments([blob])) == versioned_hash
    except InputError:
        return False
