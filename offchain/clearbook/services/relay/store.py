"""What a relay has accepted, in SQLite. Each method that writes is one transaction, and on disk when it returns."""

import json
import sqlite3
import threading
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from clearbook.errors import ClearbookError
from clearbook.services.relay.policy import HOUR
from clearbook.venues.signed.fates import Fate
from clearbook.venues.signed.message import Message

FORMAT = 1
FILE = "relay.sqlite"
KEPT_SECONDS = 24 * HOUR
"""How long a message is remembered after it has ended."""

_APPLICATION = int.from_bytes(b"Clrr")
_LARGEST_INTEGER = 2**63 - 1
_TABLES = f"""
BEGIN;
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {FORMAT};
CREATE TABLE messages (
    id INTEGER PRIMARY KEY, market TEXT, digest TEXT, owner TEXT, expiry INTEGER, document TEXT, accepted_at REAL,
    ended_at REAL, status TEXT, reason TEXT, order_id TEXT, hash TEXT, UNIQUE (market, digest)
);
CREATE INDEX messages_by_end ON messages (market, ended_at);
CREATE INDEX messages_by_owner ON messages (market, owner);
CREATE TABLE tallies (kind TEXT, owner TEXT, time REAL);
CREATE INDEX tallies_by_time ON tallies (kind, time);
CREATE INDEX tallies_by_owner ON tallies (kind, owner, time);
COMMIT;
"""


class StoreError(ClearbookError):
    """The relay's folder cannot be used."""


class Saved(NamedTuple):
    document: dict[str, Any]
    fate: Fate


class Backlog(NamedTuple):
    """Of the messages that wait. The times mean nothing if there are none."""

    size: int
    first_accepted: float
    first_to_expire: str
    """Its digest."""


class Store:
    """Any thread may use it. `market` is any text that tells one market from all others."""

    def __init__(self, folder: Path) -> None:
        self._path, self._lock = folder / FILE, threading.RLock()
        with ExitStack() as opened, self._guarded():
            folder.mkdir(parents=True, exist_ok=True)
            try:
                opened.enter_context(FileLock(folder / "relay.lock", timeout=0, thread_local=False))
            except Timeout:
                raise StoreError(f"another relay is using {folder}; stop it, or use another folder") from None
            self._db = opened.enter_context(closing(sqlite3.connect(self._path, check_same_thread=False)))
            self._require_format()
            self._db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;")
            self._opened = opened.pop_all()

    def close(self) -> None:
        with self._lock:
            self._opened.close()

    def add(self, market: str, message: Message, tallies: Sequence[str]) -> None:
        """Put a message at the end of the queue, and count it for its owner under each of `tallies`."""
        now, expiry = time.time(), min(message.expiry, _LARGEST_INTEGER)
        with self._guarded(), self._db:
            self._db.execute(
                "REPLACE INTO messages (market, digest, owner, expiry, document, accepted_at, status) "
                "VALUES (?, ?, ?, ?, ?, ?, 'pending')",
                (market, message.digest, message.owner, expiry, json.dumps(message.to_json()), now),
            )
            self._db.executemany("INSERT INTO tallies VALUES (?, ?, ?)", [(k, message.owner, now) for k in tallies])

    def set_fates(self, market: str, fates: Mapping[str, Fate]) -> None:
        """By digest. One that is pending again returns to its old place in the queue."""
        rows = [
            (
                None if fate.status == "pending" else time.time(),
                *(fate.status, fate.reason, None if fate.order_id is None else hex(fate.order_id), fate.transaction),
                *(market, digest),
            )
            for digest, fate in fates.items()
        ]
        with self._guarded(), self._db:
            self._db.executemany(
                "UPDATE messages SET ended_at = ?, status = ?, reason = ?, order_id = ?, hash = ? "
                "WHERE market = ? AND digest = ?",
                rows,
            )

    def tally(self, kind: str, owners: Sequence[str]) -> None:
        with self._guarded(), self._db:
            self._db.executemany("INSERT INTO tallies VALUES (?, ?, ?)", [(kind, each, time.time()) for each in owners])

    def forget_old(self) -> None:
        with self._guarded(), self._db:
            self._db.execute("DELETE FROM messages WHERE ended_at < ?", [time.time() - KEPT_SECONDS])
            self._db.execute("DELETE FROM tallies WHERE time < ?", [time.time() - HOUR])

    def count(self, kind: str, seconds: float, owner: str | None = None) -> int:
        """The tallies of the last so many seconds, up to an hour."""
        query, values = "SELECT count(*) FROM tallies WHERE kind = ? AND time > ?", (kind, time.time() - seconds)
        return int(
            (self._rows(f"{query} AND owner = ?", *values, owner) if owner else self._rows(query, *values))[0][0]
        )

    def backlog(self, market: str) -> Backlog:
        waiting = "FROM messages WHERE market = ?1 AND ended_at IS NULL"
        soonest = f"SELECT digest {waiting} ORDER BY expiry LIMIT 1"
        return Backlog(*self._rows(f"SELECT count(*), min(accepted_at), ({soonest}) {waiting}", market)[0])

    def find(self, market: str, digest: str) -> Saved | None:
        return next(iter(self._saved("market = ? AND digest = ?", market, digest)), None)

    def waiting(self, market: str, most: int) -> list[Saved]:
        return self._saved("market = ? AND ended_at IS NULL ORDER BY id LIMIT ?", market, most)

    def waiting_of(self, market: str, owner: str) -> list[Saved]:
        return self._saved("market = ? AND owner = ? AND ended_at IS NULL ORDER BY id", market, owner)

    def latest_of(self, market: str, owner: str, most: int) -> list[Saved]:
        return self._saved("market = ? AND owner = ? ORDER BY id DESC LIMIT ?", market, owner, most)[::-1]

    def last_ended(self, market: str, seconds: float) -> list[Saved]:
        """Those that ended within so many seconds of the last to end."""
        last = "SELECT max(ended_at) FROM messages WHERE market = ?1"
        return self._saved(f"market = ?1 AND ended_at >= ({last}) - ?2", market, seconds)

    def _saved(self, condition: str, *values: object) -> list[Saved]:
        rows = self._rows(f"SELECT document, status, reason, order_id, hash FROM messages WHERE {condition}", *values)
        return [
            Saved(json.loads(document), Fate(status, reason, order_id and int(order_id, 16), hash))
            for document, status, reason, order_id, hash in rows
        ]

    def _require_format(self) -> None:
        application, version = (self._rows(f"PRAGMA {name}")[0][0] for name in ("application_id", "user_version"))
        if not (application or version or self._rows("SELECT 1 FROM sqlite_master")):
            self._db.executescript(_TABLES)
        elif application != _APPLICATION:
            raise StoreError(f"{self._path} is not a Clearbook relay's database; use another folder")
        elif version > FORMAT:
            raise StoreError(f"{self._path} has format {version}, from a newer Clearbook; upgrade to read it")

    def _rows(self, query: str, *values: object) -> list[Any]:
        with self._guarded():
            return self._db.execute(query, values).fetchall()

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        with self._lock:
            try:
                yield
            except (sqlite3.Error, OSError) as error:
                raise StoreError(f"cannot use {self._path}: {error}; mend that, or use another folder") from None
