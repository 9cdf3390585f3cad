"""Finding out whether beacon nodes serve blobs, before the rollup has one that must be read."""

from collections.abc import Sequence

from clearbook.chain.node import Node
from clearbook.chain.wire import to_bytes, to_int
from clearbook.errors import NodeError
from clearbook_rollup.l1.beacon import Beacon
from clearbook_rollup.l1.blob_sources import BeaconBlobs

_BLOCKS_SEARCHED = 32
_NEWEST_SKIPPED = 2
"""A beacon node may not have all columns of the newest blocks yet."""


def probe(node: Node, beacons: Sequence[Beacon]) -> list[str]:
    """The reason for each that fails to serve a recent blob of anyone's. If L1 has none, each need only answer."""
    recent, faults = _recent_blob(node), []
    for beacon in beacons:
        try:
            if not beacon.is_rollup_node() and recent:
                BeaconBlobs(beacon).fetch(*recent)
        except NodeError as error:
            faults.append(str(error))
    return faults


def _recent_blob(node: Node) -> tuple[bytes, int] | None:
    """Its hash, and its block."""
    last = node.head() - _NEWEST_SKIPPED
    numbers = range(last, max(last - _BLOCKS_SEARCHED, 0), -1)
    for header in node.rpc.batch([("eth_getBlockByNumber", [hex(each), False]) for each in numbers]):
        if isinstance(header, dict) and to_int(header.get("blobGasUsed") or 0):
            block = node.rpc.request("eth_getBlockByNumber", header["number"], True) or {"transactions": []}
            for transaction in block["transactions"]:
                if hashes := transaction.get("blobVersionedHashes"):
                    return to_bytes(hashes[0]), to_int(header["number"])
    return None
