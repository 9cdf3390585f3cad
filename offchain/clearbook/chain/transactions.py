"""A call before it is sent, and the transaction after."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, Self

from clearbook.chain.addresses import checksummed
from clearbook.chain.rpc import Rpc
from clearbook.chain.signers import Sender
from clearbook.chain.wire import RpcError, Unavailable, to_hex, to_int
from clearbook.errors import Refused

WAIT_SECONDS = 600


class Blobs(Protocol):
    """What a transaction carries beside its data (EIP-4844)."""

    @property
    def versioned_hashes(self) -> list[bytes]: ...

    def wrap(self, signed: bytes) -> bytes:
        """The signed transaction with its blobs and their proofs, as a node takes it."""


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
    """The gas limit. Without one, the node's estimate and a margin."""
    spare_slots: int = 0
    """How much dearer the call may become before it is mined, beyond a quarter, counted in new storage slots."""
    depends_on_earlier: bool = False
    """It is sent even if it reverts when tried alone, since an earlier call of its list may change that."""
    blobs: Blobs | None = None
    row: int | None = None
    """The position in an order file of the row that the call carries out."""

    def as_request(self) -> dict[str, Any]:
        request: dict[str, Any] = {"from": self.sender.address, "data": to_hex(self.data), "value": hex(self.value)}
        if self.blobs:
            request["blobVersionedHashes"] = list(map(to_hex, self.blobs.versioned_hashes))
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


class Tracker(Protocol):
    """What sent a transaction, and sees it through."""

    def look(self) -> None: ...

    def finish(self, timeout: float) -> object: ...


class Transaction:
    """A transaction that was sent. Whatever needs its receipt waits for it.

    If it gets stuck meanwhile, it is replaced at a higher fee, and `hash` changes to that of the one that is mined.
    """

    def __init__(self, rpc: Rpc, call: Call, hash: str, tracker: Tracker) -> None:
        self.hash = hash
        self._tracker = tracker
        self._rpc = rpc
        self._call = call
        self._receipt: Receipt | None = None

    def __repr__(self) -> str:
        return f"<Transaction {self.hash}>"

    @property
    def mined(self) -> bool:
        if self._receipt is None:
            self._tracker.look()
        return self._receipt is not None

    @property
    def gas_used(self) -> int:
        return receipt_of(self).gas_used

    @property
    def block(self) -> int:
        return receipt_of(self).block

    def wait(self, timeout: float = WAIT_SECONDS) -> Self:
        """Wait until it is mined. If it reverted, raise the reason."""
        wait_for_all([self], timeout)
        if self._receipt is not None and not self._receipt.succeeded:
            raise self._reason(self._receipt)
        return self

    def _reason(self, receipt: Receipt) -> Refused:
        """A receipt holds no revert data, so the call is tried again on the state that its block left."""
        limit = self._call.gas or 0
        # Each nested call keeps back a 64th of its gas.
        is_out_of_gas = receipt.gas_used > limit * 15 // 16
        request, block = self._call.as_request(), hex(receipt.block)
        answer = self._try(request, block)
        if isinstance(answer, RpcError) and answer.revert_data:
            return self._call.explain(answer.revert_data)
        if not is_out_of_gas and not isinstance(answer, RpcError):
            # Under EIP-8037 a failure gives back the gas for new state, so the receipt can show much less.
            is_out_of_gas = isinstance(self._try(request | {"gas": hex(limit)}, block), RpcError)
        if is_out_of_gas:
            return Refused(
                f"transaction {self.hash} ran out of gas at its limit of {limit:,}, and changed nothing; "
                "the state may have changed after the estimate, so try again"
            )
        return Refused(f"transaction {self.hash} failed after {receipt.gas_used:,} gas, and changed nothing; try again")

    def _try(self, request: dict[str, Any], block: str) -> Any:
        """An outage must not hide that the transaction is known to have failed."""
        try:
            return self._rpc.attempt("eth_call", request, block)
        except Unavailable:
            return None


def receipt_of(transaction: Transaction) -> Receipt:
    """The receipt of a transaction that succeeded."""
    receipt = transaction.wait()._receipt
    assert receipt is not None
    return receipt


def succeeded(transaction: Transaction) -> bool:
    """Whether its receipt has been seen, and shows no revert."""
    return transaction._receipt is not None and transaction._receipt.succeeded


def known_receipt(transaction: Transaction) -> Receipt | None:
    return transaction._receipt


def set_receipt(transaction: Transaction, hash: str, receipt: Receipt | None) -> None:
    """None is for a transaction that a reorg has undone."""
    transaction.hash, transaction._receipt = hash, receipt


def call_of(transaction: Transaction) -> Call:
    return transaction._call


def wait_for_all(transactions: Sequence[Transaction], timeout: float = WAIT_SECONDS) -> None:
    """Wait until they are mined, whether or not they revert."""
    for transaction in transactions:
        if transaction._receipt is None:
            transaction._tracker.finish(timeout)


def read_receipts(rpc: Rpc, hashes: Sequence[str]) -> dict[str, Receipt]:
    """Those that exist, by hash."""
    answers = rpc.batch([("eth_getTransactionReceipt", [hash]) for hash in hashes])
    # A node that is still indexing answers with an error, which means "not yet" as null does.
    return {
        hash: Receipt.parse(raw)
        for hash, raw in zip(hashes, answers, strict=True)
        if raw and not isinstance(raw, RpcError) and raw.get("blockNumber") is not None
    }
