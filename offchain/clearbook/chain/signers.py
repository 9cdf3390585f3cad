"""Signing with an eth-account key or an Ape account, and the devnet's public keys."""

from functools import cache
from typing import Any, TypeAlias

from eth_account import Account
from eth_account.hdaccount import key_from_seed, seed_from_mnemonic
from eth_account.signers.local import LocalAccount
from eth_utils.crypto import keccak
from rlp.codec import encode_raw

from clearbook.chain.addresses import HasAddress
from clearbook.chain.curve import sign_digest
from clearbook.errors import InputError
from clearbook.toolchain.ape import require_ape

Sender: TypeAlias = HasAddress
"""An eth-account `LocalAccount`, or an Ape account."""

DEVNET_MNEMONIC = "test test test test test test test test test test test junk"
DEVNET_ACCOUNTS = 10
DEVNET_NAMES = ("alice", "bob", "carol", "dave", "erin", "frank", "grace", "heidi", "ivan", "judy")
_PUBLIC_ACCOUNTS = 20  # Hardhat hands out twice as many from the same phrase.

_derived: dict[int, LocalAccount] = {}


def devnet_accounts(count: int = DEVNET_ACCOUNTS) -> tuple[LocalAccount, ...]:
    for index in range(count):
        if index not in _derived:
            _derived[index] = Account.from_key(key_from_seed(_devnet_seed(), f"m/44'/60'/0'/0/{index}"))
    return tuple(_derived[index] for index in range(count))


def has_public_key(address: str) -> bool:
    """Whether it is one of the well-known accounts, or a later one that this process has handed out."""
    return any(account.address == address for account in devnet_accounts(max(_PUBLIC_ACCOUNTS, len(_derived))))


@cache
def _devnet_seed() -> bytes:
    return seed_from_mnemonic(DEVNET_MNEMONIC, "")


def require_signer(sender: Sender) -> Sender:
    if not hasattr(sender, "sign_transaction"):
        raise InputError("the sender must be able to sign: pass an Ape account, or eth_account.Account.from_key(key)")
    return sender


def sign(sender: Sender, fields: dict[str, Any]) -> bytes:
    """The signed transaction, ready for `eth_sendRawTransaction` unless it has blobs to be wrapped with."""
    if "blobHashes" in fields:
        return _sign_with_blobs(sender, fields)
    if isinstance(sender, LocalAccount):
        return _sign_with_key(bytes(sender.key), fields)

    require_signer(sender)
    require_ape("a sender that is not an eth-account key", otherwise="pass eth_account.Account.from_key(key)")
    from ape_ethereum.transactions import DynamicFeeTransaction, StaticFeeTransaction

    kind = StaticFeeTransaction if "gasPrice" in fields else DynamicFeeTransaction
    ape_account: Any = sender
    signed = ape_account.sign_transaction(kind.model_validate({**fields, "from": sender.address}))
    if signed is None or signed.signature is None:
        raise InputError(f"{sender.address} did not sign the transaction, so it was not sent")
    return bytes(signed.serialize_transaction())


def _sign_with_key(key: bytes, fields: dict[str, Any]) -> bytes:
    """The same bytes as eth-account gives, several times as fast: it spends most of its time checking the fields."""
    action = [fields["gas"], bytes.fromhex(fields.get("to", "")[2:]), fields["value"], fields["data"]]
    if "gasPrice" in fields:  # EIP-155
        prefix, body = b"", [fields["nonce"], fields["gasPrice"], *action]
        unsigned, first_v = [*body, fields["chainId"], 0, 0], 35 + 2 * fields["chainId"]
    else:  # EIP-1559
        fees = [fields["maxPriorityFeePerGas"], fields["maxFeePerGas"]]
        prefix, body = b"\x02", [fields["chainId"], fields["nonce"], *fees, *action, []]
        unsigned, first_v = body, 0
    parity, r, s = _sign_digest(key, keccak(prefix + _rlp(unsigned)))
    return prefix + _rlp([*body, first_v + parity, r, s])


def _sign_with_blobs(sender: Sender, fields: dict[str, Any]) -> bytes:
    """EIP-4844. Ape signs such a transaction only as a bare digest."""
    prefix, names = b"\x03", ("chainId", "nonce", "maxPriorityFeePerGas", "maxFeePerGas", "gas")
    body: list[Any] = [fields[name] for name in names]
    body += [bytes.fromhex(fields["to"][2:]), fields["value"], fields["data"], []]
    body += [fields["maxFeePerBlobGas"], fields["blobHashes"]]
    digest = keccak(prefix + _rlp(body))
    if isinstance(sender, LocalAccount):
        return prefix + _rlp([*body, *_sign_digest(bytes(sender.key), digest)])
    ape_account: Any = sender
    try:
        signature = ape_account.sign_raw_msghash(digest)
    except (AttributeError, NotImplementedError):
        signature = None
    if signature is None:
        raise InputError(f"{sender.address} did not sign the blob transaction; use another account, or calldata")
    return prefix + _rlp([*body, signature.v - 27, int.from_bytes(signature.r), int.from_bytes(signature.s)])


def _sign_digest(key: bytes, digest: bytes) -> tuple[int, int, int]:
    """The parity, r and s."""
    signature = sign_digest(key, digest)
    return signature[64], int.from_bytes(signature[:32]), int.from_bytes(signature[32:64])


def _rlp(items: list[Any]) -> bytes:
    """`rlp.encode` spends two thirds of its time on working out the items' types."""
    return bytes(encode_raw([n.to_bytes((n.bit_length() + 7) // 8) if isinstance(n, int) else n for n in items]))
