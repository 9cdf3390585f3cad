"""Exact conversion between the decimals that people type and the integer atoms that contracts count."""

import numbers
import re
from decimal import MAX_EMAX, MAX_PREC, MIN_EMIN, Context, Decimal
from typing import TypeAlias

from clearbook.errors import InputError
from clearbook.input_limits import MAX_CELL_LENGTH, MAX_DIGITS, PastLimit
from clearbook.quoting import quoted

Number: TypeAlias = Decimal | int | float | str
Digits: TypeAlias = tuple[int, int]
"""A number that is not negative: its digits, and how many of them follow the point."""

EXACT = Context(prec=MAX_PREC, Emax=MAX_EMAX, Emin=MIN_EMIN)
"""Adds, multiplies and shifts without rounding. It must not divide."""

POWERS: list[int] = [10**power for power in range(3 * MAX_DIGITS)]
"""Of ten. Orders share these objects, where each would otherwise hold a denominator of its own."""

PLAIN_NUMBER = re.compile(r"\d{1,40}(\.\d{1,40})?", re.ASCII)
_NUMBER = re.compile(r"[+-]?(\d++\.?\d*+|\.\d++)([eE][+-]?\d{1,4})?", re.ASCII)


def to_decimal(value: Number, what: str = "amount") -> Decimal:
    """Read a number exactly. A float counts as the shortest decimal that prints it, so 0.1 is one tenth."""
    # Nearly every number is plain, and needs none of the slower checks below.
    if type(value) in (Decimal, str) and PLAIN_NUMBER.fullmatch(str(value)):
        return Decimal(value)
    if isinstance(value, bool) or not isinstance(value, Decimal | numbers.Real | str):
        raise InputError(f"{what} {quoted(value)} is not a number")
    if isinstance(value, int) and abs(value) >= 10**MAX_DIGITS:
        raise PastLimit(f"{what} has more than {MAX_DIGITS} digits")
    text = str(value).strip()
    shown = text if len(text) <= 40 else text[:37] + "..."
    if not _NUMBER.fullmatch(text):
        raise InputError(f"{what} {shown!r} is not a number; write it like 1234.5")
    if len(text) <= MAX_CELL_LENGTH:
        number = Decimal(text)
        if len(number.as_tuple().digits) <= MAX_DIGITS and not (number and abs(number.adjusted()) >= MAX_DIGITS):
            return number
    raise (PastLimit if len(text) > MAX_DIGITS else InputError)(f"{what} {shown} has more than {MAX_DIGITS} digits")


def to_positive(value: Number, what: str = "amount") -> Decimal:
    number = to_decimal(value, what)
    if number <= 0:
        raise InputError(f"{what} {plain(number)} must be greater than zero")
    return number


def digits_of(number: Decimal, what: str = "amount") -> Digits:
    if number < 0:
        raise InputError(f"{what} {plain(number)} must not be negative")
    whole, _, rest = plain(number).partition(".")
    return int(whole + rest), len(rest)


def to_atoms(value: Number, decimals: int, *, what: str = "amount", symbol: str = "the token") -> int:
    """Convert tokens to atoms. Nothing is rounded, and the result does not depend on the `decimal` context."""
    number = to_decimal(value, what)
    if number < 0:
        raise InputError(f"{what} {plain(number)} must not be negative")
    numerator, denominator = number.as_integer_ratio()
    scale: int = 10**decimals
    atoms, rest = divmod(numerator * scale, denominator)
    if rest:
        raise InputError(f"{what} {plain(number)} has too many decimals; {symbol} has {decimals}")
    if atoms >= 2**256:
        raise InputError(f"{what} {plain(number)} is more than any token can count")
    return atoms


def from_atoms(atoms: int | Decimal, decimals: int) -> Decimal:
    """Convert atoms to tokens, exactly and without trailing zeros."""
    return Decimal(plain(EXACT.scaleb(atoms, -decimals)))


def plain(number: Decimal) -> str:
    """Write a number with neither an exponent nor trailing zeros."""
    if not number:
        return "0"
    text = f"{number:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
