"""One contract's logs in SQLite. It always holds all of them, from the deployment up to one block of some chain.

Only the owner of an index that is not shared may have it start later.
Other processes may extend it or cut it back at any time. So each write names the block that it builds on, and each
read the block that it expects to find.
"""

import sqlite3
import weakref
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from clearbook.chain.logs.ranges import Log

FORMAT = 1

_LOCK_SECONDS = 2
_RECENT_BLOCKS = 256
"""So many of the newest blocks are kept even if they have no logs, to find where a reorg began."""
_TOPICS = 4
_SCHEMA = (
    "CREATE TABLE blocks (number INTEGER PRIMARY KEY, hash BLOB NOT NULL, time INTEGER, checksum INTEGER NOT NULL)",
    """CREATE TABLE logs (
        block INTEGER NOT NULL, position INTEGER NOT NULL, tx BLOB NOT NULL, data BLOB NOT NULL,
        topic0 BLOB, topic1 BLOB, topic2 BLOB, topic3 BLOB, checksum INTEGER NOT NULL, UNIQUE (block, position))""",
    "CREATE INDEX by_topic1 ON logs (topic0, topic1, block)",
    "CREATE INDEX by_topic2 ON logs (topic0, topic2, block)",
    "CREATE TABLE silences (first INTEGER PRIMARY KEY, last INTEGER NOT NULL, asked INTEGER NOT NULL)",
    "CREATE TABLE notes (key TEXT PRIMARY KEY, block INTEGER NOT NULL, value BLOB NOT NULL, checksum INTEGER NOT NULL)",
    f"PRAGMA user_version = {FORMAT}",
)


class Block(NamedTuple):
    number: int
    hash: bytes
    time: int | None


class Silence(NamedTuple):
    """Blocks that have no logs by the node's word alone."""

    first: int
    last: int
    asked: int
    """When, in seconds since 1970."""


class Selection(NamedTuple):
    signatures: Sequence[bytes]
    indexed: Sequence[bytes | None]
    first: int
    last: int
    unless: Sequence[tuple[int, bytes, int]] = ()
    """Leaves out a log whose topic at the first position is also that of a log of this signature, at the second."""
    newest: int | None = None
    """Gives only so many, the newest first."""


class Moved(Exception):
    """The index does not end, or no longer passes, where the caller expects."""


class Index:
    """With no `path` it is private, and ends with the object. Its owner keeps threads apart."""

    def __init__(self, path: Path | None, *, is_durable: bool = False) -> None:
        self.path, self._is_durable = path, is_durable
        self._private = None
        if path is None:
            self._private = sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
            weakref.finalize(self, self._private.close)

    @contextmanager
    def transaction(self, *, writes: bool = False, through: Block | None = None) -> Iterator["Tables"]:
        """A file is opened each time, so that it can be deleted at any time."""
        with ExitStack() as stack:
            db = self._private or stack.enter_context(
                closing(sqlite3.connect(str(self.path), timeout=_LOCK_SECONDS, isolation_level=None))
            )
            if writes and not self._is_durable:
                db.execute("PRAGMA synchronous = OFF")
            _create_tables(db)
            with db:
                db.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
                tables = Tables(db)
                if through and not tables.has(through):
                    raise Moved
                yield tables


def _create_tables(db: sqlite3.Connection) -> None:
    if db.execute("PRAGMA user_version").fetchone() == (FORMAT,):
        return
    with db:
        db.execute("BEGIN IMMEDIATE")
        if (found := db.execute("PRAGMA user_version").fetchone()[0]) not in (0, FORMAT):
            raise sqlite3.DatabaseError(f"the index has format {found}")
        for statement in () if found else _SCHEMA:
            db.execute(statement)


