"""Transactions that carry blobs (EIP-4844), with the cell proofs that nodes ask for since Osaka (EIP-7594)."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import ckzg
import rlp
from eth_account.signers.local import LocalAccount

from clearbook.chain.node import Node, already_known, explain_rpc_error
from clearbook.chain.signers import Sender
from clearbook.chain.transactions import Call, Transaction, maybe_mined
from clearbook.chain.wire import RpcError, to_bytes, to_hex, to_int
from clearbook.errors import InputError, NodeError
from clearbook_rollup.l1 import kzg
from clearbook_rollup.wire import blobs
from clearbook_rollup.wire.hashing import keccak

MAX_BLOBS = 6
"""In one transaction."""

GAS_PER_BLOB = 2**17

_TYPE, _WRAPPER_VERSION = b"\x03", 1
_BEFORE_CELL_PROOFS = ("cancun", "prague")


@dataclass(frozen=True)
class Sidecar:
    """A transaction's blobs. Their proofs are slow to make, so keep this to send them again."""

    blobs: tuple[bytes, ...] = field(repr=False)

    @classmethod
    def of(cls, messages: Sequence[bytes]) -> "Sidecar":
        if not 1 <= len(messages) <= MAX_BLOBS:
            raise InputError(f"a transaction carries 1 to {MAX_BLOBS} blobs, not {len(messages)}")
        return cls(tuple(map(blobs.pack, messages)))

    @cached_property
    def commitments(self) -> list[bytes]:
        return kzg.commitments(self.blobs)

    @cached_property
    def versioned_hashes(self) -> list[bytes]:
        return list(map(kzg.versioned_hash, self.commitments))

    @cached_property
    def cell_proofs(self) -> list[bytes]:
        """128 for each blob, in one list."""
        return kzg.cell_proofs(self.blobs)

    @cached_property
    def blob_proofs(self) -> list[bytes]:
        """One for each blob, as before Osaka."""
        pairs = zip(self.blobs, self.commitments, strict=True)
        return [ckzg.compute_blob_kzg_proof(blob, commitment, blobs.trusted_setup()) for blob, commitment in pairs]


@dataclass(frozen=True, slots=True, kw_only=True)
class _BlobCall(Call):
    """Tried out with its blobs' hashes, so that a revert gives its true reason."""

    versioned_hashes: list[bytes]

    def as_request(self) -> dict[str, Any]:
        return {**Call.as_request(self), "blobVersionedHashes": list(map(to_hex, self.versioned_hashes))}


def blob_base_fee(node: Node) -> int | None:
    """Wei for a unit of blob gas, or None on a chain that takes no blobs."""
    if node.is_nitro or node.block("latest").get("excessBlobGas") is None:
        return None
    fee = node.rpc.attempt("eth_blobBaseFee")
    return None if isinstance(fee, RpcError) else to_int(fee)


def send_with_blobs(
    node: Node, call: Call, sidecar: Sidecar, *, nonce: int | None, fee_factor: int, max_fee: int | None
) -> Transaction:
    """`call` has its gas limit. `RollupContract.send_blobs` explains the rest."""
    assert call.to is not None
    node.check_senders([call.sender])
    if blob_base_fee(node) is None:
        raise InputError(f"chain {node.chain_id} takes no blobs; post as calldata")
    hashes = sidecar.versioned_hashes
    call = _BlobCall(**{each.name: getattr(call, each.name) for each in fields(Call)}, versioned_hashes=hashes)
    if node.hardfork() in _BEFORE_CELL_PROOFS:
        wrapper: list[Any] = [sidecar.blobs, sidecar.commitments, sidecar.blob_proofs]
    else:
        wrapper = [_WRAPPER_VERSION, sidecar.blobs, sidecar.commitments, sidecar.cell_proofs]

    # The proofs took a while, so whatever depends on the time comes after them.
    trial = node.rpc.attempt("eth_call", call.as_request(), "pending")
    if isinstance(trial, RpcError) and trial.revert_data:
        raise call.explain(trial.revert_data)
    with node.nonce_lock:
        if nonce is None:
            nonce = to_int(node.rpc.request("eth_getTransactionCount", call.sender.address, "pending"))
        signed = _signed(node, call, nonce, _fees(node, fee_factor, max_fee))
        transaction = Transaction(node.rpc, call, to_hex(keccak(_TYPE, rlp.encode(signed))))
        try:
            answer = node.rpc.attempt("eth_sendRawTransaction", to_hex(_TYPE + rlp.encode([signed, *wrapper])))
        except NodeError as error:
            raise maybe_mined(transaction, str(error)) from None
    if isinstance(answer, RpcError) and not already_known(answer):
        raise explain_rpc_error(call, answer)
    node.record([transaction])
    return transaction


def _fees(node: Node, factor: int, max_fee: int | None) -> tuple[int, int, int]:
    """The tip, the most for a unit of gas, and the most for one of blob gas."""
    # A blob transaction is replaced only at twice its fees, so it starts with more room than others do.
    fees = node.fees(headroom=4)
    if "maxFeePerGas" not in fees:
        raise NodeError("the node suggests no priority fee, which a blob transaction needs; post as calldata")
    most = factor * fees["maxFeePerGas"] if max_fee is None else min(factor * fees["maxFeePerGas"], max_fee)
    return min(factor * fees["maxPriorityFeePerGas"], most), most, 4 * factor * (blob_base_fee(node) or 1)


def _signed(node: Node, call: _BlobCall, nonce: int, fees: tuple[int, int, int]) -> list[Any]:
    tip, most, for_blobs = fees
    action = to_bytes(call.to or ""), call.value, call.data
    body = [node.chain_id, nonce, tip, most, call.gas, *action, [], for_blobs, call.versioned_hashes]
    return [*body, *_signature(call.sender, keccak(_TYPE, rlp.encode(body)))]


def _signature(sender: Sender, digest: bytes) -> tuple[int, int, int]:
    """The parity, r and s."""
    if isinstance(sender, LocalAccount):
        signed = sender.unsafe_sign_hash(digest)  # type: ignore[arg-type]
        return signed.v - 27, signed.r, signed.s
    ape_account: Any = sender
    try:
        signature = ape_account.sign_raw_msghash(digest)
    except (AttributeError, NotImplementedError):
        signature = None
    if signature is None:
        raise InputError(f"{sender.address} did not sign the blob transaction; use another account, or calldata")
    return signature.v - 27, int.from_bytes(signature.r), int.from_bytes(signature.s)
