"""Numbers as people type them into a form, and as sentences show them."""

import re
from decimal import Context, Decimal
from fractions import Fraction

from clearbook.errors import InputError
from clearbook.orders.amounts import plain, to_positive
from clearbook.quoting import quoted
from clearbook.venues.screen.documents import Fields

_SPACED = re.compile(r"\d{1,3}(?:[ '\u00a0\u2009\u202f\u2019]\d{3})+(?:[.,]\d*)?", re.ASCII)
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+|\1\d{3})", re.ASCII)
_EITHER = re.compile(r"[1-9]\d{0,2},\d{3}", re.ASCII)
_PLAIN = re.compile(r"\d+[.,]?\d*|[.,]\d+", re.ASCII)


def read_number(text: str, what: str) -> Decimal:
    """A point or a comma marks the decimals. Thousands may be grouped, where that can be read only one way."""
    typed = text = text.strip()
    if not text:
        raise InputError(f"give the {what}")
    if _EITHER.fullmatch(text):
        readings = f"{text.replace(',', '')} or {text.replace(',', '.')}"
        raise InputError(f"the {what} {text} can be read in two ways; write {readings}")
    if _SPACED.fullmatch(text):
        text = re.sub(r"[^\d.,]", "", text)
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    if not _PLAIN.fullmatch(text):
        raise InputError(f"the {what} {quoted(typed)} is not a number above zero; write it like 1234.5 or 1234,5")
    return to_positive(text.replace(",", "."), f"the {what}")


def number_in(fields: Fields, name: str, what: str | None = None) -> Decimal:
    return read_number(fields.get(name, ""), what or name)


def is_blank(fields: Fields, name: str) -> bool:
    return not fields.get(name, "").strip()


def rounded(number: Decimal | Fraction, digits: int = 6) -> Decimal:
    """For a figure that is only looked at."""
    return Decimal(plain(Context(prec=digits).divide(*map(Decimal, number.as_integer_ratio()))))
