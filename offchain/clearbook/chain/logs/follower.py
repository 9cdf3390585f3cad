"""The one way in which clients, the keeper and the rollup node read a market's events."""

import sqlite3
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from eth_utils.crypto import keccak

from clearbook.chain.abi import Abi, Event
from clearbook.chain.logs.faults import Inconsistent, patiently
from clearbook.chain.logs.folder import index_path
from clearbook.chain.logs.headers import Header, first_block_at, read_header, read_headers
from clearbook.chain.logs.index import Block, Index, Moved, Selection, Tables
from clearbook.chain.logs.source import Source
from clearbook.chain.logs.sync import Sync
from clearbook.chain.node import Node
from clearbook.chain.wire import to_bytes, to_int
from clearbook.errors import NodeError

T = TypeVar("T")

Counters = Callable[[int], Mapping[str, int]]
"""How many events of some names the contract has emitted up to a block, by its own state."""

_RACES = 8
"""After losing so many races in a row for a shared index, a follower takes one of its own."""
_LOCKED = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)


class Follower:
    """Any thread may use it. `deployed_at` gives the time of the contract's first block.

    With `topics`, as `eth_getLogs` takes them, it follows only the logs that match, in an index of their own.
    With a `path` it has an index of its own there, in place of the shared one. That may start at a later time.
    """

    def __init__(
        self,
        node: Node,
        abi: Abi,
        address: str,
        deployed_at: Callable[[], int],
        counters: Counters,
        topics: Sequence[str | None] = (),
        path: Path | None = None,
    ) -> None:
        self.node, self.abi, self._address = node, abi, address
        self._deployed_at, self._counters = deployed_at, counters
        self._source = Source(node, address, topics)
        self._name = f"{address}-{keccak(text=repr(list(topics)))[:8].hex()}" if topics else address
        self._lock = threading.RLock()
        self._index = None if path is None else Index(path, is_durable=not node.is_devnet)
        self._is_shared = path is None

    def sync(self, at_least: int = 0) -> "View":
        """Read what is new. With nothing new that takes one request. `at_least` is a block that is known to exist."""
        at_least = max(at_least, self.node.seen_block)
        with self._lock:
            for _ in range(2):
                sync = Sync(self.node, self._address, self._source, self._origin)
                view = View(self, self._with_index(partial(sync.run, at_least=at_least)))
                if view.block > self.node.seen_block and not self.node.is_devnet:
                    self.node.saw_block(view.block)  # So that no later read goes back to a backend that lags.
                if not sync.took_on_trust or (missing := self._missing(view)) is None:
                    return view
                self.start_again()
        raise NodeError(f"the node's logs lack {missing} events that the contract has counted; use another node")

    def view_at(self, block: int) -> "View":
        """Up to a block that the node has named, such as the one at which some state was read."""
        return View(self, self.sync(at_least=block).head, block)

    def start_again(self, first: int = 0) -> None:
        """Forget what was read from this block on, since the contract's state shows that a log was left out."""
        with self._lock:
            self._source.is_faulty = True
            self._with_index(partial(_cut_back, last=first - 1))

    def forget_before(self, block: int) -> None:
        """Drop older logs, unless the index is shared. `deployed_at` should then give this block's time."""

        def forget(index: Index) -> None:
            with index.transaction(writes=True) as tables:
                tables.forget_before(block)

        if not self._is_shared:
            with self._lock:
                self._with_index(forget)

    def query(self, head: Block, question: Callable[[Tables], T], *, writes: bool = False) -> T:
        """Use the index as of a block that a sync has returned."""

        def ask(index: Index) -> T:
            try:
                with index.transaction(writes=writes, through=head) as tables:
                    return question(tables)
            except Moved:  # The index was deleted, cut back or rebuilt, or has dropped so old a block.
                Sync(self.node, self._address, self._source, self._origin).run(index, 0)
            if patiently(lambda: read_header(self.node.rpc, head.number)).hash != head.hash:
                raise Inconsistent("the chain changed while it was read; try again")
            with index.transaction(writes=True) as tables:
                if (tip := tables.tip()) is None or tip.number < head.number:
                    raise Moved
                tables.put_blocks([head])
                return question(tables)

        with self._lock:
            return self._with_index(ask)

    def _with_index(self, work: Callable[[Index], T]) -> T:
        """An index that is damaged is deleted. One that is locked, or that fails again, is bypassed for good."""
        if self._index is None:
            path = index_path(self.node, self._name, self._deployed_at()) if self.node.rpc.url else None
            self._index = Index(path, is_durable=not self.node.is_devnet)
        has_deleted = False
        for _ in range(_RACES):
            if (path := self._index.path) is None:
                break
            try:
                return work(self._index)
            except Moved:
                continue
            except sqlite3.Error as error:
                if has_deleted or getattr(error, "sqlite_errorcode", 0) & 0xFF in _LOCKED:
                    break
                has_deleted = True
                with suppress(OSError):
                    path.unlink()
        if self._index.path is not None:
            self._index = Index(None)
        try:
            return work(self._index)
        except Moved:
            raise Inconsistent("the chain changed while it was read; try again") from None

    def _origin(self, head: Header) -> Header:
        return first_block_at(self.node.rpc, self._deployed_at(), head)

    def _missing(self, view: "View") -> str | None:
        return next((name for name, count in self._counters(view.block).items() if view.count(name) < count), None)


