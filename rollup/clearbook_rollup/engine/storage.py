"""The engine's LMDB database: a header and the changes of each block, and a snapshot from which to replay them.

Writing each offer and account in place would copy a page for each. Appending a block's changes costs the same however
large the state is. A pruned database starts from a base: a second snapshot, whose block has the first header.
"""

import json
import subprocess
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import lmdb
import numpy as np
from filelock import FileLock, Timeout

from clearbook.errors import ClearbookError
from clearbook_rollup.engine.changes import TYPES, Changes
from clearbook_rollup.wire.hashing import keccak
from clearbook_rollup.wire.parameters import Parameters

FORMAT_VERSION = 2
"""A database keeps format 1 until it has a base, so that the release that wrote it can still read it."""

_MAP_BYTES = 2**40
"""Address space, not disk."""

_CHECKSUM_BYTES = 4
"""A CRC-32 ends every value but the identity, which any release must be able to read."""

_PIECE_BYTES = 2**22
_REPLAY_TO_SNAPSHOT, _LEAST_REPLAY_BYTES = 4, 2**26
"""A new snapshot is due when the changes since the last are this many times its size, and this large."""

_READ_EVERYTHING = """
import lmdb, os, sys
with lmdb.open(sys.argv[1], readonly=True, lock=False) as environment, open(os.devnull, "wb") as nowhere:
    for record in environment.begin().cursor():
        pass
    environment.copyfd(nowhere.fileno(), compact=True)  # It reads the list of free pages.
"""

# A key's first byte. Blocks follow it with their epoch, and changes then with their field and piece.
_IDENTITY, _PROGRESS, _HEADER, _SOLUTION, _CHANGES, _SNAPSHOT = b"I", b"P", b"H", b"T", b"C", b"S"
_BASE, _BASE_EPOCH = b"B", b"E"


class StorageError(ClearbookError):
    """A database cannot be opened, read or written. It is as it was."""


class Damaged(StorageError):
    def __init__(self, folder: Path) -> None:
        super().__init__(f"the database in {folder} is damaged; sync again into an empty folder")


class Header(NamedTuple):
    epoch: int
    roots: bytes
    """Of the accounts, the books and the withdrawals."""
    tag: bytes
    """Bytes that the caller stores with the block. The engine does not read them."""
    solution: int | None
    """Which of the block's solutions was taken."""
    left_out: int
    """The pairs that it left out, as only version 1 allows."""

    @property
    def root(self) -> bytes:
        return keccak(self.roots)


class Progress(NamedTuple):
    snapshot_epoch: int | None = None
    """None if the replay starts from the base."""
    snapshot_bytes: int = 0
    replay_bytes: int = 0


