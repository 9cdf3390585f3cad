"""Where blobs come from. An execution node does not keep them, and a beacon node does for about 18 days."""

from functools import cached_property
from typing import Any, Protocol
from urllib.parse import urlsplit

import requests

from clearbook.chain.node import Node
from clearbook.chain.rpc import require_http
from clearbook.chain.wire import RpcError, to_bytes, to_hex, to_int
from clearbook.errors import NodeError
from clearbook.toolchain.urls import host_of

_TIMEOUT_SECONDS = 60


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
    """A beacon node's REST API, or that of an archive that serves the same paths."""

    def __init__(self, node: Node, url: str) -> None:
        require_http(url)
        self._node = node
        self._url = urlsplit(url)
        self._host = host_of(url)
        self._session = requests.Session()
        self._session.trust_env = self._url.hostname not in {"127.0.0.1", "localhost", "::1"}

    def fetch(self, versioned_hash: bytes, block: int) -> bytes | None:
        timestamp = to_int(self._node.block(block)["timestamp"])
        try:
            genesis, slot_seconds = self._clock
            slot = (timestamp - genesis) // slot_seconds
            found = self._get(f"beacon/blobs/{slot}", versioned_hashes=to_hex(versioned_hash))
            return bytes.fromhex(found[0].removeprefix("0x")) if found else None
        except (ValueError, LookupError, TypeError, AttributeError, ZeroDivisionError):
            raise NodeError(f"{self._host} does not answer as a beacon node; check the URL") from None

    @cached_property
    def _clock(self) -> tuple[int, int]:
        genesis, spec = int(self._get("beacon/genesis")["genesis_time"]), self._get("config/spec")
        if "SLOT_DURATION_MS" in spec:
            return genesis, int(spec["SLOT_DURATION_MS"]) // 1000
        return genesis, int(spec["SECONDS_PER_SLOT"])

    def _get(self, path: str, **query: str) -> Any:
        """None for what the node does not have."""
        url = self._url._replace(path=f"{self._url.path.rstrip('/')}/eth/v1/{path}").geturl()
        try:
            response = self._session.get(
                url, params=query, headers={"Accept": "application/json"}, timeout=_TIMEOUT_SECONDS
            )
        except OSError:
            raise NodeError(f"no beacon node answers at {self._host}; check it, or name another") from None
        if response.status_code == requests.codes.not_found:
            return None
        if not response.ok:
            raise NodeError(f"the beacon node at {self._host} answered with HTTP {response.status_code}")
        return response.json()["data"]


class FirstOf:
    """Several sources, asked in turn."""

    def __init__(self, *sources: BlobSource) -> None:
        self._sources = sources

    def fetch(self, versioned_hash: bytes, block: int) -> bytes | None:
        return next(filter(None, (each.fetch(versioned_hash, block) for each in self._sources)), None)


class NoBlobs:
    def fetch(self, versioned_hash: bytes, block: int) -> bytes | None:
        raise BlobUnavailable(f"L1 block {block:,} has a message in a blob; name a beacon node to fetch it from")


def blob_source(node: Node, beacon_url: str | None = None) -> BlobSource | None:
    """The beacon node if one is named, or else anvil if that is the chain."""
    if beacon_url is not None:
        return BeaconBlobs(node, beacon_url)
    return AnvilBlobs(node) if node.is_anvil else None
