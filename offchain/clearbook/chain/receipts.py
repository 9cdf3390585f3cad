"""Transactions that were mined some time ago: their receipts, and the calls that left no log."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from clearbook.chain.logs.faults import Inconsistent, patiently
from clearbook.chain.node import Node
from clearbook.chain.rpc import chunks, result_or_raise
from clearbook.chain.transactions import Receipt
from clearbook.chain.wire import to_bytes, to_hex, to_int

SEARCHED_BLOCKS = 1_000
_BLOCKS_AT_ONCE = 8


class MinedCall(NamedTuple):
    hash: str
    block: int
    data: bytes


def read_receipts(node: Node, hashes: set[str]) -> dict[str, Receipt]:
    """A backend that lags lacks the newest for a moment. A node that indexes only recent ones lacks some for good."""
    found: dict[str, Receipt] = {}

    def read_the_rest() -> None:
        wanted = list(hashes - found.keys())
        answers = node.rpc.batch([("eth_getTransactionReceipt", [hash]) for hash in wanted])
        found.update({h: Receipt.parse(result_or_raise(raw)) for h, raw in zip(wanted, answers, strict=True) if raw})
        if len(found) < len(hashes):
            raise Inconsistent("the node lacks a receipt")

    with suppress(Inconsistent):
        patiently(read_the_rest)
    return found


def calls_to(node: Node, address: str, first: int, last: int, earliest_time: int) -> Iterator[MinedCall]:
    """The transactions sent straight to an address, newest first, from at most `SEARCHED_BLOCKS` whole blocks."""
    for numbers in chunks(range(last, max(first - 1, last - SEARCHED_BLOCKS), -1), _BLOCKS_AT_ONCE):
        for block in patiently(lambda: _whole_blocks(node, numbers)):  # noqa: B023 (it is called at once)
            if to_int(block["timestamp"]) < earliest_time:
                return
            for each in reversed(block["transactions"]):
                if to_bytes(each.get("to") or b"") == to_bytes(address):
                    yield MinedCall(to_hex(each["hash"]), to_int(block["number"]), to_bytes(each["input"]))


def _whole_blocks(node: Node, numbers: list[int]) -> list[Any]:
    answers = node.rpc.batch([("eth_getBlockByNumber", [hex(number), True]) for number in numbers])
    if not all(blocks := list(map(result_or_raise, answers))):
        raise Inconsistent(f"the node lacks a block from {numbers[-1]} to {numbers[0]}; try again, or use another node")
    return blocks
