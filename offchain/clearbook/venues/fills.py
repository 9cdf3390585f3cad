"""What every client's `fills` shares: the cursor."""

import re
from typing import TypeAlias

from clearbook.errors import InputError

Cursor: TypeAlias = tuple[int, ...]
"""Sorts a market's fills. Each venue chooses the parts."""


def parse_cursor(cursor: str, *most_digits: int) -> Cursor:
    """`most_digits` has an entry for each part."""
    if not (parts := re.fullmatch(":".join(rf"(\d{{1,{n}}})" for n in most_digits), str(cursor).strip())):
        raise InputError(f"{cursor!r} is not a cursor; pass the `cursor` of an earlier fill")
    return tuple(map(int, parts.groups()))


def format_cursor(cursor: Cursor) -> str:
    return ":".join(map(str, cursor))
