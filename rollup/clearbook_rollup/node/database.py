"""The SQLite file under a node's store: its tables, its format, and its transactions."""

import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from clearbook.errors import ClearbookError

FORMAT = 2
"""The `user_version`. Format 1 has the tables up to `stale`, and all of history."""

_APPLICATION = int.from_bytes(b"Clrb")

_TABLES = """
CREATE TABLE IF NOT EXISTS marks (l1_block INTEGER PRIMARY KEY, hash TEXT);
CREATE TABLE IF NOT EXISTS messages (
    id INTEGER PRIMARY KEY, l1_block INTEGER, epoch INTEGER, kind INTEGER, sender BLOB, head BLOB, blob BLOB, data BLOB
);
CREATE INDEX IF NOT EXISTS messages_by_epoch ON messages (epoch);
CREATE INDEX IF NOT EXISTS messages_by_block ON messages (l1_block);
CREATE TABLE IF NOT EXISTS blobs (hash BLOB PRIMARY KEY, blob BLOB);
CREATE TABLE IF NOT EXISTS parcels (id INTEGER PRIMARY KEY AUTOINCREMENT, done_at INTEGER, data BLOB);
CREATE TABLE IF NOT EXISTS landed (
    owner BLOB, highest INTEGER, epoch INTEGER, is_dropped INTEGER, sequences BLOB, PRIMARY KEY (owner, highest)
) WITHOUT ROWID;
CREATE INDEX IF NOT EXISTS landed_by_epoch ON landed (epoch);
CREATE TABLE IF NOT EXISTS stale (id INTEGER PRIMARY KEY, epoch INTEGER);
INSERT OR IGNORE INTO stale VALUES (0, 0);
CREATE TABLE IF NOT EXISTS unread (id INTEGER PRIMARY KEY, l1_block INTEGER, epoch INTEGER, hash BLOB);
CREATE TABLE IF NOT EXISTS base (epoch INTEGER, assertion INTEGER, root BLOB, l1_block INTEGER);
CREATE TABLE IF NOT EXISTS base_state (id INTEGER PRIMARY KEY, piece BLOB);
CREATE TABLE IF NOT EXISTS old_roots (epoch INTEGER PRIMARY KEY, root BLOB);
CREATE TABLE IF NOT EXISTS failed_cancels (
    owner BLOB, offer INTEGER, sequence INTEGER, epoch INTEGER, PRIMARY KEY (owner, offer)
) WITHOUT ROWID;
CREATE TABLE IF NOT EXISTS choices (id INTEGER PRIMARY KEY, is_archive INTEGER);
"""


class StoreError(ClearbookError):
    """The node's database cannot be read or written."""


class Database:
    """With no path it is in memory. Any thread may use it.

    One transaction brings a file up to this format, so a kill leaves it in one format or the other. A file from before
    pruning becomes an archive: an upgrade deletes nothing.
    """

    def __init__(self, path: Path | None) -> None:
        self.path = path
        self._lock = threading.RLock()
        with self._guarded():
            self.is_new = path is None or not is_made(path)
            self._db = sqlite3.connect(path or ":memory:", check_same_thread=False)
            if self.is_new:  # Before the write-ahead log starts, so that the file's own header always has these.
                stamp = f"PRAGMA application_id = {_APPLICATION}; PRAGMA user_version = {FORMAT};"
                self._db.executescript(f"BEGIN; {stamp} COMMIT;")
            self._db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")
            is_old = self._db.execute("PRAGMA user_version").fetchone()[0] < FORMAT
            choice = f"INSERT OR IGNORE INTO choices VALUES (0, {is_old});"
            self._db.executescript(f"BEGIN; {_TABLES} {choice} PRAGMA user_version = {FORMAT}; COMMIT;")
            self._empty_log()  # An older release looks for the format in the file's own header.

    def close(self) -> None:
        with self._lock:
            self._db.close()

    def _empty_log(self) -> None:
        self._rows("PRAGMA wal_checkpoint(TRUNCATE)")

    def _rows(self, query: str, *values: Any) -> list[Any]:
        with self._guarded():
            return self._db.execute(query, values).fetchall()

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        with self._guarded(), self._db:
            yield self._db

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except sqlite3.Error as error:
                raise StoreError(f"cannot use {self.path or 'the database'}: {error}") from None


@contextmanager
def peeking(path: Path) -> Iterator[sqlite3.Connection]:
    """Read another node's database, which may be in use."""
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as db:
            yield db
    except sqlite3.Error as error:
        raise StoreError(f"cannot use {path}: {error}") from None


def is_made(path: Path) -> bool:
    """Refuses a foreign or a newer database. It reads SQLite's header itself, since to connect can write."""
    try:
        with path.open("rb") as file:
            header = file.read(100)
    except FileNotFoundError:
        return False
    except OSError as error:
        raise StoreError(f"cannot use {path}: {error.strerror}") from None
    version, application = int.from_bytes(header[60:64]), int.from_bytes(header[68:72])
    if header and not (header.startswith(b"SQLite format 3\0") and application == _APPLICATION):
        raise StoreError(f"{path} is damaged, or is not a Clearbook node's database; restore it, or use another folder")
    if version > FORMAT:
        raise StoreError(f"{path} has format {version}, from a newer Clearbook; upgrade to read it")
    return bool(header)
