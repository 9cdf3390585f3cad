from decimal import Decimal

import pytest

from clearbook.errors import InputError
from clearbook.venues.screen.typed import read_number

READINGS = {
    "1,5": "1.5",
    " 1.5 ": "1.5",
    ",5": "0.5",
    "2.": "2",
    "0,125": "0.125",
    "1234,567": "1234.567",
    "1.250": "1.25",
    "1 234,5": "1234.5",
    "12\u202f345.678": "12345.678",
    "1,234.5": "1234.5",
    "1.234,567": "1234.567",
    "1,234,567": "1234567",
    "1.234.567": "1234567",
    "1.000000000000000001": "1.000000000000000001",
}


@pytest.mark.parametrize("typed", READINGS)
def test_a_number_is_read_as_its_writer_meant(typed):
    assert read_number(typed, "amount") == Decimal(READINGS[typed])


@pytest.mark.parametrize(
    "typed", ["1,250", "", "0", "-1", "1e3", "1,2,3", "1 2", "12,34.5", "1.5 ETH", "\u0663", "9" * 999]
)
def test_what_is_doubtful_is_refused(typed):
    with pytest.raises(InputError, match="the amount"):
        read_number(typed, "amount")
