"""A signed message: its EIP-712 types, its signature and its JSON."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from clearbook.chain.addresses import address_of
from clearbook.chain.typed_data import DOMAIN_FIELDS, Domain, Fields, TypedData, Value, fields_as_json, fields_of
from clearbook.errors import InputError
from clearbook.quoting import quoted

NAME, VERSION = "Clearbook", "1"
FORMAT = 1
"""The version of a message's JSON, and of the exported types."""
MAX_SIGNATURE_BYTES = 4096

ENVELOPE = fields_of("address owner,uint64 nonce,uint64 expiry,address relay,address feeToken,uint256 fee")
_SHARED_KINDS = {
    "Cancel": fields_of("uint256 order"),
    "Deposit": fields_of("address token,uint256 amount"),
    "Withdrawal": fields_of("address token,uint256 amount,address to"),
}
_KEYS = {"format", "kind", "chain_id", "market", "message", "signature", "permit"}
_INTEGER = re.compile(r"-?[0-9]{1,78}")
_BYTES = re.compile(r"0x(?:[0-9a-fA-F]{2})*")
_MAX_TEXT = 32


@dataclass(frozen=True, kw_only=True)
class Message:
    """What an owner signs, for a relay to send. Amounts are in atoms, as the wallet shows them."""

    kind: str
    """Order, Cancel, Deposit or Withdrawal."""
    chain_id: int
    market: str
    fields: Mapping[str, int | str] = field(hash=False)
    """The kind's own fields, by their EIP-712 names."""
    owner: str
    nonce: int
    expiry: int
    """The last time at which it works."""
    relay: str
    """The only account that may send it. The zero address lets any."""
    fee_token: str
    fee: int
    signature: bytes = field(default=b"", repr=False)
    permit: bytes = field(default=b"", repr=False)
    """For a deposit, the signature of its ERC-2612 permit, if it needs one."""
    _own_fields: Fields = field(repr=False)

    @property
    def digest(self) -> str:
        """The EIP-712 hash, which names the message in the market's events."""
        return "0x" + self._typed.digest.hex()

    def typed_data(self) -> dict[str, Any]:
        """What a wallet signs, as JSON for `eth_signTypedData_v4`."""
        return self._typed.to_json()

    def with_signature(self, signature: bytes | str, permit: bytes | str | None = None) -> Self:
        """Attach what a wallet returned, as bytes or in hexadecimal. An ERC-1271 account's may have any form."""
        given, permitted = _bytes(signature, "signature"), _bytes(permit or b"", "permit")
        if permitted and (self.kind != "Deposit" or len(permitted) != 65):
            raise InputError("a permit is a signature of 65 bytes, and only a deposit takes one")
        # Some wallets end a key's signature in 0 or 1. To a contract account that byte may mean something else.
        if (standard := _with_standard_v(given)) != given and self._typed.signer(standard) == self.owner:
            given = standard
        return replace(self, signature=given, permit=_with_standard_v(permitted))

    def to_json(self) -> dict[str, Any]:
        """To store or to send to a relay. A market's `signed.parse` reads it back."""
        return {
            "format": FORMAT,
            "kind": self.kind,
            "chain_id": self.chain_id,
            "market": self.market,
            "message": self.typed_data()["message"],
            "signature": "0x" + self.signature.hex(),
            "permit": "0x" + self.permit.hex(),
        }

    @cached_property
    def _signer(self) -> str | None:
        return self._typed.signer(self.signature)

    @cached_property
    def _typed(self) -> TypedData:
        values: dict[str, Any] = {**self.fields, **dict(zip(dict(ENVELOPE), envelope_of(self), strict=True))}
        domain = Domain(NAME, VERSION, self.chain_id, self.market)
        return TypedData(domain, self.kind, self._own_fields + ENVELOPE, values)


def typed(message: Message) -> TypedData:
    return message._typed


def envelope_of(message: Message) -> tuple[str, int, int, str, str, int]:
    """As the contracts take it."""
    return message.owner, message.nonce, message.expiry, message.relay, message.fee_token, message.fee


