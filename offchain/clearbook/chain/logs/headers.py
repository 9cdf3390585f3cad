"""Block headers, which say which chain a log is on, and which blocks may have one."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

from eth_utils.crypto import keccak

from clearbook.chain.logs.faults import Inconsistent, Pruned, is_pruned, patiently, will_pass
from clearbook.chain.rpc import Rpc
from clearbook.chain.wire import RpcError, to_bytes, to_int

_BLOOM_BITS = 2048
_LAG_BLOCKS = 256
"""A minute of the fastest chains. A backend may lack so many of the newest blocks for a moment."""


class Header(NamedTuple):
    number: int
    hash: bytes
    parent: bytes
    time: int
    bloom: int | None
    """None on a chain whose headers have none."""
    is_empty: bool

    @classmethod
    def parse(cls, block: Mapping[str, Any]) -> "Header":
        bloom = to_bytes(block.get("logsBloom") or b"")
        return cls(
            number=to_int(block["number"]),
            hash=to_bytes(block["hash"]),
            parent=to_bytes(block["parentHash"]),
            time=to_int(block["timestamp"]),
            bloom=int.from_bytes(bloom) if bloom else None,
            is_empty=not to_int(block["gasUsed"]),
        )


def bloom_of(address: str) -> int:
    """The three bits that a log with this address, or this topic, sets in its block's bloom filter."""
    digest = keccak(to_bytes(address))
    return sum({1 << int.from_bytes(digest[start : start + 2]) % _BLOOM_BITS for start in (0, 2, 4)})


def read_headers(rpc: Rpc, numbers: Iterable[int | str]) -> list[Header]:
    wanted = list(numbers)
    requests = [("eth_getBlockByNumber", [hex(each) if isinstance(each, int) else each, False]) for each in wanted]
    headers = []
    for number, answer in zip(wanted, rpc.batch(requests), strict=True):
        if isinstance(answer, RpcError) and is_pruned(answer):
            raise Pruned(f"block {number}")
        if isinstance(answer, RpcError) and not will_pass(answer):
            raise answer
        if answer is None or isinstance(answer, RpcError):
            raise Inconsistent(f"the node does not have block {number}; try again, or use another node")
        headers.append(Header.parse(answer))
    return headers


def read_header(rpc: Rpc, number: int | str) -> Header:
    return read_headers(rpc, [number])[0]


def first_block_at(rpc: Rpc, timestamp: int, head: Header) -> Header:
    """The first block that is no earlier than this time. Older ones may have been pruned."""
    low, found, is_bounded = 0, head, True
    while low < found.number:
        middle = (low + found.number) // 2
        read = partial(read_header, rpc, middle)
        try:
            header = patiently(read) if head.number - middle < _LAG_BLOCKS else read()
        except (Pruned, Inconsistent):  # Some nodes answer for a pruned block as for one that is yet to come.
            low, is_bounded = middle + 1, False
            continue
        if header.time < timestamp:
            low, is_bounded = middle + 1, True
        else:
            found = header
    if found.time < timestamp:
        raise Inconsistent("the node does not yet have the block in which the market was deployed; try again")
    if found.time > timestamp and not is_bounded:
        raise Inconsistent(str(Pruned(f"the blocks before {found.number:,}")))
    return found
