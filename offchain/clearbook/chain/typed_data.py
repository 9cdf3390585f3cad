"""EIP-712 for structs of plain values: their hash, their JSON for a wallet, signing and recovery."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import Any, TypeAlias

from eth_account.messages import encode_typed_data
from eth_account.signers.local import LocalAccount
from eth_utils.crypto import keccak

from clearbook.chain.addresses import checksummed
from clearbook.chain.curve import recover_public_key, sign_digest
from clearbook.chain.signers import Sender
from clearbook.errors import InputError

Fields: TypeAlias = tuple[tuple[str, str], ...]
"""A struct's names and types, in order. A type is `address`, `string` or an integer's."""

Value: TypeAlias = int | str

DOMAIN_FIELDS: Fields = (
    ("name", "string"),
    ("version", "string"),
    ("chainId", "uint256"),
    ("verifyingContract", "address"),
)

_FIRST_V = 27


def fields_of(declaration: str) -> Fields:
    """From Solidity's way to write them, such as "address to,uint256 amount"."""
    return tuple((name, kind) for kind, name in map(str.split, declaration.split(",")))


def fields_as_json(fields: Fields) -> list[dict[str, str]]:
    return [{"name": name, "type": kind} for name, kind in fields]


@dataclass(frozen=True, slots=True)
class Domain:
    name: str
    version: str
    chain_id: int
    contract: str

    def values(self) -> dict[str, Value]:
        names = (name for name, _ in DOMAIN_FIELDS)
        return dict(zip(names, (self.name, self.version, self.chain_id, self.contract), strict=True))


@dataclass(frozen=True)
class TypedData:
    domain: Domain
    kind: str
    fields: Fields
    values: Mapping[str, Value]

    @cached_property
    def digest(self) -> bytes:
        return keccak(b"\x19\x01" + separator(self.domain) + _hash_struct(self.kind, self.fields, self.values))

    def to_json(self) -> dict[str, Any]:
        """As `eth_signTypedData_v4` takes it. Numbers are text, since JavaScript would round the large ones."""
        return {
            "types": {"EIP712Domain": fields_as_json(DOMAIN_FIELDS), self.kind: fields_as_json(self.fields)},
            "primaryType": self.kind,
            "domain": self.domain.values(),
            "message": {name: str(self.values[name]) for name, _ in self.fields},
        }

    def sign(self, sender: Sender) -> bytes:
        """The 65 bytes r, s and v."""
        if isinstance(sender, LocalAccount):
            signed = sign_digest(bytes(sender.key), self.digest)
            return signed[:64] + bytes([_FIRST_V + signed[64]])
        ape_account: Any = sender
        signature = ape_account.sign_message(encode_typed_data(full_message=self.to_json()))
        if signature is None:
            raise InputError(f"{sender.address} did not sign the message")
        r, s = (bytes(part).rjust(32, b"\0") for part in (signature.r, signature.s))
        return r + s + bytes([_FIRST_V + signature.v % _FIRST_V])

    def signer(self, signature: bytes) -> str | None:
        """The address that `ecrecover` would give, or None."""
        if len(signature) != 65 or signature[64] - _FIRST_V not in (0, 1):
            return None
        recoverable = signature[:64] + bytes([signature[64] - _FIRST_V])
        key = recover_public_key(recoverable, self.digest)
        return None if key is None else checksummed("0x" + keccak(key)[12:].hex())


@lru_cache(maxsize=256)
def separator(domain: Domain) -> bytes:
    return _hash_struct("EIP712Domain", DOMAIN_FIELDS, domain.values())


def _hash_struct(kind: str, fields: Fields, values: Mapping[str, Value]) -> bytes:
    return keccak(_type_hash(kind, fields) + b"".join(_word(each, values[name]) for name, each in fields))


@cache
def _type_hash(kind: str, fields: Fields) -> bytes:
    return keccak(text=f"{kind}({','.join(f'{each} {name}' for name, each in fields)})")


def _word(kind: str, value: Value) -> bytes:
    if isinstance(value, int):
        return value.to_bytes(32, signed=value < 0)
    return keccak(text=value) if kind == "string" else int(value, 16).to_bytes(32)
