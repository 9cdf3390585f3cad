"""Cutting work into calls that each fit one transaction."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

from clearbook.chain.node import GAS_CAP, Node, explain_rpc_error
from clearbook.chain.transactions import Call
from clearbook.chain.wire import RpcError, to_int

T = TypeVar("T")


def fit(node: Node, items: Sequence[T], build: Callable[[Sequence[T]], Call], *, most: int) -> list[Call]:
    """Calls that cover the items, `most` at a time or fewer. A call that the contract would refuse raises the reason.

    Each is tried on the present state, where it must leave an eighth of the gas cap and its `spare_gas` unused: other
    calls may land first and make it dearer.
    """
    cap = min(GAS_CAP, to_int(node.block("latest")["gasLimit"]))
    calls: list[Call] = []
    start = 0
    while start < len(items):
        left = len(items) - start
        size = -(-left // -(-left // most))  # Even parts.
        call = build(items[start : start + size])
        gas = cap if size == 1 else max(cap * 7 // 8 - call.spare_gas, cap // 4)
        answer = node.rpc.attempt("eth_call", {**call.as_request(), "gas": hex(gas)}, "pending")
        if not isinstance(answer, RpcError):
            calls.append(call)
            start += size
        elif answer.revert_data or size == 1:
            raise explain_rpc_error(call, answer)
        else:
            most = size * 2 // 3
    # An estimate runs a call many times over, and each of several calls is known to be large.
    return calls if len(calls) == 1 else [replace(call, gas=cap) for call in calls]
