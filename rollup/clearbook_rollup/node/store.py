"""What a node keeps beside the engine's state: what it has read from L1, and what it has accepted from traders.

Each method that writes is one transaction, and is on disk when it returns. The engine's state follows from this, so
the store goes first, and `stale_from` tells the engine what to undo.
"""

import sqlite3
import threading
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from clearbook.errors import ClearbookError
from clearbook_rollup.l1.reading import Posting, checked_blob_message
from clearbook_rollup.wire.hashing import ZERO, keccak
from clearbook_rollup.wire.messages import Kind, Message

FORMAT = 1
"""Of a node's folder and of this database in it, whose `user_version` it is."""

KEPT_BLOCKS = 256
"""A reorg up to this deep costs no more than it undid, and loses no accepted transaction."""

_APPLICATION = int.from_bytes(b"Clrb")
_BLOB = "SELECT blob FROM blobs WHERE hash = ?"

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
"""


class StoreError(ClearbookError):
    """The node's database cannot be read or written."""


class Checkpoint(NamedTuple):
    """An L1 block up to which the inbox has been read. The database keeps these in `marks`."""

    l1_block: int
    hash: str


class Landed(NamedTuple):
    """The numbers that one account used in one block, 8 bytes each."""

    owner: bytes
    highest: int
    epoch: int
    is_dropped: bool
    sequences: bytes