class Tables:
    """The index within one transaction."""

    def __init__(self, db: sqlite3.Connection) -> None:
        self._db = db

    # ---- Blocks ----

    def tip(self) -> Block | None:
        return next(self._blocks("ORDER BY number DESC LIMIT 1"), None)

    def block(self, number: int) -> Block | None:
        return next(self._blocks("WHERE number = ?", number), None)

    def has(self, block: Block) -> bool:
        found = self.block(block.number)
        return found is not None and found.hash == block.hash

    def blocks_up_to(self, number: int) -> list[Block]:
        """The newest first."""
        return list(self._blocks("WHERE number <= ? ORDER BY number DESC", number))

    def put_blocks(self, blocks: Iterable[Block]) -> None:
        self._db.executemany("REPLACE INTO blocks VALUES (?, ?, ?, ?)", map(_sealed, blocks))

    def extend(self, tip: Block | None, blocks: Iterable[Block], logs: Sequence[Log]) -> None:
        """`blocks` include the new tip. Those of the logs need not be among them."""
        if (found := self.tip()) != tip and not (found and tip and found.hash == tip.hash):
            raise Moved
        self.put_blocks({Block(log.block, log.block_hash, log.time) for log in logs})
        self.put_blocks(blocks)
        rows = ((*log[:3], log.data, *log.topics, *[None] * (_TOPICS - len(log.topics))) for log in logs)
        self._db.executemany("INSERT INTO logs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)", map(_sealed, rows))
        self._db.execute(
            """DELETE FROM blocks WHERE number >= ?1 - ?2 AND number < (SELECT max(number) FROM blocks) - ?2
            AND NOT EXISTS (SELECT 1 FROM logs WHERE block = number)""",
            (tip.number if tip else 0, _RECENT_BLOCKS),
        )

    def cut_back(self, number: int) -> None:
        """To the last block that it knows by hash, at or before this one."""
        (last,) = self._db.execute("SELECT ifnull(max(number), -1) FROM blocks WHERE number <= ?", (number,)).fetchone()
        for table, column in ("blocks", "number"), ("logs", "block"), ("notes", "block"), ("silences", "first"):
            self._db.execute(f"DELETE FROM {table} WHERE {column} > ?", (last,))
        self._db.execute("UPDATE silences SET last = ?1 WHERE last > ?1", (last,))

    def forget_before(self, number: int) -> None:
        for table, column in ("blocks", "number"), ("logs", "block"), ("notes", "block"), ("silences", "last"):
            self._db.execute(f"DELETE FROM {table} WHERE {column} < ?", (number,))
        self._db.execute("UPDATE silences SET first = ?1 WHERE first < ?1", (number,))

    def _blocks(self, clause: str, *values: int) -> Iterator[Block]:
        rows = self._db.execute(f"SELECT * FROM blocks {clause}", values).fetchall()
        return (Block(*_checked(row)) for row in rows)

    # ---- Logs ----

    def logs(self, selection: Selection) -> list[Mapping[str, Any]]:
        """As a node gives them."""
        clause, values = _where(selection)
        order = (
            "block, position" if selection.newest is None else f"block DESC, position DESC LIMIT {selection.newest:d}"
        )
        rows = self._db.execute(f"SELECT * FROM logs AS log {clause} ORDER BY {order}", values)
        return [
            {"blockNumber": block, "logIndex": position, "transactionHash": tx, "data": data}
            | {"topics": list(filter(None, topics))}
            for block, position, tx, data, *topics in map(_checked, rows)
        ]

    def count(self, selection: Selection) -> int:
        clause, values = _where(selection)
        return int(self._db.execute(f"SELECT count(*) FROM logs AS log {clause}", values).fetchone()[0])

    def last_log(self, number: int) -> tuple[int, Block] | None:
        """How many logs there are up to this block, and the block of the last. Rows are numbered as they are added."""
        query = "SELECT rowid, block FROM logs WHERE block <= ? ORDER BY block DESC, position DESC LIMIT 1"
        if (row := self._db.execute(query, (number,)).fetchone()) is None:
            return None
        if (block := self.block(row[1])) is None:
            raise sqlite3.DatabaseError("a log has lost its block")
        return row[0], block

    # ---- Silences ----

    def add_silences(self, silences: Iterable[Silence]) -> None:
        self._db.executemany("REPLACE INTO silences VALUES (?, ?, ?)", silences)

    def oldest_silence(self, asked_before: float) -> Silence | None:
        row = self._db.execute("SELECT * FROM silences WHERE asked <= ? ORDER BY first", (asked_before,)).fetchone()
        return Silence(*row) if row else None

    def confirm_silence(self, silence: Silence, last: int) -> None:
        self._db.execute("UPDATE OR REPLACE silences SET first = ? WHERE first = ?", (last + 1, silence.first))
        self._db.execute("DELETE FROM silences WHERE first > last")

    # ---- Notes ----

    def note(self, key: str, block: int) -> bytes | None:
        row = self._db.execute("SELECT * FROM notes WHERE key = ? AND block <= ?", (key, block)).fetchone()
        return zlib.decompress(_checked(row)[2]) if row else None

    def put_note(self, key: str, block: int, value: bytes) -> None:
        self._db.execute("REPLACE INTO notes VALUES (?, ?, ?, ?)", _sealed((key, block, zlib.compress(value, 1))))


def _where(selection: Selection) -> tuple[str, list[Any]]:
    # With a value to look up, the plus keeps SQLite from choosing the index of blocks.
    block = "+block" if any(selection.indexed) else "block"
    terms = [f"topic0 IN ({', '.join('?' * len(selection.signatures))})", f"{block} BETWEEN ? AND ?"]
    values: list[Any] = [*selection.signatures, selection.first, selection.last]
    for position, value in enumerate(selection.indexed, 1):
        if value is not None:
            terms.append(f"topic{position} = ?")
            values.append(value)
    for position, signature, other in selection.unless:
        match = f"topic0 = ? AND topic{other} = log.topic{position} AND block <= ?"
        terms.append(f"NOT EXISTS (SELECT 1 FROM logs WHERE {match})")
        values += [signature, selection.last]
    return f"WHERE {' AND '.join(terms)}", values


def _sealed(row: Sequence[Any]) -> tuple[Any, ...]:
    """SQLite notices damage to its own structure, but not to the values."""
    return *row, zlib.crc32(b"|".join(each if isinstance(each, bytes) else str(each).encode() for each in row))


def _checked(row: tuple[Any, ...]) -> tuple[Any, ...]:
    if _sealed(row[:-1]) != row:
        raise sqlite3.DatabaseError("a row does not match its checksum")
    return row[:-1]
