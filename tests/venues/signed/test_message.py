import json

import pytest
from eth_account import Account
from eth_account.messages import encode_typed_data

import clearbook
from clearbook.chain.typed_data import fields_of
from clearbook.venues.signed.message import build, exported_types, from_json, is_signed_by_key, kinds_with

KEY = Account.from_key(b"key".rjust(32))
MARKET, TOKEN = "0x" + "1" * 40, "0x" + "2" * 40
ORDER = fields_of("string side,uint256 amount,int8 exponent")
ENVELOPE = {"owner": KEY.address, "nonce": 3, "expiry": 2**64 - 1, "relay": MARKET, "feeToken": TOKEN, "fee": 10**30}
MESSAGE = build("Order", ORDER, 31337, MARKET, {"side": "buy", "amount": 2**256 - 1, "exponent": -128, **ENVELOPE})
IN_WALLET = KEY.sign_message(encode_typed_data(full_message=json.loads(json.dumps(MESSAGE.typed_data()))))
SIGNED = MESSAGE.with_signature("0x" + bytes(IN_WALLET.signature).hex())


def test_a_wallet_signs_the_same_digest():
    assert MESSAGE.digest == "0x" + bytes(IN_WALLET.message_hash).hex()
    assert is_signed_by_key(SIGNED)
    assert not is_signed_by_key(MESSAGE)
    assert not is_signed_by_key(MESSAGE.with_signature(bytes(64) + b"\x1b"))


def test_the_exported_types_are_those_that_are_signed():
    exported, signed = exported_types(ORDER), MESSAGE.typed_data()
    assert signed["types"].items() <= exported["types"].items()
    assert signed["domain"] == exported["domain"] | {"chainId": 31337, "verifyingContract": MARKET}


def test_a_last_byte_of_0_or_1_is_mended_only_in_a_keys_signature():
    assert MESSAGE.with_signature(SIGNED.signature[:64] + bytes([SIGNED.signature[64] - 27])) == SIGNED
    of_a_contract = bytes(range(64)) + b"\x01"
    assert MESSAGE.with_signature(of_a_contract).signature == of_a_contract


def test_json_gives_the_message_back():
    assert from_json(json.loads(json.dumps(SIGNED.to_json())), kinds_with(ORDER)) == SIGNED


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"format": 2}, "upgrade"),
        ({"kind": ["Order"]}, "kind is one of"),
        ({"kind": "Cancel"}, "exactly these fields"),
        ({"extra": 1}, "has these keys"),
        ({"market": 5}, "`market`: that is not an address"),
        ({"signature": "0x123"}, "pairs of hexadecimal digits"),
        ({"signature": "0x" + "00" * 4097}, "at most 4,096 bytes"),
        ({"permit": "0x" + "00" * 65}, "only a deposit"),
        *(({"nonce": bad}, "`nonce` must be a whole number") for bad in (-1, 2**64, True, 1.0, "1e3", "0x1", "\u0661")),
        ({"exponent": 128}, "fits int8"),
        ({"side": "\ud800"}, "must be text"),
    ],
)
def test_json_that_is_wrong_is_refused(changes, words):
    document = SIGNED.to_json()
    (document["message"] if changes.keys() <= document["message"].keys() else document).update(changes)
    with pytest.raises(clearbook.InputError, match=words):
        from_json(document, kinds_with(ORDER))
