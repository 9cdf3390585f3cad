"""Reading a contract's logs from a node."""

from collections.abc import Iterator, Mapping
from typing import Any

from clearbook.chain.rpc import Rpc
from clearbook.chain.wire import RpcError


def read_logs(rpc: Rpc, address: str, topics: list[Any], first: int, last: int) -> Iterator[Mapping[str, Any]]:
    """The logs of blocks `first` to `last`. Nodes limit ranges and sizes, so a refused range is halved."""
    span = last - first + 1
    while first <= last:
        end = min(first + span - 1, last)
        query = {"address": address, "topics": topics, "fromBlock": hex(first), "toBlock": hex(end)}
        try:
            found = rpc.request("eth_getLogs", query)
        except RpcError:
            if end == first:
                raise
            span = (end - first + 1) // 2
        else:
            yield from found
            first = end + 1
