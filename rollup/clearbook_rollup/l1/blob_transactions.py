"""The blobs of a transaction (EIP-4844), with the cell proofs that nodes ask for since Osaka (EIP-7594)."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import ckzg
import rlp

from clearbook.chain.node import Node
from clearbook.chain.sending.fees import blob_base_fee
from clearbook.errors import InputError
from clearbook_rollup.l1 import kzg
from clearbook_rollup.wire import blobs

MAX_BLOBS = 6
"""In one transaction."""

GAS_PER_BLOB = 2**17

_WRAPPER_VERSION = 1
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


@dataclass(frozen=True)
class ProvenBlobs:
    """For `Call.blobs`."""

    versioned_hashes: list[bytes]
    wrapper: list[Any] = field(repr=False)

    def wrap(self, signed: bytes) -> bytes:
        return signed[:1] + bytes(rlp.encode([rlp.decode(signed[1:]), *self.wrapper]))


def blobs_for(node: Node, sidecar: Sidecar) -> ProvenBlobs:
    """The blobs with the kind of proof that the node asks for. This is slow, so it comes before any estimate."""
    if blob_base_fee(node) is None:
        raise InputError(f"chain {node.chain_id} takes no blobs; post as calldata")
    if node.hardfork() in _BEFORE_CELL_PROOFS:
        wrapper: list[Any] = [sidecar.blobs, sidecar.commitments, sidecar.blob_proofs]
    else:
        wrapper = [_WRAPPER_VERSION, sidecar.blobs, sidecar.commitments, sidecar.cell_proofs]
    return ProvenBlobs(sidecar.versioned_hashes, wrapper)
