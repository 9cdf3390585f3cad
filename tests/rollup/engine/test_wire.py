"""The bytes that go on L1, and the signatures on them."""

from dataclasses import replace
from fractions import Fraction

import pytest
from eth_account import Account
from hypothesis import given
from hypothesis import strategies as st

from clearbook.errors import InputError, OffGrid
from clearbook_rollup.wire import blobs, limits
from clearbook_rollup.wire.messages import MAX_MESSAGE_BYTES, Kind, Message, bundle
from clearbook_rollup.wire.parameters import MAX_AMOUNT
from clearbook_rollup.wire.signing import compact, recover, sign, typed_data
from clearbook_rollup.wire.solutions import Solution, Trade, Valuation
from clearbook_rollup.wire.transactions import Cancel, CreateAccount, Offer, Pay, Withdraw, decode
from support.rollup_blocks import KEYS, OWNERS, parameters_for

PARAMETERS = parameters_for(3)
OFFER = Offer(2**40 - 1, 2**32 - 1, 0, 2, 2_219_900, MAX_AMOUNT)
SIGNED_BYTES = {
    CreateAccount(1, 2): 74,
    OFFER: 87,
    Cancel(9, 2, 0, 2, 2_219_900, 1, 8): 88,
    Pay(3, 4, 1, 5, OWNERS[1]): 103,
    Withdraw(3, 4, 1, 5): 83,
}


@pytest.mark.parametrize("transaction", SIGNED_BYTES, ids=lambda each: type(each).__name__)
def test_a_wallet_that_signs_the_typed_data_makes_the_same_bytes(transaction):
    wallet = Account.sign_typed_data(KEYS[0].secret, full_message=typed_data(PARAMETERS, transaction))
    signature = compact(wallet.r.to_bytes(32), wallet.s.to_bytes(32), wallet.v - 27)
    signed = sign(PARAMETERS, transaction, KEYS[0])
    assert signed == transaction.encode() + signature
    assert len(signed) == SIGNED_BYTES[transaction]
    assert decode(signed) == transaction
    assert recover(PARAMETERS, transaction, signature) == bytes.fromhex(Account.from_key(KEYS[0].secret).address[2:])


def test_an_offer_is_its_fields_in_order():
    assert Offer(1, 2, 3, 4, 2_219_900, 5).encode().hex() == "02000000000100000002030421df7c0000000000000005"


def test_a_signature_holds_for_one_chain_one_rollup_and_one_last_epoch():
    signature = sign(PARAMETERS, OFFER, KEYS[0])[-64:]
    assert recover(PARAMETERS, OFFER, signature) == OWNERS[0]
    assert recover(replace(PARAMETERS, chain_id=1), OFFER, signature) != OWNERS[0]
    assert recover(replace(PARAMETERS, address=b"\x43" * 20), OFFER, signature) != OWNERS[0]
    assert recover(PARAMETERS, replace(OFFER, last_epoch=7), signature) != OWNERS[0]
    assert recover(PARAMETERS, OFFER, bytes(64)) is None


@pytest.mark.parametrize(("field", "value"), [("sequence", 2**40), ("amount", -1), ("token", 256), ("to", b"short")])
def test_a_field_that_does_not_fit_is_named(field, value):
    with pytest.raises(InputError, match=f"transaction's {field} must fit"):
        replace(Pay(1, 1, 0, 1, OWNERS[0]), **{field: value}).encode()


@given(st.integers(10**4, 10**30), st.integers(11, 24))
def test_a_limit_rounds_up_to_the_next_code_and_codes_sort_as_prices(digits, places):
    price = Fraction(digits, 10**places)
    code = limits.rounded_up(price)
    below = limits.rounded_down(limits.scaled(code) - 1)
    assert limits.is_valid(code)
    assert below < code
    assert limits.price(below) < price <= limits.price(code)


def test_a_limit_that_rounds_into_the_next_decade_or_off_the_grid():
    assert limits.price(limits.rounded_up(Fraction("9.99991"))) == 10
    for price in Fraction(1, 10**20 + 1), Fraction(10**20):
        with pytest.raises(OffGrid, match="from 1e-20 to under 1e20"):
            limits.rounded_up(price)


def test_a_solution_survives_the_wire_and_any_cut_spoils_it():
    valuations = Valuation(10**11, -32768, 0), Valuation(10**12 - 1, 32767, 255)
    solution = Solution(valuations, (Trade(0, 1, MAX_AMOUNT, True), Trade(1, 0, 1), Trade(1, 63, 5, in_purchases=True)))
    data = solution.encode()
    assert Solution.decode(data + b"ignored", 2) == solution
    assert {Solution.decode(data[:end], 2) for end in range(len(data))} == {None}


def test_records_are_bundled_whole_and_a_full_message_fits_a_blob():
    records = [n.to_bytes(87) for n in range(1, 3001)]
    parts = list(bundle(records))
    assert [len(part) // 87 for part in parts] == [1459, 1459, 82]
    assert b"".join(parts) == b"".join(records)
    full = b"\xff" * MAX_MESSAGE_BYTES
    assert blobs.unpack(blobs.pack(full)) == full
    with pytest.raises(InputError, match="at most 126,976 bytes"):
        Message(Kind.SIGNED, OWNERS[0], full + b"\0")
