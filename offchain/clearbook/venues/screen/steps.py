"""Calls as steps that a wallet takes, and what became of one that it sent."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from clearbook.chain.contract import Contract
from clearbook.chain.node import Node
from clearbook.chain.rpc import result_or_raise
from clearbook.chain.sending.fees import Fees
from clearbook.chain.sending.rejections import explain_rpc_error, too_little_ether
from clearbook.chain.tokens import Token, approval_calls, unit_of, wallet_balances
from clearbook.chain.transactions import Call, read_receipts
from clearbook.chain.wire import RpcError, to_bytes, to_hex, to_int
from clearbook.errors import InsufficientFunds
from clearbook.venues.screen.documents import Progress, Step, TransactionRequest

Labelled = tuple[str, Call]

EXPIRY_SECONDS = 600
"""An order that is stuck in a wallet or a pool must not trade much later."""


@dataclass(frozen=True)
class Visitor:
    """Stands for a sender whose key is in their own wallet."""

    address: str


def approvals(market: Contract, token: Token, owner: Visitor, atoms: int) -> list[Labelled]:
    """Check the wallet, and let the market take exactly this much from it."""
    show = unit_of(token).show
    if (held := wallet_balances(token, [owner.address], "pending")[0]) < atoms:
        raise InsufficientFunds(
            f"this needs {show(atoms)} from your wallet, which holds {show(held)}; lower the amount, or add funds"
        )
    if token.is_ether:
        return []
    resets, grants = approval_calls(token, market.address, [(owner, atoms)])
    return [
        *((f"Reset the old approval of {token.symbol}", call) for call in resets),
        *((f"Approve exactly {show(atoms)}", call) for call in grants),
    ]


def as_steps(node: Node, calls: Sequence[Labelled]) -> list[Step]:
    """They are tried on the node, so that what the market would refuse raises before the wallet is asked."""
    first = calls[0][1]
    (limit,) = node.gas.of([first])
    needed = first.value + limit * Fees(node, node.pool_limits).going_rate()
    if to_int(result_or_raise(node.read_state("eth_getBalance", [first.sender.address], "pending")[0])) < needed:
        raise too_little_ether(first.sender.address)
    used = _gas_in_turn(node, [call for _, call in calls])
    return [
        Step(label=label, gas=gas, transaction=_request(call, limit if call is first else None))
        for (label, call), gas in zip(calls, used, strict=True)
    ]


def progress_of(market: Contract, hash: str) -> Progress:
    rpc = market.node.rpc
    receipt = read_receipts(rpc, [hash]).get(hash)
    if receipt and receipt.succeeded:
        return Progress("done", f"It was mined in block {receipt.block:,}.", receipt.gas_used)
    if (sent := rpc.request("eth_getTransactionByHash", hash)) is None:
        return Progress("unknown", "The node has not seen it. The wallet may have replaced it, or not sent it yet.")
    if receipt is None:
        return Progress("pending", "It is waiting for a block.")
    # A receipt holds no revert data, so the call is tried again on the state that its block left.
    request = {"from": sent["from"], "to": sent["to"], "data": sent["input"], "value": sent["value"]}
    answer = rpc.attempt("eth_call", request, hex(receipt.block))
    cause = "the market changed before it was mined, or it ran out of gas; try again"
    if isinstance(answer, RpcError) and answer.revert_data:
        cause = str(market.explain(answer.revert_data))
    return Progress("failed", f"It reverted, and cost only its gas: {cause}.", receipt.gas_used)


def _request(call: Call, limit: int | None) -> TransactionRequest:
    assert call.to is not None
    return TransactionRequest(
        to=call.to, data=to_hex(call.data), value=hex(call.value), gas=hex(limit) if limit else None
    )


def _gas_in_turn(node: Node, calls: Sequence[Call]) -> list[int | None]:
    """A call that needs the one before it cannot be estimated, only simulated, and some nodes lack that method."""
    time = max(node.now(), to_int(node.block("latest")["timestamp"]) + 1)
    block = {"blockOverrides": {"time": hex(time)}, "calls": [call.as_request() for call in calls]}
    (answer,) = node.read_state("eth_simulateV1", [{"blockStateCalls": [block]}])
    if isinstance(answer, RpcError):
        return [_estimate(node, calls[0]), *[None] * (len(calls) - 1)]
    return [_used(call, result) for call, result in zip(calls, answer[0]["calls"], strict=True)]


def _estimate(node: Node, call: Call) -> int:
    (answer,) = node.read_state("eth_estimateGas", [call.as_request()], "pending")
    if isinstance(answer, RpcError):
        raise explain_rpc_error(call, answer)
    return to_int(answer)


def _used(call: Call, result: dict[str, Any]) -> int:
    if not to_int(result["status"]):
        raise call.explain(to_bytes((result.get("error") or {}).get("data") or result["returnData"]))
    return to_int(result["gasUsed"])
