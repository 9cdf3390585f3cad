"""Bringing an index up to the chain's head."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress

from clearbook.chain.logs.faults import Inconsistent, Pruned, patiently
from clearbook.chain.logs.headers import Header, read_header, read_headers
from clearbook.chain.logs.index import Block, Index, Silence
from clearbook.chain.logs.ranges import Log
from clearbook.chain.logs.source import Source
from clearbook.chain.node import Node

NEAR_BLOCKS = 32
"""At least so many of the newest blocks are checked one by one against their headers."""

RECHECK_SECONDS = 600
"""Silence that could not be proven is asked about once more, by the first syncs that come so much later."""

PROGRESS_SECONDS = 3

_RECHECKS_PER_SYNC = 4
_PIECES_PER_COMMIT = 16
_LOGS_PER_COMMIT = 5_000


def block_of(header: Header) -> Block:
    return Block(header.number, header.hash, header.time)


class Sync:
    """One run. `origin` finds the block of the deployment, given the head."""

    def __init__(self, node: Node, address: str, source: Source, origin: Callable[[Header], Header]) -> None:
        self._node, self._address, self._source, self._origin = node, address, source, origin
        self._reported = time.monotonic()
        self._has_reported = False
        self.took_on_trust = False
        """Whether it has stored silence that it could not prove."""
        source.start_sync()

    def run(self, index: Index, at_least: int) -> Block:
        """The head, which is fresh even after a long sync: a node keeps only recent state."""
        self._recheck(index)
        while (head := patiently(lambda: self._step(index, at_least))) is None:
            pass
        if self._has_reported:
            print(f"Read the logs of {self._address} up to block {head.number:,}.", file=sys.stderr)
        return head

    def _step(self, index: Index, at_least: int) -> Block | None:
        """The head, once the index has reached it."""
        rpc = self._node.rpc
        if (head := read_header(rpc, "latest")).number < at_least:
            head = read_header(rpc, at_least)
        with index.transaction() as tables:
            if tables.has(block_of(head)):
                return block_of(head)
            tip = tables.tip()
        if tip and not self._is_ancestor(tip, head):
            self._undo_reorg(index, head)
            return None
        first = tip.number + 1 if tip else self._origin(head).number
        if head.number - first >= 2 * NEAR_BLOCKS:
            self._read_old(index, tip, first, head)
            return None
        headers = [*read_headers(rpc, range(first, head.number)), head]
        if tip and headers[0].parent != tip.hash:
            raise Inconsistent("the chain keeps changing while it is read; try again")
        logs = self._source.of_blocks(headers)
        with index.transaction(writes=True) as tables:
            tables.extend(tip, map(block_of, headers), logs)
        return block_of(head)

    def _is_ancestor(self, block: Block, head: Header) -> bool:
        if block.number >= head.number:
            return block.hash == head.hash
        if block.number == head.number - 1:
            return block.hash == head.parent
        return block.hash == read_header(self._node.rpc, block.number).hash

    def _undo_reorg(self, index: Index, head: Header) -> None:
        """Go back in steps that double. On another chain nothing holds, and the index starts again."""
        with index.transaction() as tables:
            known = tables.blocks_up_to(head.number)
        tried = (known[2**power - 1] for power in range(len(known).bit_length()))
        ancestor = next((each for each in tried if self._is_ancestor(each, head)), None)
        with index.transaction(writes=True) as tables:
            tables.cut_back(ancestor.number if ancestor else -1)

    def _read_old(self, index: Index, tip: Block | None, first: int, head: Header) -> None:
        """Commit often, so that an interrupted sync loses little."""
        rpc, last = self._node.rpc, head.number - NEAR_BLOCKS
        anchor = read_header(rpc, last)
        logs: list[Log] = []
        silences: list[Silence] = []
        for _ in range(_PIECES_PER_COMMIT):
            piece = patiently(lambda: self._source.old(first, last))  # noqa: B023 (it is called at once)
            logs += piece.logs
            if not piece.is_proven:
                start = silences.pop().first if silences and silences[-1].last == first - 1 else first
                silences.append(Silence(start, piece.end, int(time.time())))
            first = piece.end + 1
            self._report(piece.end, head)
            if last - first < NEAR_BLOCKS or len(logs) >= _LOGS_PER_COMMIT:
                break
        end, anchor_now, *tip_now = read_headers(rpc, [first - 1, last, *([tip.number] if tip else [])])
        if anchor_now.hash != anchor.hash or (tip and tip_now[0].hash != tip.hash):
            raise Inconsistent("the chain keeps changing while it is read; try again")
        with index.transaction(writes=True) as tables:
            tables.extend(tip, [block_of(end)], logs)
            tables.add_silences(silences)
        self.took_on_trust |= bool(silences)

    def _recheck(self, index: Index) -> None:
        for _ in range(_RECHECKS_PER_SYNC):
            with index.transaction() as tables:
                if (silence := tables.oldest_silence(time.time() - RECHECK_SECONDS)) is None:
                    return
            logs: list[Log] = []
            end = silence.last
            try:
                with suppress(Pruned):  # The first answer is then all that there will be.
                    logs, end, _ = self._source.old(silence.first, silence.last)
            except Inconsistent:
                return
            with index.transaction(writes=True) as tables:
                if logs:
                    self._source.is_faulty = True
                    tables.cut_back(silence.first - 1)
                else:
                    tables.confirm_silence(silence, end)

    def _report(self, block: int, head: Header) -> None:
        if time.monotonic() - self._reported >= PROGRESS_SECONDS:
            self._reported, self._has_reported = time.monotonic(), True
            left = head.number - block
            print(f"Reading the logs of {self._address}: at block {block:,}, {left:,} to go...", file=sys.stderr)
