"""Values as text in a terminal."""

from decimal import Decimal

from clearbook.cells import Cell as Cell
from clearbook.cells import for_spreadsheet as for_spreadsheet
from clearbook.cells import printable as printable
from clearbook.cells import utc as utc
from clearbook.orders.amounts import plain


def for_terminal(cell: Cell) -> str:
    if isinstance(cell, Decimal):
        return plain(cell)
    if isinstance(cell, int):
        return f"{cell:,}"
    return printable(cell or "")
