"""Signing a transaction of the rollup with an eth-account key or an Ape account."""

from collections.abc import Iterable
from typing import Any

from eth_account.messages import encode_typed_data
from eth_account.signers.local import LocalAccount

from clearbook.chain.curve import parse_private_key
from clearbook.chain.signers import Sender
from clearbook.errors import InputError
from clearbook_rollup.wire.parameters import Parameters
from clearbook_rollup.wire.signing import compact, sign, typed_data
from clearbook_rollup.wire.transactions import Transaction


def sign_all(parameters: Parameters, transactions: Iterable[Transaction], sender: Sender) -> list[bytes]:
    if isinstance(sender, LocalAccount):
        key = parse_private_key(bytes(sender.key))
        return [sign(parameters, each, key) for each in transactions]
    return [_sign_with_ape(parameters, each, sender) for each in transactions]


def _sign_with_ape(parameters: Parameters, transaction: Transaction, account: Any) -> bytes:
    signature = account.sign_message(encode_typed_data(full_message=typed_data(parameters, transaction)))
    if signature is None:
        raise InputError(f"{account.address} did not sign the transaction, so it was not sent")
    r, s = (bytes(part).rjust(32, b"\0") for part in (signature.r, signature.s))
    return transaction.encode() + compact(r, s, signature.v % 27)