def _cut_back(index: Index, last: int) -> None:
    with index.transaction(writes=True) as tables:
        tables.cut_back(last)


class View:
    """A contract's whole log up to one block. Read the contract's state at `block` for the two to agree."""

    def __init__(self, follower: Follower, head: Block, block: int | None = None) -> None:
        self._follower, self._abi, self.head = follower, follower.abi, head
        self.block = head.number if block is None else block

    def events(
        self, names: Sequence[str], *indexed: str | int | None, first: int = 0, last: int | None = None
    ) -> list[Event]:
        """The named events in order, with these first `indexed` values. None matches any."""
        return self._decoded(self._select(names, indexed, first, last))

    def newest(self, names: Sequence[str], *indexed: str | int | None, count: int = 1) -> list[Event]:
        """As `events`, but only the last so many."""
        return self._decoded(self._select(names, indexed)._replace(newest=count))[::-1]

    def unended(self, name: str, key: str, endings: Sequence[str], *indexed: str | int | None) -> list[Event]:
        """As `events`, but only those whose indexed argument `key` is in none of the `endings` events."""
        position = self._abi.topic_position
        unless = [(position(name, key), to_bytes(self._abi.topics(each)[0]), position(each, key)) for each in endings]
        return self._decoded(self._select([name], indexed)._replace(unless=unless))

    def count(self, name: str, first: int = 0) -> int:
        return self._follower.query(self.head, lambda tables: tables.count(self._select([name], (), first)))

    def last_log(self, block: int) -> tuple[int, Block] | None:
        """How many logs there are up to a block, and the block of the last. Equal answers mean equal logs."""
        found = self._follower.query(self.head, lambda tables: tables.last_log(min(block, self.block)))
        return found and (found[0], found[1]._replace(time=None))

    def hash_of(self, number: int) -> bytes:
        """That of a block up to this view's. It takes no request if the block is recent or has events."""
        known = self._follower.query(self.head, lambda tables: tables.block(number))
        return (known or patiently(lambda: read_header(self._follower.node.rpc, number))).hash

    def times(self, blocks: Iterable[int]) -> dict[int, int]:
        """The times of blocks that have events. If the node did not give them with the logs, it is asked once."""
        numbers, follower = set(blocks), self._follower
        known = follower.query(self.head, lambda tables: [tables.block(number) for number in numbers])
        times = {block.number: block.time for block in known if block and block.time is not None}
        if lacking := numbers - times.keys():
            headers = patiently(lambda: read_headers(follower.node.rpc, lacking))
            read = [Block(each.number, each.hash, each.time) for each in headers]
            follower.query(self.head, lambda tables: tables.put_blocks(list(filter(tables.has, read))), writes=True)
            times |= {each.number: each.time for each in headers}
        return times

    def remember(self, key: str, value: bytes) -> None:
        """Keep something that was dear to get, until a reorg undoes this view's block."""
        self.remember_all({key: value})

    def remember_all(self, notes: Mapping[str, bytes]) -> None:
        def put(tables: Tables) -> None:
            for key, value in notes.items():
                tables.put_note(key, self.head.number, value)

        self._follower.query(self.head, put, writes=True)

    def recall(self, key: str) -> bytes | None:
        return self.recall_all([key]).get(key)

    def recall_all(self, keys: Sequence[str]) -> dict[str, bytes]:
        found = self._follower.query(self.head, lambda tables: [tables.note(key, self.block) for key in keys])
        return {key: value for key, value in zip(keys, found, strict=True) if value is not None}

    def _select(
        self, names: Sequence[str], indexed: Sequence[str | int | None], first: int = 0, last: int | None = None
    ) -> Selection:
        values = [None if value is None else to_int(value).to_bytes(32) for value in indexed]
        last = self.block if last is None else min(last, self.block)
        return Selection(list(map(to_bytes, self._abi.topics(*names))), values, first, last)

    def _decoded(self, selection: Selection) -> list[Event]:
        logs = self._follower.query(self.head, lambda tables: tables.logs(selection))
        return list(filter(None, map(self._abi.decode_event, logs)))