def is_signed_by_key(message: Message) -> bool:
    """If not, the contract asks the owner's code."""
    return message._signer == message.owner


def kinds_with(order_fields: Fields) -> dict[str, Fields]:
    """Each kind's own fields, on a venue whose orders have these."""
    return {"Order": order_fields, **_SHARED_KINDS}


def exported_types(order_fields: Fields) -> dict[str, Any]:
    """A front end adds `chainId` and `verifyingContract` to the domain."""
    types = {kind: fields_as_json(own + ENVELOPE) for kind, own in kinds_with(order_fields).items()}
    domain = {"name": NAME, "version": VERSION}
    return {"format": FORMAT, "domain": domain, "types": {"EIP712Domain": fields_as_json(DOMAIN_FIELDS), **types}}


def build(kind: str, own: Fields, chain_id: int, market: str, given: object) -> Message:
    """An unsigned message from the values of its fields, each of which must fit its type."""
    names = dict(own + ENVELOPE)
    if not isinstance(given, Mapping) or given.keys() != names.keys():
        raise InputError(f"a message of kind {kind} has exactly these fields: {', '.join(names)}")
    values: dict[str, Any] = {name: _value(name, each, given[name]) for name, each in names.items()}
    return Message(
        kind=kind,
        chain_id=chain_id,
        market=market,
        fields={name: values[name] for name, _ in own},
        owner=values["owner"],
        nonce=values["nonce"],
        expiry=values["expiry"],
        relay=values["relay"],
        fee_token=values["feeToken"],
        fee=values["fee"],
        _own_fields=own,
    )


def from_json(document: object, kinds: Mapping[str, Fields]) -> Message:
    if not isinstance(document, Mapping) or "format" not in document:
        raise InputError("that is not a signed message; give the JSON object that `to_json` makes")
    if _value("format", "uint32", document["format"]) != FORMAT:
        raise InputError(f"the message has format {document['format']}, and this release reads {FORMAT}; upgrade")
    if not _KEYS - {"signature", "permit"} <= document.keys() <= _KEYS:
        raise InputError(f"a signed message has these keys: {', '.join(sorted(_KEYS))}")
    if not isinstance(kind := document["kind"], str) or kind not in kinds:
        raise InputError(f"a message's kind is one of {', '.join(kinds)}")
    chain_id, market = (
        _value("chain_id", "uint256", document["chain_id"]),
        _value("market", "address", document["market"]),
    )
    message = build(kind, kinds[kind], int(chain_id), str(market), document["message"])
    return message.with_signature(document.get("signature", b""), document.get("permit"))


def _value(name: str, kind: str, value: object) -> Value:
    if kind == "address":
        try:
            return address_of(value if isinstance(value, str) else "")
        except InputError as error:
            raise InputError(f"`{name}`: {error}") from None
    if kind == "string":
        if not (isinstance(value, str) and len(value) <= _MAX_TEXT and value.isprintable()):
            raise InputError(f"`{name}` must be text of at most {_MAX_TEXT} characters")
        return value
    bits = int(kind.rpartition("int")[2])
    lowest = 0 if kind.startswith("u") else -(2 ** (bits - 1))
    number = int(value) if isinstance(value, str) and _INTEGER.fullmatch(value) else value
    if type(number) is not int or not lowest <= number < lowest + 2**bits:
        raise InputError(f"`{name}` must be a whole number that fits {kind}, not {quoted(value)}")
    return number


def _bytes(value: object, name: str) -> bytes:
    if isinstance(value, str) and len(value) <= 2 + 2 * MAX_SIGNATURE_BYTES and _BYTES.fullmatch(value):
        return bytes.fromhex(value[2:])
    if isinstance(value, bytes) and len(value) <= MAX_SIGNATURE_BYTES:
        return bytes(value)
    raise InputError(f"a {name} is 0x and pairs of hexadecimal digits, for at most {MAX_SIGNATURE_BYTES:,} bytes")


def _with_standard_v(signature: bytes) -> bytes:
    return signature[:64] + bytes([signature[64] + 27]) if len(signature) == 65 and signature[64] < 2 else signature
