"""Values as text. What a user or a token wrote stays text, in a terminal and in a spreadsheet."""

import unicodedata
from decimal import Decimal

from clearbook.orders.amounts import plain

Cell = str | int | Decimal | None

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n")
_DIRECTION_MARKS = {"RLO", "LRO", "RLE", "LRE", "PDF", "RLI", "LRI", "FSI", "PDI"}


def printable(text: str) -> str:
    """Escape the characters that a terminal would act on."""
    return "".join(ascii(char)[1:-1] if _is_control(char) else char for char in text)


def for_terminal(cell: Cell) -> str:
    if isinstance(cell, Decimal):
        return plain(cell)
    if isinstance(cell, int):
        return f"{cell:,}"
    return printable(cell or "")


def for_spreadsheet(cell: Cell) -> str:
    """A leading apostrophe keeps a spreadsheet from running text as a formula."""
    if isinstance(cell, str):
        return f"'{cell}" if cell.lstrip(" ").startswith(_FORMULA_STARTS) else cell
    return plain(cell) if isinstance(cell, Decimal) else "" if cell is None else str(cell)


def _is_control(char: str) -> bool:
    return unicodedata.category(char) in {"Cc", "Cs", "Zl", "Zp"} or unicodedata.bidirectional(char) in _DIRECTION_MARKS
