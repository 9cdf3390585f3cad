"""A call before it is sent, and the transaction after."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Self

from clearbook.chain.addresses import checksummed
from clearbook.chain.rpc import Rpc
from clearbook.chain.signers import Sender
from clearbook.chain.wire import RpcError, to_hex, to_int
from clearbook.errors import NodeError, Refused

WAIT_SECONDS = 600


@dataclass(frozen=True, slots=True, kw_only=True)
class Call:
    sender: Sender
    to: str | None
    data: bytes
    step: str
    """What the call is for, in a report: deploy, fund, deposit, submit, cancel, close, claim or withdraw."""
    explain: Callable[[bytes], Refused]
    """Turns revert data into an error."""
    value: int = 0
    gas: int | None = None
    """The gas limit. Without one, the node's estimate plus `spare_gas`."""
    spare_gas: int = 0
    row: int | None = None
    """The position in an order file of the row that the call carries out."""

    def as_request(self) -> dict[str, str]:
        request = {"from": self.sender.address, "data": to_hex(self.data), "value": hex(self.value)}
        return request if self.to is None else {**request, "to": self.to}


@dataclass(frozen=True, slots=True)
class Receipt:
    sender: str
    block: int
    index: int
    succeeded: bool
    gas_used: int
    gas_price: int
    created: str | None
    logs: list[Mapping[str, Any]]

    @classmethod
    def parse(cls, raw: Mapping[str, Any]) -> "Receipt":
        return cls(
            sender=checksummed(raw["from"]),
            block=to_int(raw["blockNumber"]),
            index=to_int(raw["transactionIndex"]),
            succeeded=to_int(raw["status"]) == 1,
            gas_used=to_int(raw["gasUsed"]),
            gas_price=to_int(raw.get("effectiveGasPrice") or 0),
            created=checksummed(raw["contractAddress"]) if raw.get("contractAddress") else None,
            logs=list(raw["logs"]),
        )


class Transaction:
    """A transaction that was sent. Whatever needs its receipt waits for it."""

    def __init__(self, rpc: Rpc, call: Call, hash: str) -> None:
        self.hash = hash
        self._rpc = rpc
        self._call = call
        self._receipt: Receipt | None = None

    def __repr__(self) -> str:
        return f"<Transaction {self.hash}>"

    @property
    def mined(self) -> bool:
        if self._receipt is None:
            poll(self._rpc, [self])
        return self._receipt is not None

    @property
    def gas_used(self) -> int:
        return receipt_of(self).gas_used

    @property
    def block(self) -> int:
        return receipt_of(self).block

    def wait(self, timeout: float = WAIT_SECONDS) -> Self:
        """Wait until it is mined. If it reverted, raise the reason."""
        wait_for_all(self._rpc, [self], timeout)
        if self._receipt is not None and not self._receipt.succeeded:
            raise self._reason(self._receipt)
        return self

    def _reason(self, receipt: Receipt) -> Refused:
        """A receipt holds no revert data, so the call is tried again on the state that its block left."""
        try:
            self._rpc.request("eth_call", self._call.as_request(), hex(receipt.block))
        except RpcError as error:
            if error.revert_data:
                return self._call.explain(error.revert_data)
        return Refused(f"transaction {self.hash} failed after {receipt.gas_used:,} gas, and changed nothing; try again")


def receipt_of(transaction: Transaction) -> Receipt:
    """The receipt of a transaction that succeeded."""
    receipt = transaction.wait()._receipt
    assert receipt is not None
    return receipt


def succeeded(transaction: Transaction) -> bool:
    """Whether its receipt has been seen, and shows no revert."""
    return transaction._receipt is not None and transaction._receipt.succeeded


def forget_receipt(transaction: Transaction) -> None:
    """For a transaction that a reorg has undone."""
    transaction._receipt = None


def call_of(transaction: Transaction) -> Call:
    return transaction._call


def wait_for_all(rpc: Rpc, transactions: list[Transaction], timeout: float = WAIT_SECONDS) -> None:
    deadline = time.monotonic() + timeout
    pause = 0.001
    waiting = [transaction for transaction in transactions if transaction._receipt is None]
    while waiting:
        try:
            waiting = poll(rpc, waiting)
        except NodeError as error:
            raise maybe_mined(waiting[0], str(error)) from None
        if waiting:
            if time.monotonic() >= deadline:
                raise maybe_mined(waiting[0], f"there is no receipt after {timeout:g} seconds")
            time.sleep(pause)
            pause = min(pause * 1.5, 1)


def maybe_mined(transaction: Transaction, cause: str) -> NodeError:
    return NodeError(f"{cause}. Transaction {transaction.hash} may still be mined, so look it up before you send again")


def poll(rpc: Rpc, transactions: list[Transaction]) -> list[Transaction]:
    """Fetch the receipts that exist, and return the transactions that have none yet."""
    answers = rpc.batch([("eth_getTransactionReceipt", [transaction.hash]) for transaction in transactions])
    for transaction, raw in zip(transactions, answers, strict=True):
        # A node that is still indexing answers with an error, which means "not yet" as null does.
        if raw and not isinstance(raw, RpcError) and raw.get("blockNumber") is not None:
            transaction._receipt = Receipt.parse(raw)
    return [transaction for transaction in transactions if transaction._receipt is None]
