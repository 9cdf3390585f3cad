"""Delimited text as records of cells, each with the line on which it starts."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import TypeAlias

from clearbook.errors import OrderFileError
from clearbook.input_limits import MAX_LINE_LENGTH

_SPACES = " \t\v\f\u00a0\u2002\u2003\u2007\u2009\u200b\u202f\u3000\ufeff"
PADDING = _SPACES + "\r\n"

Record: TypeAlias = tuple[int, list[str] | None]
"""The line, and the cells without their padding. None if the quotes are broken."""


def split_lines(text: str, name: str) -> Iterator[str]:
    """A line that is too long is refused at once, wherever it is."""
    cuts = [0]
    while len(text) - (start := cuts[-1]) > MAX_LINE_LENGTH:
        end = max(text.rfind(mark, start, start + MAX_LINE_LENGTH + 1) for mark in "\r\n")
        if end < 0:
            line = 1 + text.count("\n", 0, start) + text.count("\r", 0, start) - text.count("\r\n", 0, start)
            raise OrderFileError(
                [f"{name}, line {line}: the line is over {MAX_LINE_LENGTH:,} characters; put one order on each line"]
            )
        cuts.append(end + (2 if text.startswith("\r\n", end) else 1))
    # `str.splitlines` also breaks at characters that neither an editor nor CSV counts as the end of a line.
    return chain.from_iterable(io.StringIO(text[start:end], newline="") for start, end in pairwise([*cuts, len(text)]))


def is_bare(text: str, separator: str) -> bool:
    """Whether the text has neither quotes nor padding."""
    return not any(mark in text for mark in _SPACES.replace(separator, "") + '"')


def split_bare_records(lines: Iterable[str], separator: str, *, first_line: int) -> Iterator[Record]:
    """What `split_records` gives for text that `is_bare`, in a third of the time."""
    return enumerate(csv.reader(lines, delimiter=separator), first_line)


def split_records(lines: Iterable[str], separator: str, *, first_line: int = 1) -> Iterator[Record]:
    # A lenient reader lets an open quote swallow the rows below it. A strict one refuses padding around quotes, so
    # that goes first.
    edge = re.escape(separator)
    padding = f"[{_SPACES.replace(separator, '')}]*+"
    padded = re.compile(rf'(?<![^{edge}]){padding}("(?:[^"]++|"")*+"){padding}(?![^{edge}\r\n])')
    may_be_padded = re.compile(f'[{_SPACES}]"|"[{_SPACES}]').search
    reader = csv.reader(
        (padded.sub(r"\1", line) if '"' in line and may_be_padded(line) else line for line in lines),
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
        yield line, cells
