"""CSV and its kin as a table."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, chain, islice
from typing import NamedTuple

from clearbook.errors import OrderFileError
from clearbook.files.header import NUMERIC, Columns, Header, squeezed, tidy
from clearbook.files.records import Record, lines_of, split_chunks, split_columns, split_lines, split_records
from clearbook.files.table import SAMPLED_ROWS, Line, Page, Table, best_fit, paged, unnamed_fit
from clearbook.input_limits import MAX_CELL_LENGTH, MAX_LINE_LENGTH, MAX_TITLE_LINES
from clearbook.quoting import quoted

_SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=([^\w"\s])', re.IGNORECASE)
_THOUSANDS_POINTS = re.compile(r"\.\d{3}\.")
_OPEN_QUOTE = 'a quote is open or out of place; close it, and write "" for a quote inside one'


class _Start(NamedTuple):
    """A guess at a table's first line."""

    line: int
    """From 0."""
    separator: str
    cells: list[str]

    @property
    def has_numbers(self) -> bool:
        return any(map(NUMERIC.fullmatch, self.cells))


def from_text(text: str, name: str, formats: Sequence[Columns], chosen: Mapping[str, str]) -> Table:
    """A fault of the whole text raises `OrderFileError`. A fault of one row is left for the pass over the rows."""
    top = list(islice(split_lines(text, name), MAX_TITLE_LINES + 1))
    top = top[: 1 + sum(length <= MAX_LINE_LENGTH for length in accumulate(map(len, top)))]
    start, has_header = _find_start(top, formats, chosen)
    if start is None:
        raise OrderFileError([f"{name} has no header; start it with the line {_usual(formats).example}"])
    separator = start.separator
    records = split_records(islice(split_lines(text, name), start.line + has_header, None), separator)
    names = list(map(tidy, start.cells)) if has_header else [str(n) for n, _ in enumerate(start.cells, 1)]
    sampled = [cells for _, cells in islice(records, SAMPLED_ROWS) if cells and list(map(tidy, cells)) != names]
    header = Header(names, [cells for cells in sampled if cells != ["```"]], chosen, f"{name}, line {start.line + 1}")
    if has_header or chosen:
        columns = best_fit(formats, header)
    elif unnamed := unnamed_fit(formats, header):
        columns, header = unnamed
    else:
        usual = _usual(formats)
        raise OrderFileError(
            [
                f"{name} has no header, and line {start.line + 1} is {quoted(top[start.line].strip())}; start it with "
                f"a line that names {','.join(usual.required)}, or give their positions, like {usual.suggest(header)}"
            ]
        )
    positions = columns.locate(header)

    def pages() -> Iterator[Page]:
        return _Body(header, columns, separator).pages(split_chunks(text, name), start.line, has_header)

    titles = (next(split_records([line], separator, first_line=n)) for n, line in enumerate(top[: start.line], 1))
    has_no_commas = '"' not in text if separator == "," else separator != ";" and "," not in text
    return Table(
        pages=pages,
        prefix=f"{name}, line ",
        header=header,
        columns=columns,
        positions=positions,
        titles=list(_Body(header, columns, separator).lines(titles)),
        separator=separator,
        has_plain_marks=has_no_commas and not _THOUSANDS_POINTS.search(text),
    )


def _usual(formats: Sequence[Columns]) -> Columns:
    return next(each for each in formats if each.recognises is None)


def _find_start(
    top: Sequence[str], formats: Sequence[Columns], chosen: Mapping[str, str]
) -> tuple[_Start | None, bool]:
    """The first line that names the most columns, or else the first of the widest; and whether it is a header."""
    stated = _SEPARATOR_LINE.match(top[0]) if top else None
    starts = [
        _Start(line, separator, cells)
        for line in range(len(top))
        for separator in (stated[1] if stated else "") + _SEPARATORS
        if separator in top[line] and len(cells := next(split_records(top[line:], separator))[1] or []) > 1
    ]
    known = {name for each in formats for name in each.known}.union(*_usual(formats).other_formats)
    known.update(tidy(name) for name in chosen.values() if name and not name.isdigit())
    aliases = {alias for each in formats for names in each.aliases.values() for alias in names}
    patterns = [each.pattern for each in formats if each.pattern]

    def is_alias(name: str) -> bool:
        return (key := squeezed(name)) in aliases or any(pattern(key) for pattern in patterns)

    def named(start: _Start) -> int:
        names = set(map(tidy, start.cells))
        return len(names & known) + (0 if start.has_numbers else sum(map(is_alias, names - known)))

    # One name alone may be a word of a title. Two may be cells of an order, such as `buy` and `venue`.
    if (best := max(starts, key=named, default=None)) and named(best) >= 2 + best.has_numbers:
        return best, True
    widest = max(starts, key=lambda start: sum(map(bool, start.cells)), default=None)
    if widest is None:
        return None, False
    # Rows above the widest may have blanks.
    first = next(each for each in starts if each.separator == widest.separator and _is_like(each, widest))
    return first, not first.has_numbers


