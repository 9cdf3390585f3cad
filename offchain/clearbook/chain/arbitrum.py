"""What Arbitrum charges for posting a transaction's data to L1.

ArbOS compresses the signed transaction, and counts 16 L1 gas for each byte. It converts that to L2 gas at the two
chains' prices, and takes it from the transaction's gas limit before the first instruction.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Protocol

from eth_account import Account
from eth_utils.crypto import keccak

from clearbook.chain.abi import Abi
from clearbook.chain.addresses import ZERO_ADDRESS
from clearbook.chain.rpc import Rpc, result_or_raise
from clearbook.chain.signers import sign
from clearbook.chain.wire import to_bytes, to_hex
from clearbook.toolchain.brotli import compressed_sizes

GAS_PER_BYTE = 16

BROTLI_LEVEL = 1
"""Since ArbOS 20."""

_TYPICAL_FIELDS = {"chainId": 42161, "nonce": 1000, "gas": 10**6, "maxFeePerGas": 10**8, "maxPriorityFeePerGas": 0}

_NODE_INTERFACE = "0x00000000000000000000000000000000000000C8"
"""No contract is there. A Nitro node answers calls to it by itself."""

_L1_COMPONENT = "gasEstimateL1Component"
_NODE_INTERFACE_ABI = Abi(
    [
        {
            "type": "function",
            "name": _L1_COMPONENT,
            "inputs": [{"type": "address"}, {"type": "bool"}, {"type": "bytes"}],
            "outputs": [{"type": "uint64"}, {"type": "uint256"}, {"type": "uint256"}],
        }
    ]
)


class Payload(Protocol):
    @property
    def to(self) -> str | None: ...

    @property
    def data(self) -> bytes: ...

    @property
    def value(self) -> int: ...


class Size(NamedTuple):
    """Of a signed transaction, in bytes."""

    plain: int
    compressed: int

    @property
    def l1_gas(self) -> int:
        return GAS_PER_BYTE * self.compressed


def estimate_sizes(calls: Iterable[Payload]) -> list[Size]:
    """Each call is signed with a typical nonce, limit and fee, so a real one differs by a few bytes. None is sent."""
    signer, signed = Account.from_key(keccak(b"clearbook size estimate")), []
    for call in calls:
        fields: dict[str, Any] = {**_TYPICAL_FIELDS, "value": call.value, "data": call.data}
        signed.append(sign(signer, fields | ({} if call.to is None else {"to": call.to})))
    return list(map(Size, map(len, signed), compressed_sizes(signed, BROTLI_LEVEL)))


def quote_data_gas(rpc: Rpc, calls: Sequence[Payload]) -> list[int]:
    """The L2 gas that a Nitro node would take now for each call's data."""
    encode = _NODE_INTERFACE_ABI.encode
    queries = (encode(_L1_COMPONENT, call.to or ZERO_ADDRESS, call.to is None, call.data) for call in calls)
    answers = rpc.batch([("eth_call", [{"to": _NODE_INTERFACE, "data": to_hex(each)}, "latest"]) for each in queries])
    return [_NODE_INTERFACE_ABI.decode_result(_L1_COMPONENT, to_bytes(result_or_raise(each)))[0] for each in answers]
