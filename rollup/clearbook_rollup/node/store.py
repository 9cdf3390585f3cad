"""What a node keeps beside the engine's state: what it has read from L1, and what it has accepted from traders.

Each method that writes is one transaction, and is on disk when it returns. The engine's state follows from this, so
the store goes first, and `stale_from` tells the engine what to undo.
"""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from clearbook_rollup.errors import Pruned
from clearbook_rollup.l1.blob_sources import BlobUnavailable
from clearbook_rollup.l1.reading import Posting, checked_blob_message
from clearbook_rollup.node.database import Database, is_made, peeking
from clearbook_rollup.node.database import StoreError as StoreError
from clearbook_rollup.wire.hashing import ZERO, keccak
from clearbook_rollup.wire.messages import Kind, Message

KEPT_BLOCKS = 256
"""A reorg up to this deep costs no more than it undid, and loses no accepted transaction."""

_PIECE_BYTES = 2**24
_BLOB = "SELECT blob FROM blobs WHERE hash = ?"


class Checkpoint(NamedTuple):
    """An L1 block up to which the inbox has been read. The database keeps these in `marks`."""

    l1_block: int
    hash: str


class Landed(NamedTuple):
    """The numbers that one account used in one block, 8 bytes each.

    Of the blocks that are pruned, each account keeps one row, with an epoch of 0 and only its highest number.
    """

    owner: bytes
    highest: int
    epoch: int
    is_dropped: bool
    sequences: bytes


class Unread(NamedTuple):
    """A message whose blob has yet to be fetched."""

    epoch: int
    l1_block: int
    hash: bytes


class Base(NamedTuple):
    """The confirmed assertion from whose state the store's history starts. All zero is the genesis."""

    epoch: int = 0
    assertion: int = 0
    root: bytes = ZERO
    l1_block: int = 0
    """The first after that epoch. Older messages are not kept."""


