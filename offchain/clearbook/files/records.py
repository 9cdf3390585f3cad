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
    return chain.from_iterable(map(lines_of, split_chunks(text, name)))


def lines_of(chunk: str) -> Iterator[str]:
    # `str.splitlines` also breaks at characters that neither an editor nor CSV counts as the end of a line.
    return io.StringIO(chunk, newline="")


def split_chunks(text: str, name: str) -> Iterator[str]:
    """Pieces of whole lines, small enough for a processor's cache. A line that is too long is refused at once."""
    cuts = [0]
    while len(text) - (start := cuts[-1]) > MAX_LINE_LENGTH:
        end = max(text.rfind(mark, start, start + MAX_LINE_LENGTH + 1) for mark in "\r\n")
        if end < 0:
            line = 1 + text.count("\n", 0, start) + text.count("\r", 0, start) - text.count("\r\n", 0, start)
            raise OrderFileError(
                [f"{name}, line {line}: the line is over {MAX_LINE_LENGTH:,} characters; put one order on each line"]
            )
        cuts.append(end + (2 if text.startswith("\r\n", end) else 1))
    return (text[start:end] for start, end in pairwise([*cuts, len(text)]))


def split_columns(chunk: str, separator: str) -> list[list[str]] | None:
    """The cells that `split_records` gives, by column and many times faster.

    None unless every line has as many cells as the first, none padded, and no quote does more than wrap a plain cell.
    """
    if "\r" in chunk:
        chunk = chunk.replace("\r\n", "\n").replace("\r", "\n")
    chunk = chunk.removesuffix("\n") + "\n"
    height, width = chunk.count("\n"), chunk.count(separator, 0, chunk.index("\n")) + 1
    # Each line's end becomes a cell of its own, so that one split does all the work.
    flat = separator + chunk.replace("\n", f"{separator}\n{separator}")
    if '"' in flat:
        parts = flat.split('"')
        wraps = flat.count(f'{separator}"') == flat.count(f'"{separator}') == (len(parts) - 1) / 2
        if not wraps or separator in "".join(parts[1::2]):
            return None
        flat = "".join(parts)
    spaces = [space for space in _SPACES if space != separator and space in flat]
    if any(space + separator in flat or separator + space in flat for space in spaces):
        return None
    cells = flat.split(separator)
    if len(cells) != height * (width + 1) + 2 or cells[width + 1 :: width + 1].count("\n") != height:
        return None
    return [cells[column : -1 : width + 1] for column in range(1, width + 1)]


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
