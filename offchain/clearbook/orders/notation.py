"""Numbers as people write them in files: `1234.5`, `1234,5`, `1,234.5`, `1.234,5`, `1 234,5`, `1'234.5`, `1e3`."""

import re
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property

from clearbook.errors import InputError
from clearbook.orders.amounts import to_positive

_AMBIGUOUS = re.compile(r"\+?([1-9]\d{0,2})([.,])(\d{3})", re.ASCII)
_PLAIN = re.compile(r"\d{1,40}(\.\d{1,40})?", re.ASCII)
_UNGROUPED = re.compile(r"[+-]?(\d+|(?=,\d)),\d*([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?P<group>[.,'_ \u00a0\u2009\u202f\u2019])\d{3}((?P=group)\d{3})*"
    r"((?!(?P=group))(?P<mark>[.,])\d*)?",
    re.ASCII,
)


class Notation:
    """How one file writes its numbers. `cells` are all of them, and are read only if a number is in doubt."""

    def __init__(self, cells: Iterable[str]) -> None:
        self._cells = cells

    @cached_property
    def has_decimal_commas(self) -> bool:
        return any(_shows_decimal_comma(cell) for cell in self._cells)

    def positive(self, text: str, what: str) -> Decimal:
        """Read a number above zero, exactly. One that has two readings is refused."""
        if doubt := _AMBIGUOUS.fullmatch(text):
            whole, mark, rest = doubt.groups()
            if self.has_decimal_commas:
                # A fourth decimal cannot be a group of thousands.
                raise InputError(
                    f"{what} {text} is ambiguous in a file with decimal commas; write {whole}{rest} or {whole},{rest}0"
                )
            if mark == ",":
                raise InputError(f"{what} {text} is ambiguous; write {whole}{rest} or {whole}.{rest}")
        # Nearly every number is plain, and needs none of the slower checks below.
        if _PLAIN.fullmatch(text) and (number := Decimal(text)):
            return number
        if _UNGROUPED.fullmatch(text):
            text = text.replace(",", ".")
        elif grouped := _GROUPED.fullmatch(text):
            text = text.replace(grouped["group"], "").replace(",", ".")
        return to_positive(text, what)


def _shows_decimal_comma(text: str) -> bool:
    if _PLAIN.fullmatch(text) or _AMBIGUOUS.fullmatch(text):
        return False
    if grouped := _GROUPED.fullmatch(text):
        # Whoever groups thousands with points writes decimals with a comma.
        return grouped["mark"] == "," or grouped["group"] == "."
    return _UNGROUPED.fullmatch(text) is not None
