"""Values as text. What a user or a token wrote stays text, in a terminal and in a spreadsheet."""

import re
import unicodedata
from datetime import UTC, datetime
from decimal import Decimal

from clearbook.orders.amounts import plain

Cell = str | int | Decimal | None

# A spreadsheet that splits at semicolons or tabs starts a new cell after one, and a new row after a line end.
_BEFORE_FORMULA = re.compile(r'^(?= *[\t\r\n])|(?:^|(?<=[;\t\n]))(?=[ "]*[=+@\uff1d\uff0b\uff0d\uff20-])')
_CONTROLS_IN_CSV = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]|\r(?!\n)")
_DIRECTION_MARKS = {"RLO", "LRO", "RLE", "LRE", "PDF", "RLI", "LRI", "FSI", "PDI"}


def printable(text: str) -> str:
    """Escape the characters that a terminal would act on."""
    if text.isprintable():
        return text
    return "".join(ascii(char)[1:-1] if _is_control(char) else char for char in text)


def for_spreadsheet(cell: Cell) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula. The file is also safe to print."""
    if isinstance(cell, str):
        return _BEFORE_FORMULA.sub("'", _CONTROLS_IN_CSV.sub(lambda found: printable(found[0]), cell))
    return plain(cell) if isinstance(cell, Decimal) else "" if cell is None else str(cell)


def utc(timestamp: int | None) -> str | None:
    return None if timestamp is None else f"{datetime.fromtimestamp(timestamp, UTC):%Y-%m-%d %H:%M:%S}"


def _is_control(char: str) -> bool:
    return unicodedata.category(char) in {"Cc", "Cs", "Zl", "Zp"} or unicodedata.bidirectional(char) in _DIRECTION_MARKS