class Store:
    """With no path it is in memory. Any thread may use it."""

    def __init__(self, path: Path | None) -> None:
        self._path, self.is_in_memory = path, path is None
        self._lock = threading.RLock()
        with self._guarded():
            is_new = path is None or not _is_made(path)
            self._db = sqlite3.connect(path or ":memory:", check_same_thread=False)
            if is_new:  # Before the write-ahead log starts, so that the file's own header always has these.
                stamp = f"PRAGMA application_id = {_APPLICATION}; PRAGMA user_version = {FORMAT};"
                self._db.executescript(f"BEGIN; {stamp} COMMIT;")
            self._db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;" + _TABLES)

    def close(self) -> None:
        with self._lock:
            self._db.close()

    # ---- The inbox ----

    def checkpoints(self) -> list[Checkpoint]:
        """The latest first."""
        return [Checkpoint(*row) for row in self._rows("SELECT l1_block, hash FROM marks ORDER BY l1_block DESC")]

    def add(self, postings: Iterable[Posting], checkpoint: Checkpoint, stale_from: int | None) -> None:
        with self._writing() as db:
            for posting in postings:
                message = posting.message
                head = keccak(self.chain_of(posting.epoch), message.header)
                blob, data = (None, message.data) if message.blob is None else (message.commitment, None)
                row = posting.block, posting.epoch, message.kind, message.sender, head, blob, data
                db.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", row)
                if blob is not None:
                    db.execute("INSERT OR IGNORE INTO blobs VALUES (?, ?)", (blob, message.blob))
            db.execute("INSERT OR REPLACE INTO marks VALUES (?, ?)", checkpoint)
            # The last checkpoint from before the kept blocks stays, so that any reorg among them has one to go back to.
            old = (checkpoint.l1_block - KEPT_BLOCKS,)
            db.execute("DELETE FROM marks WHERE l1_block < (SELECT max(l1_block) FROM marks WHERE l1_block < ?)", old)
            db.execute("DELETE FROM parcels WHERE done_at < ?", old)
            self._mark_stale(stale_from)

    def go_back_to(self, checkpoint: Checkpoint | None) -> int:
        """Forget the later L1 blocks, or all, and return how many messages they had. Blobs stay: L1 lets them go."""
        later = (-1 if checkpoint is None else checkpoint.l1_block,)
        with self._writing() as db:
            count, epoch = db.execute("SELECT count(*), min(epoch) FROM messages WHERE l1_block > ?", later).fetchone()
            db.execute("DELETE FROM messages WHERE l1_block > ?", later)
            db.execute("DELETE FROM marks WHERE l1_block > ?", later)
            db.executemany("INSERT OR REPLACE INTO marks VALUES (?, ?)", [checkpoint] if checkpoint else [])
            db.execute("UPDATE parcels SET done_at = NULL WHERE done_at > ?", later)
            self._mark_stale(epoch)
        return int(count)

    def count_messages(self) -> int:
        return int(self._rows("SELECT count(*) FROM messages")[0][0])

    def solutions(self, epoch: int) -> list[Message]:
        return self.messages(epoch, least=Kind.SOLUTION)

    def messages(self, epoch: int, least: Kind = Kind.SIGNED) -> list[Message]:
        query = (
            "SELECT kind, sender, data, hash, blobs.blob FROM messages LEFT JOIN blobs ON hash = messages.blob "
            "WHERE epoch = ? AND kind >= ? ORDER BY id"
        )
        messages = []
        for kind, sender, data, hash, blob in self._rows(query, epoch, least):
            origin = Kind(kind), sender
            messages.append(Message(*origin, data) if hash is None else checked_blob_message(*origin, blob, hash))
        return messages

    def fetch(self, versioned_hash: bytes, block: int) -> bytes | None:
        """As a source of blobs."""
        return next((blob for (blob,) in self._rows(_BLOB, versioned_hash)), None)

    def chain_of(self, epoch: int) -> bytes:
        rows = self._rows("SELECT head FROM messages WHERE epoch = ? ORDER BY id DESC LIMIT 1", epoch)
        return next((head for (head,) in rows), ZERO)

    def epochs(self, first: int, last: int, most: int = -1) -> list[int]:
        """Those that have messages."""
        query = "SELECT DISTINCT epoch FROM messages WHERE epoch BETWEEN ? AND ? ORDER BY epoch LIMIT ?"
        return [epoch for (epoch,) in self._rows(query, first, last, most)]

    def stale_from(self) -> int | None:
        """The first block that the engine may have executed with other messages than these."""
        epoch: int | None = self._rows("SELECT epoch FROM stale")[0][0]
        return epoch

    def clear_stale(self) -> None:
        with self._writing() as db:
            db.execute("UPDATE stale SET epoch = NULL")

    def _mark_stale(self, epoch: int | None) -> None:
        if epoch is not None:
            self._db.execute("UPDATE stale SET epoch = min(coalesce(epoch, :new), :new)", {"new": epoch})

    # ---- Where transactions landed ----

    def set_landed(self, epoch: int, rows: Iterable[Landed]) -> None:
        """In place of those of this block and all later ones."""
        with self._writing() as db:
            db.execute("DELETE FROM landed WHERE epoch >= ?", (epoch,))
            db.executemany("INSERT INTO landed VALUES (?, ?, ?, ?, ?)", sorted(rows))

    def landed(self, owner: bytes, sequence: int) -> Landed | None:
        """The block in which the account reached or passed this number."""
        rows = self._rows("SELECT * FROM landed WHERE owner = ? AND highest >= ? ORDER BY 2 LIMIT 1", owner, sequence)
        return Landed(*rows[0]) if rows else None

    # ---- The pool ----

    def add_parcels(self, parcels: Iterable[bytes]) -> list[int]:
        with self._writing() as db:
            return [db.execute("INSERT INTO parcels (data) VALUES (?)", (each,)).lastrowid or 0 for each in parcels]

    def open_parcels(self) -> list[int]:
        return [id for (id,) in self._rows("SELECT id FROM parcels WHERE done_at IS NULL ORDER BY id")]

    def parcel(self, id: int) -> bytes:
        return bytes(self._rows("SELECT data FROM parcels WHERE id = ?", id)[0][0])

    def close_parcels(self, ids: Iterable[int], l1_block: int) -> None:
        """A reorg of that block opens them again."""
        with self._writing() as db:
            db.executemany("UPDATE parcels SET done_at = ? WHERE id = ?", [(l1_block, id) for id in ids])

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
                raise StoreError(f"cannot use {self._path or 'the database'}: {error}") from None


class StoredBlobs:
    """The blobs in another node's database, which may be in use. That node need not be trusted: the reader checks."""

    def __init__(self, path: Path) -> None:
        if not _is_made(path):
            raise StoreError(f"there is no {path}; name a node's folder")
        self._path = path

    def fetch(self, versioned_hash: bytes, block: int) -> bytes | None:
        try:
            with closing(sqlite3.connect(f"{self._path.resolve().as_uri()}?mode=ro", uri=True)) as db:
                found = db.execute(_BLOB, (versioned_hash,)).fetchone()
        except sqlite3.Error as error:
            raise StoreError(f"cannot use {self._path}: {error}") from None
        return found[0] if found and isinstance(found[0], bytes) else None


def _is_made(path: Path) -> bool:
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
