"""Recognising a judge by its code. The judge decides a rollup's rules, whatever the rollup itself reports."""

from clearbook.chain.node import Node
from clearbook.chain.rpc import result_or_raise
from clearbook.chain.wire import to_bytes, to_hex
from clearbook.errors import InputError
from clearbook.toolchain.compiler import artifact
from clearbook_rollup.wire.hashing import keccak
from clearbook_rollup.wire.parameters import VERSION

_RELEASED = {bytes.fromhex("ac37fc0a5a75fe6e5b2956a5cb532fce216f771c7207e6b689d187196af7b48a"): 1}
"""The version of each earlier release's `OneStep`, by the hash of its deployed code without the metadata."""


def version_of_judge(node: Node, judge: str) -> int:
    """Refuses a judge that no Clearbook so far has deployed, since an honest player could lose before it."""
    code = _without_metadata(to_bytes(result_or_raise(node.read_state("eth_getCode", [judge])[0])))
    if (version := _RELEASED.get(keccak(code))) is not None:
        return version
    # A creation that is only tried out returns the code that it would leave.
    ours = node.rpc.request("eth_call", {"data": to_hex(artifact("OneStep").bytecode)}, "latest")
    if code != _without_metadata(to_bytes(ours)):
        raise InputError(
            f"the judge at {judge} is not this Clearbook's OneStep, so it may rule otherwise; "
            "use the version that deployed it"
        )
    return VERSION


def _without_metadata(code: bytes) -> bytes:
    """solc appends a hash of the sources, comments included, and then two bytes with its length. It never runs."""
    return code[: -2 - int.from_bytes(code[-2:])]