def _is_like(start: _Start, widest: _Start) -> bool:
    """A spreadsheet pads a title to the table's width."""
    return len(start.cells) >= len(widest.cells) and sum(map(bool, start.cells)) > 1 if start is not widest else True


class _Body:
    """One pass over the lines below a header."""

    def __init__(self, header: Header, columns: Columns, separator: str) -> None:
        self._names = names = list(header.names)
        self._separator = separator
        self._width = max(index for index, name in enumerate(names, 1) if name)
        found = columns.match(header)
        # If the last column may be blank, an unquoted 1,5 pushes that blank out, where it looks like a trailing
        # separator.
        self._may_hide_comma = separator == "," and self._width - 1 not in map(found.get, columns.required)
        self._header_or_fence_starts = {"```", *(names[0].replace("_", gap) for gap in ("_", " ", "-", ""))}
        self._usual_length = 0

    def pages(self, chunks: Iterator[str], start: int, has_header: bool) -> Iterator[Page]:
        """`start` counts the lines above the table."""
        line = 1
        for chunk in chunks:
            if line <= start + has_header:
                lines = list(lines_of(chunk))
                above = min(start + 1 - line, len(lines))
                if has_header and above < len(lines):
                    if lines[above].count('"') % 2:  # The header may take several lines.
                        yield from self._slowly(chain(["".join(lines[above:])], chunks), line + above, skip=1)
                        return
                    above += 1
                chunk, line = "".join(lines[above:]), line + above
            if not chunk:
                continue
            if page := self._quickly(chunk, line):
                yield page
                line += len(page.lines)
            elif '"' in chunk:  # A quoted cell may go on in the next chunk.
                yield from self._slowly(chain([chunk], chunks), line)
            else:
                yield from self._slowly([chunk], line)
                line += sum(1 for _ in lines_of(chunk))

    def _quickly(self, chunk: str, line: int) -> Page | None:
        """None unless each line is a row with nothing odd about it."""
        columns = split_columns(chunk, self._separator)
        if columns is None or len(columns) > len(self._names) or any(map(any, columns[self._width :])):
            return None
        if not any(map(all, columns)) and not all(map(any, zip(*columns, strict=True))):
            return None
        first = columns[0]
        folded = "\n".join(first).casefold()
        if any(start in folded for start in self._header_or_fence_starts):
            suspects = (n for n, cell in enumerate(folded.split("\n")) if cell in self._header_or_fence_starts)
            if any(self._is_header_or_fence([column[n] for column in columns]) for n in suspects):
                return None
        self._usual_length = self._usual_length or len(columns)
        step = MAX_CELL_LENGTH // 2
        is_short = all(chunk.find(self._separator, n, n + step) >= 0 for n in range(0, len(chunk) - step, step))
        return Page(range(line, line + len(first)), columns, {}, is_short)

    def _slowly(self, chunks: Iterable[str], line: int, skip: int = 0) -> Iterator[Page]:
        records = split_records(chain.from_iterable(map(lines_of, chunks)), self._separator, first_line=line)
        return paged(self.lines(islice(records, skip, None)))

    def lines(self, records: Iterable[Record]) -> Iterator[Line]:
        width = self._width
        for line, cells in records:
            if cells is None:
                yield line, (), _OPEN_QUOTE
            elif any(cells) and not self._is_header_or_fence(cells):
                self._usual_length = self._usual_length or len(cells)
                overflows = len(cells) > width and self._overflows(cells)
                yield line, cells[:width], _too_many_cells(len(cells), width, self._separator) if overflows else None

    def _overflows(self, cells: list[str]) -> bool:
        last = cells[self._width - 1]
        shifted = self._may_hide_comma and len(cells) > len(self._names) and last != ""
        return any(cells[self._width :]) or (shifted and (len(cells) != self._usual_length or last[0].isdigit()))

    def _is_header_or_fence(self, cells: list[str]) -> bool:
        """Files that are joined end to end repeat their header, and text copied from Markdown ends with a fence."""
        if cells[0].casefold() not in self._header_or_fence_starts:
            return False
        return cells == ["```"] or list(map(tidy, cells[: self._width])) == self._names[: self._width]


def _too_many_cells(count: int, width: int, separator: str) -> str:
    cure = "write 1.5 for 1,5, quote a cell that holds a comma" if separator == "," else "name every column"
    return f"the row has {count} cells and the header has {width}; {cure}, or remove the extra cell"
