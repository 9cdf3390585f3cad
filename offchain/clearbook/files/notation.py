"""Numbers as people write them in files: `1234.5`, `1234,5`, `1,234.5`, `1.234,5`, `1 234,5`, `1'234.5`, `1e3`."""

import re
from collections.abc import Iterable, Sequence
from decimal import Decimal
from enum import Flag, auto
from functools import cached_property, reduce
from operator import or_

from clearbook.errors import InputError
from clearbook.orders.amounts import PLAIN_NUMBER, Digits, digits_of, to_decimal, to_positive

_AMBIGUOUS = re.compile(r"\+?([1-9]\d{0,2})([.,])(\d{3})", re.ASCII)
_UNGROUPED = re.compile(r"[+-]?(\d+|(?=,\d)),\d*([eE][+-]?\d+)?", re.ASCII)
_WITH_POINT = re.compile(r"[+-]?(\d+|(?=\.\d))\.\d*([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[.,'_ \u00a0\u2009\u202f\u2019])\d{3}((?P=group)\d{3})*"
    r"((?!(?P=group))(?P<mark>[.,])\d*)?",
    re.ASCII,
)
_SHAPE = str.maketrans("23456789", "11111111")
_DIGITS_AS_ZEROS = bytes.maketrans(b"123456789", b"000000000")
_DOUBTFUL = (b"\n0.000\n", b"\n00.000\n", b"\n000.000\n")


class _Use(Flag):
    """What a number proves about its marks."""

    NONE = 0
    DECIMAL_POINT = auto()
    DECIMAL_COMMA = auto()
    THOUSANDS_POINT = auto()
    THOUSANDS_COMMA = auto()


_DECIMAL = {".": _Use.DECIMAL_POINT, ",": _Use.DECIMAL_COMMA}
_THOUSANDS = {".": _Use.THOUSANDS_POINT, ",": _Use.THOUSANDS_COMMA}
_ENGLISH = _Use.DECIMAL_POINT | _Use.THOUSANDS_COMMA
_CONTINENTAL = _Use.DECIMAL_COMMA | _Use.THOUSANDS_POINT


class Notation:
    """How one file writes its numbers. `cells` are all of them, and are read only if a number is in doubt."""

    def __init__(self, cells: Iterable[str], *, separator: str | None = None) -> None:
        self._cells = cells
        self._separator = separator

    def positive(self, text: str, what: str) -> Decimal:
        """Read a number above zero, exactly. One with two readings is refused, unless the file rules one out."""
        # Nearly every number is plain, and needs none of the slower checks.
        if PLAIN_NUMBER.fullmatch(text) and (text[-4:-3] != "." or self._is_decimal(text)) and (found := Decimal(text)):
            return found
        return to_positive(self._in_plain_marks(text, what), what)

    def number(self, text: str, what: str) -> Decimal:
        """Like `positive`, but zero is allowed."""
        number = to_decimal(self._in_plain_marks(text, what), what)
        return self.positive(text, what) if number < 0 else number

    def is_whole(self, text: str) -> bool:
        """Whether it has no fractional part. What is no number has none."""
        try:
            number = self.number(text, "")
        except InputError:
            return True
        return number == number.to_integral_value()

    def are_plain(self, texts: Sequence[str]) -> bool:
        """Whether each is blank, or digits with at most one point, which is beyond doubt a decimal one."""
        if (shapes := _plain_shapes(texts)) is None:
            return False
        return b".000\n" not in shapes or not any(each in shapes for each in _DOUBTFUL) or self._has_decimal_points

    def digits(self, text: str, what: str) -> Digits:
        """Like `positive`, but zero is allowed, and a plain number costs no `Decimal`."""
        whole, _, rest = text.partition(".")
        joined = whole + rest
        if len(joined) <= 80 and joined.isdigit() and joined.isascii() and (len(rest) != 3 or self._is_decimal(text)):
            return int(joined), len(rest)
        return digits_of(to_decimal(self._in_plain_marks(text, what), what), what)

    def _is_decimal(self, text: str) -> bool:
        """Whether a point before three digits is beyond doubt."""
        return not _AMBIGUOUS.fullmatch(text) or self._has_decimal_points

    def _in_plain_marks(self, text: str, what: str) -> str:
        doubt = _AMBIGUOUS.fullmatch(text)
        return self._settle(what, *doubt.groups()) if doubt else _with_point(text)

    @cached_property
    def _has_decimal_points(self) -> bool:
        try:
            return self._settle("", "1", ".", "234") == "1.234"
        except InputError:
            return False

    @cached_property
    def _uses(self) -> _Use:
        # Only where the marks and the zeros stand matters, and a file has few such shapes.
        shapes = {cell.translate(_SHAPE) for cell in self._cells}
        return reduce(or_, map(_use_in, shapes), _Use.NONE)

    def _settle(self, what: str, whole: str, mark: str, rest: str) -> str:
        """`1,234` or `1.234` follows the other numbers, if they use the same mark and all keep to one convention."""
        uses = self._uses
        if not (uses & _ENGLISH and uses & _CONTINENTAL):
            if uses & _THOUSANDS[mark]:
                return whole + rest
            if uses & _DECIMAL[mark]:
                return f"{whole}.{rest}"
        # Spreadsheets separate with semicolons where the comma is the decimal mark.
        if uses & _CONTINENTAL:
            where, decimal = " in a file with decimal commas", f"{whole},{rest}0"
        elif self._separator == ";" and not uses:
            where, decimal = " in a file with semicolons", f"{whole}{mark}{rest}0"
        elif mark == ",":
            where, decimal = "", f"{whole}.{rest}"
        else:
            return f"{whole}.{rest}"
        raise InputError(f"{what} {whole}{mark}{rest} is ambiguous{where}; write {whole}{rest} or {decimal}")


def have_plain_shapes(texts: Sequence[str]) -> bool:
    """Whether each is blank, or digits with at most one point."""
    return _plain_shapes(texts) is not None


def _plain_shapes(texts: Sequence[str]) -> bytes | None:
    """The texts with every digit a zero, each between line ends. None unless each is blank or a `PLAIN_NUMBER`."""
    joined = "\n".join(texts)
    shapes = f"\n{joined}\n".encode(errors="replace").translate(_DIGITS_AS_ZEROS)
    marks = shapes.translate(None, b"0")
    is_plain = (
        marks.replace(b".\n", b"\n") == b"\n" * (max(len(texts), 1) + 1)
        and b"\n." not in shapes
        and b".\n" not in shapes
        and b"0" * 41 not in shapes
    )
    return shapes if is_plain else None


def _with_point(text: str) -> str:
    if _UNGROUPED.fullmatch(text):
        return text.replace(",", ".")
    if grouped := _GROUPED.fullmatch(text):
        return text.replace(grouped["group"], "").replace(",", ".")
    return text


def _use_in(text: str) -> _Use:
    if _AMBIGUOUS.fullmatch(text):
        return _Use.NONE
    if _UNGROUPED.fullmatch(text):
        return _Use.DECIMAL_COMMA
    if _WITH_POINT.fullmatch(text):
        return _Use.DECIMAL_POINT
    if grouped := _GROUPED.fullmatch(text):
        return _THOUSANDS.get(grouped["group"], _Use.NONE) | _DECIMAL.get(grouped["mark"], _Use.NONE)
    return _Use.NONE
