"""Cutting work into calls that each fit one transaction."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from eth_utils.crypto import keccak

from clearbook.chain.limits import GAS_CAP
from clearbook.chain.node import Node
from clearbook.chain.sending.rejections import explain_rpc_error
from clearbook.chain.transactions import Call
from clearbook.chain.wire import RpcError

T = TypeVar("T")

_STEP_OUT_OF_GAS = keccak(text="FailedCall()")[:4]
"""What a multicall reverts with when one of its steps gives no reason."""


def fit(node: Node, items: Sequence[T], build: Callable[[Sequence[T]], Call], *, most: int) -> list[Call]:
    """Calls that cover the items, `most` at a time or fewer. A call that the contract would refuse raises the reason.

    Each is tried on the present state, where it must leave an eighth of the gas cap and its `spare_slots` unused:
    other calls may land first and make it dearer.
    """
    ample = node.gas.ample()
    cap = min(GAS_CAP, ample)  # Under EIP-8037 the rest of a limit pays only for new state.
    calls: list[Call] = []
    start = 0
    while start < len(items):
        left = len(items) - start
        size = -(-left // -(-left // most))  # Even parts.
        call = build(items[start : start + size])
        gas = max(cap * 7 // 8 - node.gas.for_slots(call.spare_slots), cap // 4)
        (answer,) = node.read_state(
            "eth_call", [call.as_request() | ({"gas": hex(gas)} if size > 1 else {})], "pending"
        )
        if not isinstance(answer, RpcError):
            # An estimate runs a call many times over, and each of several calls is known to be large.
            calls.append(replace(call, gas=ample) if 1 < size < len(items) else call)
            start += size
        elif size == 1 or (answer.revert_data and answer.revert_data != _STEP_OUT_OF_GAS):
            raise explain_rpc_error(call, answer)
        else:
            most = size * 2 // 3
    return calls