class Store:
    def __init__(self, parameters: Parameters, folder: Path | None) -> None:
        """With no folder, a temporary one that is never synced."""
        identity: dict[str, Any] = {
            "format": 1,
            "chain_id": parameters.chain_id,
            "rollup": "0x" + parameters.address.hex(),
            "rules": [parameters.commission, parameters.tolerance, *parameters.minimums],
        }
        if parameters.version > 1:  # A database without this key is of a rollup with version 1's rules.
            identity["rules_version"] = parameters.version
        self._identity = identity
        with ExitStack() as stack:
            self.folder = Path(
                stack.enter_context(TemporaryDirectory(prefix="clearbook-")) if folder is None else folder
            )
            with self._explained("open"):
                self.folder.mkdir(parents=True, exist_ok=True)
                try:
                    stack.enter_context(FileLock(self.folder / "engine.lock", timeout=0, thread_local=False))
                except Timeout:
                    raise StorageError(f"{self.folder} is in use by another engine; stop that one first") from None
                is_new = self._inspect(identity)
                # The file lock stands in for LMDB's own, whose table of readers a kill would leave stale.
                self._lmdb = stack.enter_context(
                    lmdb.open(str(self.folder), map_size=_MAP_BYTES, lock=False, sync=folder is not None, meminit=False)
                )
                if is_new:
                    with self._lmdb.begin(write=True) as writing:
                        writing.put(_IDENTITY, json.dumps(identity).encode())
            self.close = stack.pop_all().close

    @property
    def progress(self) -> Progress:
        return Progress(*json.loads(self._get(_PROGRESS) or b"[]"))

    @property
    def base_epoch(self) -> int:
        return int.from_bytes(self._get(_BASE_EPOCH) or b"")

    def headers(self) -> list[Header]:
        found = []
        with self._explained("read"), self._lmdb.begin() as reading:
            for key, value in _starting_with(reading, _HEADER):
                roots, tag, solution, left_out = json.loads(self._checked(value).tobytes())
                found.append(
                    Header(int.from_bytes(key[1:]), bytes.fromhex(roots), bytes.fromhex(tag), solution, left_out)
                )
        return found

    def solution(self, epoch: int) -> bytes | None:
        return self._get(_key(_SOLUTION, epoch))

    def changes(self, epoch: int | None, *only: str) -> Changes:
        """A block's, or with None the snapshot. If fields are named, the others are left empty."""
        return self._changes(_SNAPSHOT if epoch is None else _key(_CHANGES, epoch), *only)

    def base(self) -> Changes:
        """Empty if nothing is pruned."""
        return self._changes(_BASE)

    def _changes(self, prefix: bytes, *only: str) -> Changes:
        fields = []
        with self._explained("read"), self._lmdb.begin(buffers=True) as reading:
            for field, (name, dtype) in enumerate(zip(Changes._fields, TYPES, strict=True)):
                found = _starting_with(reading, prefix + bytes([field])) if name in only or not only else ()
                pieces = [np.frombuffer(self._checked(value), np.uint8) for _, value in found]
                fields.append(np.concatenate([np.empty(0, np.uint8), *pieces]).view(dtype))
        return Changes(*fields)

    def commit(self, header: Header, solution: bytes | None, changes: Changes, snapshot: Callable[[], Changes]) -> None:
        """All or nothing, and on the disk when it returns."""
        progress = self.progress
        progress = progress._replace(replay_bytes=progress.replay_bytes + _size(changes))
        with self._explained("write"), self._lmdb.begin(write=True) as writing:
            _put_changes(writing, _key(_CHANGES, header.epoch), changes)
            _put_header(writing, header)
            if solution is not None:
                _put(writing, _key(_SOLUTION, header.epoch), solution)
            if progress.replay_bytes > max(_REPLAY_TO_SNAPSHOT * progress.snapshot_bytes, _LEAST_REPLAY_BYTES):
                progress = _put_snapshot(writing, header.epoch, snapshot())
            _put(writing, _PROGRESS, json.dumps(progress).encode())

    def drop_after(self, epoch: int | None, snapshot: Callable[[], Changes]) -> None:
        """`epoch` is a stored block's, or None for the genesis. `snapshot` gives the state after it."""
        taken = self.progress.snapshot_epoch
        with self._explained("write"), self._lmdb.begin(write=True, buffers=True) as writing:
            for kind in _HEADER, _SOLUTION, _CHANGES:
                _delete(writing, kind, kind if epoch is None else _key(kind, epoch) + b"\xff")
            if taken is not None and (epoch is None or taken > epoch):
                _put(writing, _PROGRESS, json.dumps(_put_snapshot(writing, epoch, snapshot())).encode())

    def set_base(self, header: Header | None, state: Changes, *, keeps_later: bool) -> None:
        """Drop the blocks up to this one, or all. With no header it is the genesis. All or nothing."""
        progress = self.progress
        with self._explained("write"), self._lmdb.begin(write=True, buffers=True) as writing:
            for kind in _HEADER, _SOLUTION, _CHANGES:
                _delete(writing, kind, kind, _key(kind, header.epoch) + b"\xff" if header and keeps_later else None)
            if not (header and keeps_later and (progress.snapshot_epoch or 0) > header.epoch):
                _delete(writing, _SNAPSHOT, _SNAPSHOT)
                later = sum(len(value) for _, value in _starting_with(writing, _CHANGES))
                _put(writing, _PROGRESS, json.dumps(Progress(None, _size(state), later)).encode())
            _delete(writing, _BASE, _BASE)
            _put_changes(writing, _BASE, state)
            _put(writing, _BASE_EPOCH, (header.epoch if header else 0).to_bytes(4))
            if header:
                _put_header(writing, header)
            writing.put(_IDENTITY, json.dumps(self._identity | {"format": FORMAT_VERSION}).encode())

    def _inspect(self, identity: dict[str, Any]) -> bool:
        """Whether the database is yet to be made. It only reads."""
        data = self.folder / "data.mdb"
        if not data.exists() or not data.stat().st_size:
            return True
        with lmdb.open(str(self.folder), readonly=True, lock=False) as environment:
            # LMDB does not write pages that a commit takes and frees again, so a whole file can be short too.
            is_short = data.stat().st_size < (environment.info()["last_pgno"] + 1) * environment.stat()["psize"]
            if is_short and not _can_be_read(self.folder):
                raise ValueError("its file is cut short")
            if not environment.stat()["entries"]:
                return True
            with environment.begin() as reading:
                stored = json.loads(reading.get(_IDENTITY) or b"{}")
        if not isinstance(stored, dict) or not isinstance(stored.get("format"), int):
            raise StorageError(f"{self.folder} holds a database that is not a Clearbook engine's; use another folder")
        if stored["format"] > FORMAT_VERSION:
            raise StorageError(
                f"{self.folder} is in format {stored['format']}, and this Clearbook reads up to {FORMAT_VERSION}; "
                "upgrade Clearbook"
            )
        if stored != identity | {"format": max(stored["format"], 1)}:
            raise StorageError(
                f"{self.folder} belongs to another rollup ({stored.get('rollup')} on chain {stored.get('chain_id')}, "
                "with its own tokens and rules); use another folder"
            )
        return False

    def _get(self, key: bytes) -> bytes | None:
        with self._explained("read"), self._lmdb.begin() as reading:
            value = reading.get(key)
            return None if value is None else self._checked(value).tobytes()

    def _checked(self, value: bytes) -> memoryview:
        """The kernels check no bounds, so a damaged record must not reach them."""
        data = memoryview(value)[:-_CHECKSUM_BYTES]
        if _checksum(data) != value[-_CHECKSUM_BYTES:]:
            raise Damaged(self.folder)
        return data

    @contextmanager
    def _explained(self, verb: str) -> Iterator[None]:
        try:
            yield
        except (lmdb.Error, OSError, ValueError) as error:
            raise StorageError(f"cannot {verb} the database in {self.folder}: {error}") from None


