"""Asking for the logs of a range of blocks, in pieces as wide as the node allows."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from clearbook.chain.logs.faults import Inconsistent, Pruned, is_pruned, will_pass
from clearbook.chain.rpc import Rpc
from clearbook.chain.wire import RpcError, Unavailable, to_bytes, to_int

_FIRST_WIDTH = 100_000
_MANY_LOGS = 5_000
"""After an answer of so many logs the range grows no wider."""
_ANSWERS_BEFORE_WIDENING = 32
_OUTAGES = 4
_OUTAGES_BEFORE_NARROWING = 3
"""A gateway that gives up on a slow query looks like an outage, so after so many in a row the range narrows."""


class Log(NamedTuple):
    block: int
    position: int
    """The log's index in its block."""
    transaction: bytes
    topics: tuple[bytes, ...]
    data: bytes
    block_hash: bytes
    time: int | None
    """Most nodes give it with the log."""

    @classmethod
    def parse(cls, log: Mapping[str, Any]) -> "Log":
        return cls(
            block=to_int(log["blockNumber"]),
            position=to_int(log["logIndex"]),
            transaction=to_bytes(log["transactionHash"]),
            topics=tuple(map(to_bytes, log["topics"])),
            data=to_bytes(log["data"]),
            block_hash=to_bytes(log["blockHash"]),
            time=to_int(log.get("blockTimestamp") or 0) or None,
        )


def parse_logs(logs: list[Mapping[str, Any]] | None) -> list[Log]:
    """In order, and each once."""
    return sorted({Log.parse(log) for log in logs or () if not log.get("removed")}, key=lambda log: log[:2])


class RangeReader:
    """`wanted` is the filter's `address` and `topics`. The answers are the node's own, and are not checked."""

    def __init__(self, rpc: Rpc, wanted: Mapping[str, Any]) -> None:
        self.rpc, self._wanted = rpc, wanted
        self._width = _FIRST_WIDTH
        self._accepted = 0
        """The widest range that the node has taken."""
        self._refused: int | None = None
        """The narrowest that it has lately refused."""
        self._answers = self._outages = 0

    def read(self, first: int, last: int) -> Iterator[Log]:
        while first <= last:
            logs, end = self.read_some(first, last)
            yield from logs
            first = end + 1

    def read_some(self, first: int, last: int) -> tuple[list[Log], int]:
        """The logs of one answer, and the last block that it covers."""
        outages = 0
        while True:
            width = min(self._width, last - first + 1)
            end = first + width - 1
            try:
                answer = self.rpc.request("eth_getLogs", {**self._wanted, "fromBlock": hex(first), "toBlock": hex(end)})
            except Unavailable:
                if (outages := outages + 1) == _OUTAGES:
                    raise
                self._count_outage(width)
            except RpcError as error:
                if is_pruned(error):
                    raise Pruned(f"the logs of block {first:,}") from None
                if will_pass(error):
                    if not error.is_behind:
                        self._count_outage(width)
                    raise Inconsistent(str(error)) from None
                if width == 1:
                    raise
                self._narrow(width, width // 2)
            else:
                self._outages = 0
                logs = [log for log in parse_logs(answer) if first <= log.block <= end]
                if width == self._width and len(logs) < _MANY_LOGS:
                    self._widen()
                return logs, end

    def _count_outage(self, width: int) -> None:
        self._outages += 1
        if self._outages % _OUTAGES_BEFORE_NARROWING == 0 and width > 1:
            self._narrow(width, max(width // 16, 1))

    def _narrow(self, refused: int, width: int) -> None:
        if self._accepted >= refused:  # The limit is on the number of logs, and here they are denser.
            self._accepted = 0
        self._width, self._refused, self._answers = self._accepted or width, refused, 0

    def _widen(self) -> None:
        """Close in on the limit, and now and then see whether it is still there."""
        self._accepted, self._answers = self._width, self._answers + 1
        if self._refused is None or self._answers >= _ANSWERS_BEFORE_WIDENING:
            self._width, self._refused = 2 * self._width, None
        elif self._refused - self._width > self._width // 4:
            self._width = (self._width + self._refused) // 2
