from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from clearbook.errors import InputError
from clearbook.files.notation import Notation


def read(text, *neighbours):
    return Notation([text, *neighbours]).positive(text, "price")


@pytest.mark.parametrize(
    ("value", "spellings"),
    [
        ("1000", ["1000", "+1000", "1e3", "1E+03", "1,0E+03", "1 000", "1_000", "1,000.00", "1.000,00"]),
        ("1234.5", ["1234,5", "1,234.5", "1.234,5", "1\u00a0234,5", "1\u202f234.5", "1'234.5", "1\u2019234.50"]),
        ("1234567", ["1,234,567", "1.234.567", "1,234567E+06"]),
        ("0.125", ["0,125", "0.125", ",125", ".125", "125e-3"]),
        ("1234.567", ["1234,567", "1234.567"]),
        ("1.234", ["1.234", "1,2340"]),
        ("123456789012345678.123456789012345678", ["123.456.789.012.345.678,123456789012345678"]),
    ],
)
def test_spellings(value, spellings):
    assert {text: read(text) for text in spellings} == dict.fromkeys(spellings, Decimal(value))


@pytest.mark.parametrize("neighbour", ["5", "2.5", "2,500", "1 234"])
def test_a_comma_before_three_digits_is_ambiguous(neighbour):
    with pytest.raises(InputError, match=r"^price 1,234 is ambiguous; write 1234 or 1\.234$"):
        read("1,234", neighbour)


@pytest.mark.parametrize(
    ("text", "neighbour", "value"),
    [
        ("1,005", "1,5", "1.005"),
        ("1,005", "0,125", "1.005"),
        ("1,005", "2.010,5", "1.005"),
        ("1,005", "2 010,5", "1.005"),
        ("1,005", "2,010.5", "1005"),
        ("1,005", "1,234,567", "1005"),
        ("1.005", "2.010,5", "1005"),
        ("1.005", "1.234.567", "1005"),
    ],
)
def test_another_use_of_the_same_mark_settles_the_doubt(text, neighbour, value):
    assert read(text, neighbour) == Decimal(value)


@pytest.mark.parametrize("neighbour", ["1,5", "0,125"])
def test_a_point_is_ambiguous_beside_decimal_commas(neighbour):
    with pytest.raises(InputError, match=r"write 1234 or 1,2340$"):
        read("1.234", neighbour)


@pytest.mark.parametrize("text", ["1.234", "1,234"])
@pytest.mark.parametrize("neighbours", [("1,5", "2.5"), ("1,5", "1,234,567"), ("1.234,5", "1,234.5")])
def test_mixed_conventions_settle_nothing(text, neighbours):
    with pytest.raises(InputError, match=r"write 1234 or 1,2340$"):
        read(text, *neighbours)


@pytest.mark.parametrize("text", ["2.010", "2,010"])
def test_between_semicolons_either_mark_alone_is_ambiguous(text):
    with pytest.raises(InputError, match=f"in a file with semicolons; write 2010 or {text}0$"):
        Notation([text, "5"], separator=";").positive(text, "price")
    assert Notation([text, f"0{text[1]}5"], separator=";").positive(text, "price") == Decimal("2.01")


@pytest.mark.parametrize("neighbour", ["1,234.5", "1,234,567", "1,234", "1 234", "a,b"])
def test_other_commas_leave_a_point_plain(neighbour):
    assert read("1.234", neighbour) == Decimal("1.234")


@pytest.mark.parametrize(
    "text",
    ["1,2,3", "1.2.3", "12,34.5", "1,234,5", "1 5", "1,234 567", ",", "NaN", "inf", "$5", "5%", "0x10", "\uff15"],
)
def test_what_is_not_a_number(text):
    with pytest.raises(InputError, match="is not a number"):
        read(text)


@pytest.mark.parametrize("text", ["0", "0,0", "-5", "-1,5", "-1,234.5"])
def test_a_number_is_above_zero(text):
    with pytest.raises(InputError, match="greater than zero"):
        read(text)


@settings(derandomize=True, deadline=None)
@given(st.integers(1, 10**12), st.integers(0, 4), st.sampled_from(["", ",", ".", " ", "'"]), st.sampled_from(".,"))
def test_a_number_is_read_right_or_called_ambiguous(digits, places, group, mark):
    value = Decimal(digits).scaleb(-places)
    text = f"{value:,f}".translate({ord(","): group if group != mark else "", ord("."): mark})
    try:
        outcome = read(text, f"0{mark}5")
    except InputError as error:
        outcome = str(error)
    assert outcome == value or ("ambiguous" in outcome and text[-4] in ".," and len(text) <= 7)