def _can_be_read(folder: Path) -> bool:
    """Whether every page in use is there. Reading one past the file's end kills a process, so another one tries."""
    command = [sys.executable, "-P", "-c", _READ_EVERYTHING, str(folder)]
    return subprocess.run(command, capture_output=True, check=False).returncode == 0


def _key(kind: bytes, epoch: int) -> bytes:
    return kind + epoch.to_bytes(4)


def _checksum(data: bytes | memoryview) -> bytes:
    return zlib.crc32(data).to_bytes(_CHECKSUM_BYTES)


def _put(writing: Any, key: bytes, data: bytes | memoryview) -> None:
    writing.put(key, b"".join([data, _checksum(data)]))


def _size(changes: Changes) -> int:
    return sum(field.nbytes for field in changes)


def _starting_with(reading: Any, prefix: bytes) -> Iterator[tuple[Any, Any]]:
    cursor = reading.cursor()
    for key, value in cursor if cursor.set_range(prefix) else ():
        if key[: len(prefix)] != prefix:
            break
        yield key, value


def _delete(writing: Any, prefix: bytes, first: bytes, end: bytes | None = None) -> None:
    cursor = writing.cursor()
    while cursor.set_range(first) and cursor.key()[: len(prefix)] == prefix and not (end and bytes(cursor.key()) > end):
        cursor.delete()


def _put_header(writing: Any, header: Header) -> None:
    fields = header.roots.hex(), header.tag.hex(), header.solution, header.left_out
    _put(writing, _key(_HEADER, header.epoch), json.dumps(fields).encode())


def _put_changes(writing: Any, prefix: bytes, changes: Changes) -> None:
    for field, records in enumerate(changes):
        data = records.view(np.uint8)
        for piece, start in enumerate(range(0, len(data), _PIECE_BYTES)):
            _put(writing, prefix + bytes([field]) + piece.to_bytes(4), data[start : start + _PIECE_BYTES].data)


def _put_snapshot(writing: Any, epoch: int | None, snapshot: Changes) -> Progress:
    _delete(writing, _SNAPSHOT, _SNAPSHOT)
    _put_changes(writing, _SNAPSHOT, snapshot)
    return Progress(epoch, _size(snapshot))
