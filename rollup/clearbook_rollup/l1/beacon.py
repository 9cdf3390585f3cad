"""A client for the beacon API's blobs.

Since Fulu a beacon node keeps only some of each blob's columns, unless it is told to keep the half from which a blob
can be rebuilt. Prysm then answers 404, and Lighthouse 500 or 400, so only the message says what is wrong.
"""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any
from urllib.parse import urlsplit

import requests

from clearbook.chain.node import Node
from clearbook.chain.rpc import require_http
from clearbook.chain.wire import to_hex, to_int
from clearbook.errors import NodeError
from clearbook.toolchain.urls import host_of, without_secrets

ROLLUP_NODE = "clearbook-rollup-node"
"""The `CONFIG_NAME` of a rollup node, which has only its own rollup's blobs."""

_TIMEOUT_SECONDS = 30
_MOST_BYTES = 32 * 2**20
"""Over a hundred blobs, in hexadecimal."""
_TOO_FEW_COLUMNS = " (a beacon node serves only blobs of the last 18 days, and only if run with --semi-supernode)"


class Beacon:
    def __init__(self, node: Node, url: str) -> None:
        require_http(url)
        self.host = host_of(url)
        self._node, self._url = node, urlsplit(url)
        self._session = requests.Session()
        self._session.trust_env = self._url.hostname not in {"127.0.0.1", "localhost", "::1"}

    def is_rollup_node(self) -> bool:
        """It asks each time, and so also shows that the server is up."""
        with self._understood():
            return bool(self._get("config/spec").get("CONFIG_NAME") == ROLLUP_NODE)

    def blobs(self, versioned_hash: bytes, block: int) -> list[bytes]:
        """What it serves for this hash and L1 block, unchecked."""
        timestamp = to_int(self._node.block(block)["timestamp"])
        with self._understood():
            genesis, slot_seconds = self._clock
            slot = (timestamp - genesis) // slot_seconds
            found = self._get(f"beacon/blobs/{slot}", versioned_hashes=to_hex(versioned_hash))
            return [bytes.fromhex(each.removeprefix("0x")) for each in found]

    @cached_property
    def _clock(self) -> tuple[int, int]:
        genesis, spec = int(self._get("beacon/genesis")["genesis_time"]), self._get("config/spec")
        if "SLOT_DURATION_MS" in spec:
            return genesis, int(spec["SLOT_DURATION_MS"]) // 1000
        return genesis, int(spec["SECONDS_PER_SLOT"])

    def _get(self, path: str, **query: str) -> Any:
        url = self._url._replace(path=f"{self._url.path.rstrip('/')}/eth/v1/{path}").geturl()
        headers, body, give_up = {"Accept": "application/json"}, bytearray(), time.monotonic() + 2 * _TIMEOUT_SECONDS
        try:
            with self._session.get(url, params=query, headers=headers, timeout=_TIMEOUT_SECONDS, stream=True) as reply:
                for chunk in reply.iter_content(2**14):
                    body += chunk
                    if len(body) > _MOST_BYTES or time.monotonic() > give_up:
                        raise NodeError(f"{self.host} gave an answer that does not end")
        except OSError:
            raise NodeError(f"no beacon node answers at {self.host}") from None
        if not reply.ok:
            raise NodeError(f"{self.host} answered with HTTP {reply.status_code}{self._reason_in(body)}")
        return json.loads(body)["data"]

    def _reason_in(self, body: bytearray) -> str:
        with suppress(ValueError, LookupError, TypeError, RecursionError):
            message = without_secrets(json.loads(body)["message"], self._url.geturl())[:250]
            return f", {message!r}" + (_TOO_FEW_COLUMNS if "data columns" in message else "")
        return ""

    @contextmanager
    def _understood(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
            raise NodeError(f"{self.host} does not answer as a beacon node, so check its URL") from None