class Store(Database):
    """`archive` is whether to keep all history from here on. With None the last choice stands."""

    def __init__(self, path: Path | None, *, archive: bool | None = None) -> None:
        super().__init__(path)
        with self._writing() as db:
            db.execute("UPDATE choices SET is_archive = ?1 WHERE is_archive != ?1", (archive,))
        self.is_archive = bool(self._rows("SELECT is_archive FROM choices")[0][0])
        self.base = next((Base(*row) for row in self._rows("SELECT * FROM base")), Base())

    # ---- The inbox ----

    def checkpoints(self) -> list[Checkpoint]:
        """The latest first."""
        return [Checkpoint(*row) for row in self._rows("SELECT l1_block, hash FROM marks ORDER BY l1_block DESC")]

    def add(self, postings: Iterable[Posting], checkpoint: Checkpoint, stale_from: int | None) -> None:
        """Of a message in a blob it takes only the hash. It is unread until `add_blob`."""
        with self._writing() as db:
            for posting in postings:
                message = posting.message
                head = keccak(self.chain_of(posting.epoch), message.header)
                blob, data = (None, message.data) if message.blob is None else (message.commitment, None)
                row = posting.block, posting.epoch, message.kind, message.sender, head, blob, data
                id = db.execute("INSERT INTO messages VALUES (NULL, ?, ?, ?, ?, ?, ?, ?)", row).lastrowid
                if blob is not None and posting.epoch > self.base.epoch and self.fetch(blob, posting.block) is None:
                    db.execute("INSERT INTO unread VALUES (?, ?, ?, ?)", (id, posting.block, posting.epoch, blob))
            db.execute("INSERT OR REPLACE INTO marks VALUES (?, ?)", checkpoint)
            # The last checkpoint from before the kept blocks stays, so that any reorg among them has one to go back to.
            old = (checkpoint.l1_block - KEPT_BLOCKS,)
            db.execute("DELETE FROM marks WHERE l1_block < (SELECT max(l1_block) FROM marks WHERE l1_block < ?)", old)
            db.execute("DELETE FROM parcels WHERE done_at < ?", old)
            self._mark_stale(stale_from)

    def first_unread(self) -> Unread | None:
        rows = self._rows("SELECT epoch, l1_block, hash FROM unread ORDER BY epoch, id LIMIT 1")
        return Unread(*rows[0]) if rows else None

    def add_blob(self, versioned_hash: bytes, blob: bytes) -> None:
        with self._writing() as db:
            db.execute("INSERT OR IGNORE INTO blobs VALUES (?, ?)", (versioned_hash, blob))
            db.execute("DELETE FROM unread WHERE hash = ?", (versioned_hash,))

    def go_back_to(self, checkpoint: Checkpoint | None) -> int:
        """Forget the later L1 blocks, or all, and return how many messages they had. Blobs stay: L1 lets them go."""
        later = (-1 if checkpoint is None else checkpoint.l1_block,)
        with self._writing() as db:
            count, epoch = db.execute("SELECT count(*), min(epoch) FROM messages WHERE l1_block > ?", later).fetchone()
            for table in "messages", "unread", "marks":
                db.execute(f"DELETE FROM {table} WHERE l1_block > ?", later)
            db.executemany("INSERT OR REPLACE INTO marks VALUES (?, ?)", [checkpoint] if checkpoint else [])
            db.execute("UPDATE parcels SET done_at = NULL WHERE done_at > ?", later)
            self._mark_stale(epoch)
        return int(count)

    def count_messages(self) -> int:
        return int(self._rows("SELECT count(*) FROM messages")[0][0])

    def solutions(self, epoch: int) -> list[Message]:
        return self.messages(epoch, least=Kind.SOLUTION)

    def messages(self, epoch: int, least: Kind = Kind.SIGNED) -> list[Message]:
        """All of them, or it raises."""
        with self._lock:
            if 0 < epoch <= self.base.epoch:
                raise Pruned.up_to(self.base.epoch)
            if self._rows("SELECT 1 FROM unread WHERE epoch = ? LIMIT 1", epoch):
                raise BlobUnavailable(f"block {epoch:,} has a message whose blob has yet to be read")
            return self.readable(epoch, least)

    def readable(self, epoch: int, least: Kind = Kind.SIGNED, after: int = -1) -> list[Message]:
        """Those that have been read, from L1 blocks after `after`."""
        query = (
            "SELECT kind, sender, data, hash, blobs.blob FROM messages LEFT JOIN blobs ON hash = messages.blob "
            "WHERE epoch = ? AND kind >= ? AND +l1_block > ? AND (messages.blob IS NULL OR hash NOT NULL) ORDER BY id"
        )
        messages = []
        for kind, sender, data, hash, blob in self._rows(query, epoch, least, after):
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
        """Those after the base that have messages."""
        first = max(first, self.base.epoch + 1)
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

    # ---- The base ----

    def set_base(
        self, base: Base, state: bytes, sequences: Iterable[tuple[bytes, int]], roots: Mapping[int, bytes]
    ) -> None:
        """Drop what is older. `state` is its snapshot, `sequences` each account's there, and `roots` older ones."""
        with self._writing() as db:
            for table in "base", "base_state", "old_roots":
                db.execute(f"DELETE FROM {table}")
            db.execute("INSERT INTO base VALUES (?, ?, ?, ?)", base)
            pieces = ((state[start : start + _PIECE_BYTES],) for start in range(0, len(state), _PIECE_BYTES))
            db.executemany("INSERT INTO base_state VALUES (NULL, ?)", pieces)
            db.executemany("INSERT INTO old_roots VALUES (?, ?)", roots.items())
            db.execute("DELETE FROM messages WHERE l1_block < ?", (base.l1_block,))
            for table in "unread", "landed", "failed_cancels":
                db.execute(f"DELETE FROM {table} WHERE epoch <= ?", (base.epoch,))
            db.executemany("INSERT OR REPLACE INTO landed VALUES (?, ?, 0, 0, x'')", sequences)
            if not self.is_archive:
                db.execute("DELETE FROM blobs WHERE hash NOT IN (SELECT blob FROM messages WHERE blob NOT NULL)")
        self.base = base
        self._empty_log()

    def forget_base(self) -> None:
        """Go back to the genesis, with nothing read. Blobs and the pool stay."""
        with self._writing() as db:
            for table in "base", "base_state", "old_roots", "messages", "unread", "marks", "landed", "failed_cancels":
                db.execute(f"DELETE FROM {table}")
            db.execute("UPDATE parcels SET done_at = NULL")
            self._mark_stale(0)
        self.base = Base()

    def base_state(self) -> bytes:
        return b"".join(piece for (piece,) in self._rows("SELECT piece FROM base_state ORDER BY id"))

    def old_root(self, epoch: int) -> bytes | None:
        return next((root for (root,) in self._rows("SELECT root FROM old_roots WHERE epoch = ?", epoch)), None)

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

    def add_failed_cancels(self, epoch: int, cancels: Iterable[tuple[bytes, int, int]]) -> None:
        """Each is an owner, the number of the offer, and that of the cancel."""
        with self._writing() as db:
            rows = ((*each, epoch) for each in cancels)
            db.executemany("INSERT OR REPLACE INTO failed_cancels VALUES (?, ?, ?, ?)", rows)

    def failed_cancels(self, owner: bytes) -> dict[int, int]:
        """By the number of the offer, which may have ended since."""
        return dict(self._rows("SELECT offer, sequence FROM failed_cancels WHERE owner = ?", owner))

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


class StoredBlobs:
    """The blobs in another node's database, which may be in use. That node need not be trusted: the reader checks."""

    def __init__(self, path: Path) -> None:
        if not is_made(path):
            raise StoreError(f"there is no {path}; name a node's folder")
        self._path = path

    def fetch(self, versioned_hash: bytes, block: int) -> bytes | None:
        with peeking(self._path) as db:
            found = db.execute(_BLOB, (versioned_hash,)).fetchone()
        return found[0] if found and isinstance(found[0], bytes) else None
