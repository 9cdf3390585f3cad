"""Where a snapshot comes from: a file, or another node. Neither is trusted."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

from clearbook.errors import InputError
from clearbook_rollup.engine import snapshots
from clearbook_rollup.rpc.api import Api
from clearbook_rollup.rpc.client import NodeClient
from clearbook_rollup.rpc.values import SNAPSHOT_PAGE_BYTES
from clearbook_rollup.rpc.views import SnapshotPage


def is_url(source: str | Path) -> bool:
    return isinstance(source, str) and "://" in source


def read_snapshot(source: str | Path, *, for_disputes: bool) -> bytes:
    if is_url(source):
        with closing(NodeClient(str(source))) as node:
            return download(node, for_disputes=for_disputes).data
    try:
        if not (path := Path(source)).is_file():
            raise InputError(f"there is no file {source}; name a snapshot's file, or a rollup node's URL")
        _require_within_limit(size := path.stat().st_size)
        with path.open("rb") as file:
            return file.read(size)
    except OSError as error:
        raise InputError(f"cannot read {source}: {error.strerror}") from None


def download(node: Api, *, for_disputes: bool) -> SnapshotPage:
    """All its pages as one. They must be full, so that a node cannot keep the reader waiting for ever."""
    first = node.snapshot(0, for_disputes)
    _require_within_limit(first.size)
    pieces = []
    for start in range(0, first.size, SNAPSHOT_PAGE_BYTES):
        page = node.snapshot(start, for_disputes) if start else first
        if (page.assertion, page.size) != (first.assertion, first.size):
            raise snapshots.BadSnapshot("changed while it was read, as when an assertion is confirmed")
        if len(page.data) != min(SNAPSHOT_PAGE_BYTES, first.size - start):
            raise snapshots.BadSnapshot("came with a page of the wrong length")
        pieces.append(page.data)
    return replace(first, data=b"".join(pieces))


def _require_within_limit(size: int) -> None:
    if size > snapshots.MAX_BYTES:
        raise snapshots.BadSnapshot(f"has {size:,} bytes, and the limit is {snapshots.MAX_BYTES:,}")
