"""A contract's logs from a node that may leave some out and not say so.

A backend that lags cuts a range short, and one that has lost its log index answers with nothing. So an answer is
believed only as far as its last log, and silence has to be confirmed.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from operator import or_
from typing import Any, NamedTuple

from clearbook.chain.logs.faults import Inconsistent, will_pass
from clearbook.chain.logs.headers import Header, bloom_of, read_headers
from clearbook.chain.logs.ranges import Log, RangeReader, parse_logs
from clearbook.chain.node import Node
from clearbook.chain.rpc import result_or_raise
from clearbook.chain.wire import RpcError, to_bytes, to_hex

_ASKS = 2
_ASKS_OF_A_FAULTY_NODE = 6
_WIDEST_PROVEN_SILENCE = 32
_PROVEN_BLOCKS = 512
"""Proving silence takes a header for each block, so one sync spends only so many on old blocks."""
_ROUND_NUMBER = 1_000
"""An answer with a multiple of so many logs may have been cut off at a limit, in the middle of a block."""


class Piece(NamedTuple):
    logs: list[Log]
    end: int
    """The last block that it covers."""
    is_proven: bool = True
    """If not, it is silence that the node has only repeated."""


class Source:
    def __init__(self, node: Node, address: str, topics: Sequence[str | None] = ()) -> None:
        self._node, self._address, self._topics = node, address, topics
        self._bits = reduce(or_, map(bloom_of, filter(None, [address, *topics])))
        self._filter = {"address": address, "topics": list(topics)} if topics else {"address": address}
        self._ranges = RangeReader(node.rpc, self._filter)
        self._headers_left = _PROVEN_BLOCKS
        self._has_blooms = True
        self.is_faulty = False
        """Whether the node has been caught leaving logs out."""

    def start_sync(self) -> None:
        self._ranges.rpc, self._headers_left = self._node.rpc, _PROVEN_BLOCKS  # A devnet's changes when it restarts.

    def old(self, first: int, last: int) -> Piece:
        """The logs from `first` on, as far as one answer goes."""
        asks = 0
        while asks < (_ASKS_OF_A_FAULTY_NODE if self.is_faulty else _ASKS):
            logs, last = self._ranges.read_some(first, last)
            if logs:
                self.is_faulty |= asks > 0
                if len(logs) % _ROUND_NUMBER == 0 and logs[0].block < logs[-1].block:
                    logs = [log for log in logs if log.block < logs[-1].block]
                return Piece(logs, logs[-1].block)
            asks += 1
        if (width := last - first + 1) > min(_WIDEST_PROVEN_SILENCE, self._headers_left):
            return Piece([], last, is_proven=False)
        self._headers_left -= width
        return Piece(self._completed([], read_headers(self._node.rpc, range(first, last + 1))), last)

    def of_blocks(self, headers: Sequence[Header]) -> list[Log]:
        """All the logs of exactly these blocks, which follow one another."""
        if any(child.parent != parent.hash for parent, child in pairwise(headers)):
            raise Inconsistent("the chain keeps changing while it is read; try again")
        return self._completed(list(self._ranges.read(headers[0].number, headers[-1].number)), headers)

    def _completed(self, logs: list[Log], headers: Sequence[Header]) -> list[Log]:
        """With those that the answer left out, by the evidence of the headers."""
        heard = {log.block for log in logs}
        self._has_blooms &= all(self._may_have_logs(each) for each in headers if each.number in heard)
        for header in headers:
            if header.number not in heard and self._may_have_logs(header):
                missed = self._of_block(header)
                self.is_faulty |= bool(missed)
                logs += missed
        hashes = {header.number: header.hash for header in headers}
        if any(log.block_hash != hashes[log.block] for log in logs):
            raise Inconsistent("the node's logs are not from the chain that its blocks are on; try again")
        return sorted(logs, key=lambda log: log[:2])

    def _may_have_logs(self, header: Header) -> bool:
        if header.bloom is None or not self._has_blooms:
            return not header.is_empty
        return not header.is_empty and header.bloom & self._bits == self._bits

    def _of_block(self, header: Header) -> list[Log]:
        rpc, number = self._node.rpc, hex(header.number)
        if not header.bloom:  # Asked by hash, a node that lacks the block has to say so.
            own = rpc.attempt("eth_getLogs", {**self._filter, "blockHash": to_hex(header.hash)})
            if isinstance(own, RpcError) and will_pass(own):
                raise Inconsistent(str(own))
            return parse_logs(result_or_raise(own))
        # A bloom filter has false positives. But the block has somebody's logs, so an answer with none is wrong.
        everyones: Any = rpc.attempt("eth_getLogs", {"fromBlock": number, "toBlock": number})
        if not self._is_of(header, everyones):
            receipts = rpc.attempt("eth_getBlockReceipts", number)
            everyones = [log for each in receipts for log in each["logs"]] if isinstance(receipts, list) else None
        if not self._is_of(header, everyones):
            everyones = self._from_each_receipt(header)
        return parse_logs(list(filter(self._is_wanted, everyones)))

    def _is_wanted(self, log: Any) -> bool:
        given = dict(enumerate(map(to_bytes, log["topics"])))
        has_topics = all(topic is None or given.get(n) == to_bytes(topic) for n, topic in enumerate(self._topics))
        return has_topics and to_bytes(log["address"]) == to_bytes(self._address)

    def _from_each_receipt(self, header: Header) -> list[Any]:
        rpc = self._node.rpc
        block = rpc.request("eth_getBlockByNumber", hex(header.number), False) or {}
        answers = rpc.batch([("eth_getTransactionReceipt", [hash]) for hash in block.get("transactions", ())])
        receipts = list(map(result_or_raise, answers))
        if not all(receipts) or not self._is_of(header, logs := [log for each in receipts for log in each["logs"]]):
            raise Inconsistent(
                f"the node gives no logs for block {header.number:,}, which has some; try again, or use another node"
            )
        return logs

    @staticmethod
    def _is_of(header: Header, logs: Any) -> bool:
        return isinstance(logs, list) and {to_bytes(log["blockHash"]) for log in logs} == {header.hash}
