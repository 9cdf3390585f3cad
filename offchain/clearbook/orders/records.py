"""Delimited text as records of cells, each with the line on which it starts."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from clearbook.errors import OrderFileError

MAX_LINE_LENGTH = 100_000

_SPACES = " \t\v\f\u00a0\u2002\u2003\u2007\u2009\u200b\u202f\u3000\ufeff"
PADDING = _SPACES + "\r\n"

# `str.splitlines` also breaks at characters that neither an editor nor CSV counts as the end of a line.
_LINE = re.compile(r"[^\r\n]+(?:\r\n?|\n)?|\r\n?|\n")


class Record(NamedTuple):
    line: int
    cells: list[str] | None
    """Without their padding. None if the quotes are broken."""


def split_lines(text: str, name: str) -> Iterator[str]:
    for number, line in enumerate(_LINE.finditer(text), 1):
        if line.end() - line.start() > MAX_LINE_LENGTH:
            raise OrderFileError(
                [f"{name}, line {number}: the line is over {MAX_LINE_LENGTH:,} characters; put one order on each line"]
            )
        yield line[0]


def split_records(lines: Iterable[str], separator: str, *, first_line: int = 1) -> Iterator[Record]:
    # A lenient reader lets an open quote swallow the rows below it. A strict one refuses padding around quotes, so
    # that goes first.
    edge = re.escape(separator)
    padding = f"[{_SPACES.replace(separator, '')}]*+"
    padded = re.compile(rf'(?<![^{edge}]){padding}("(?:[^"]|"")*+"){padding}(?![^{edge}\r\n])')
    reader = csv.reader(
        (padded.sub(r"\1", line) if '"' in line else line for line in lines),
        delimiter=separator,
        skipinitialspace=True,
        strict=True,
    )
    while True:
        line = first_line + reader.line_num
        try:
            cells = [cell.strip(PADDING) for cell in next(reader)]
        except StopIteration:
            return
        except csv.Error:
            cells = None
        yield Record(line, cells)
