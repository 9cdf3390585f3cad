"""A file, a DataFrame or dicts as rows of text cells, each row with its origin. The caller names the columns."""

import numbers
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from itertools import accumulate, islice
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias, runtime_checkable

from clearbook.errors import OrderFileError
from clearbook.files.notation import Notation
from clearbook.files.records import PADDING, Record, is_bare, split_bare_records, split_lines, split_records
from clearbook.files.text import read_text
from clearbook.input_limits import MAX_CELL_LENGTH, MAX_LINE_LENGTH, MAX_TITLE_LINES
from clearbook.quoting import escaped

_SEPARATORS = ",;\t|"
_SEPARATOR_LINE = re.compile(r'"?sep=([^\w"\s])', re.IGNORECASE)
_TWO_WORDS = re.compile(r"^(max|min)[ -]?(sell|buy|price)$")
_THOUSANDS_POINTS = re.compile(r"\.\d{3}\.")
_TOO_LONG = f"is over {MAX_CELL_LENGTH:,} characters; shorten it"
_LONGEST_INTEGER = 10**MAX_CELL_LENGTH


@runtime_checkable
class Frame(Protocol):
    """The part of a pandas DataFrame that is read."""

    @property
    def columns(self) -> Any: ...

    def items(self) -> Iterable[tuple[Any, Any]]: ...


Source: TypeAlias = str | os.PathLike[str] | Frame | Iterable[Mapping[str, object]]


@dataclass(frozen=True, slots=True)
class Text:
    """A file that has been read. A pipe cannot be read twice."""

    content: str
    name: str


@dataclass(frozen=True, slots=True, kw_only=True)
class Columns:
    """The columns of a format, in lower case."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    other_formats: Mapping[tuple[str, ...], str] = field(default_factory=dict)
    """The columns that identify another format, and the error message for a file that has them."""

    @property
    def known(self) -> tuple[str, ...]:
        return self.required + self.optional

    def locate(self, names: Sequence[str], origin: str) -> dict[str, int]:
        """The position of each known column in a header."""
        if missing := [name for name in self.required if name not in names]:
            for signature, advice in self.other_formats.items():
                if set(signature) <= set(names):
                    raise OrderFileError([f"{origin}: {advice}"])
            cause = f"the column {missing[0]} is" if len(missing) == 1 else f"the columns {', '.join(missing)} are"
            raise OrderFileError([f"{origin}: {cause} missing; name the columns {', '.join(self.required)}"])
        for name in self.known:
            if names.count(name) > 1:
                raise OrderFileError([f"{origin}: the column {name} appears more than once; keep one"])
        return {name: names.index(name) for name in self.known if name in names}


class Row(NamedTuple):
    origin: str
    cells: dict[str, str]
    """A cell, perhaps blank, for each known column that the source has."""
    problem: str | None = None
    """What is wrong and how to fix it, if the cells cannot be trusted."""


@dataclass(frozen=True, slots=True)
class Table:
    """The rows that are not empty. Each pass builds them anew, so a large file is not held twice."""

    all_rows: Callable[[], Iterator[Row]]
    columns: Columns
    """The format that the header fits."""
    names: Sequence[str]
    """All that the header has, known or not."""
    titles: Sequence[Row] = ()
    """The lines above the header, read as if they were rows."""
    separator: str | None = None
    has_plain_marks: bool = False
    """Whether the text shows at a glance that every mark in a number is a decimal point."""

    def rows(self) -> Iterator[Row]:
        """A cell past the limit is the last that is read."""
        for row in self.all_rows():
            yield row
            if row.problem and row.problem.endswith(_TOO_LONG):
                return

    def notation(self, *numeric: str) -> Notation:
        """How the numbers in these columns are written."""
        cells = (row.cells.get(name, "") for row in self.rows() for name in numeric)
        return Notation(() if self.has_plain_marks else cells, separator=self.separator)


def read_table(source: Source | Text, *formats: Columns, holds: str = "the orders") -> Table:
    """A fault of the whole source raises `OrderFileError`. A fault of one row is that row's `problem`."""
    if isinstance(source, str | os.PathLike):
        source = Text(read_text(Path(source), holds=holds), escaped(Path(source).name))
    if isinstance(source, Text):
        return _from_text(source.content, source.name, formats)
    if isinstance(source, Frame):
        return _from_frame(source, formats)
    if isinstance(source, Iterable) and not isinstance(source, Mapping | bytes) and not hasattr(source, "read"):
        return _from_dicts(list(source), formats)
    raise OrderFileError(
        [f"cannot read orders from {type(source).__name__}; pass a path, a DataFrame or dicts in a list"]
    )


def _from_text(text: str, name: str, formats: Sequence[Columns]) -> Table:
    top = list(islice(split_lines(text, name), MAX_TITLE_LINES + 1))
    top = top[: 1 + sum(length <= MAX_LINE_LENGTH for length in accumulate(map(len, top)))]
    start, separator, names = _find_header(top, formats, name)
    columns = _best_fit(formats, names)
    positions = columns.locate(names, f"{name}, line {start + 1}")
    width = max(index for index, column in enumerate(names, 1) if column)
    # If the last column may be blank, an unquoted 1,5 pushes that blank out, where it looks like a trailing separator.
    may_hide_comma = separator == "," and names[width - 1] not in columns.required
    header_or_fence_starts = {"```", *(names[0].replace("_", gap) for gap in ("_", " ", "-", ""))}

    def overflows(cells: list[str], usual_length: int) -> bool:
        last = cells[width - 1]
        shifted = may_hide_comma and len(cells) > len(names) and last != ""
        return any(cells[width:]) or (shifted and (len(cells) != usual_length or last[0].isdigit()))

    def is_header_or_fence(cells: list[str]) -> bool:
        """Files that are joined end to end repeat their header, and text copied from Markdown ends with a fence."""
        return cells == ["```"] or _names(cells[:width]) == names[:width]

    def rows_of(records: Iterable[Record]) -> Iterator[Row]:
        usual_length = 0
        for line, cells in records:
            origin = f"{name}, line {line}"
            if cells is None:
                yield Row(origin, {}, 'a quote is open or out of place; close it, and write "" for a quote inside one')
            elif any(cells) and not (cells[0].casefold() in header_or_fence_starts and is_header_or_fence(cells)):
                usual_length = usual_length or len(cells)
                row = _row(origin, cells if len(cells) >= width else cells + [""] * (width - len(cells)), positions)
                if len(cells) > width and overflows(cells, usual_length):
                    row = row._replace(problem=_too_many_cells(len(cells), width, separator))
                yield row

    def body() -> Iterator[Row]:
        split = split_bare_records if is_bare(text, separator) else split_records
        records = split(islice(split_lines(text, name), start, None), separator, first_line=start + 1)
        return rows_of(islice(records, 1, None))

    titles = (next(split_records([line], separator, first_line=n)) for n, line in enumerate(top[:start], 1))
    has_no_commas = '"' not in text if separator == "," else separator != ";" and "," not in text
    has_plain_marks = has_no_commas and not _THOUSANDS_POINTS.search(text)
    return Table(body, columns, names, list(rows_of(titles)), separator, has_plain_marks)


def _best_fit(formats: Sequence[Columns], names: Sequence[str]) -> Columns:
    """The first format that has all it requires, or else the one that has the most."""
    return max(formats, key=lambda each: len(set(each.required).intersection(names)) / len(each.required))


def _find_header(top: Sequence[str], formats: Sequence[Columns], name: str) -> tuple[int, str, list[str]]:
    """The index, separator and names of the first line that names the most columns."""
    stated = _SEPARATOR_LINE.match(top[0]) if top else None
    separators = (stated[1] if stated else "") + _SEPARATORS
    columns = formats[0]
    known = {name for each in formats for name in each.known}.union(*columns.other_formats)
    candidates = (
        (start, separator, next(split_records(top[start:], separator))[1] or [])
        for start in range(len(top))
        for separator in separators
    )

    def named(cells: list[str]) -> int:
        return len(known.intersection(_names(set(cells))))

    start, separator, cells = max(candidates, key=lambda candidate: named(candidate[2]), default=(0, "", []))
    # One name alone may be a word of a title, or a cell of an order.
    if named(cells) < min(2, len(columns.required)):
        raise OrderFileError([f"{name} has no header; start it with the line {','.join(columns.required)}"])
    return start, separator, _names(cells)


def _too_many_cells(count: int, width: int, separator: str) -> str:
    cure = "write 1.5 for 1,5, quote a cell that holds a comma" if separator == "," else "name every column"
    return f"the row has {count} cells and the header has {width}; {cure}, or remove the extra cell"


def _from_frame(frame: Frame, formats: Sequence[Columns]) -> Table:
    names = _names(frame.columns)
    columns = _best_fit(formats, names)
    positions = columns.locate(names, "the DataFrame")

    def rows() -> Iterator[Row]:
        texts = (map(_text, _values(column)) for _, column in frame.items())
        for number, cells in enumerate(zip(*texts, strict=True), 1):
            if any(cells):
                yield _row(f"row {number}", cells, positions)

    return Table(rows, columns, names)


def _values(column: Any) -> Any:
    """`tolist` is many times faster than `array`, but would widen a float32 0.1 to 0.10000000149."""
    is_safe = str(column.dtype).casefold() in ("object", "str", "string", "int64", "float64")
    return column.tolist() if is_safe else column.array


def _from_dicts(items: Sequence[object], formats: Sequence[Columns]) -> Table:
    keys = dict.fromkeys(key for item in items if isinstance(item, Mapping) for key in item)
    names = dict(zip(keys, _names(keys), strict=True))
    header = list(dict.fromkeys(names.values()))
    columns = _best_fit(formats, header)
    positions = columns.locate(header, "the rows") if keys else {}
    present = {name: index for index, name in enumerate(positions)}

    def rows() -> Iterator[Row]:
        for number, item in enumerate(items, 1):
            origin = f"row {number}"
            if not isinstance(item, Mapping):
                yield Row(origin, {}, f"the row is of type {type(item).__name__}; pass a dict for each row")
            # `csv.DictReader` keeps a row's extra cells under the key None.
            elif isinstance(extra := item.get(None), list) and extra:
                yield Row(origin, {}, "the row has more cells than the header; quote a cell that holds a comma")
            elif filled := [(names[key], text) for key, value in item.items() if (text := _text(value))]:
                cells = {name: text for name, text in filled if name in present}
                if len(cells) < sum(name in present for name, _ in filled):
                    yield Row(origin, {}, "two keys name the same column; keep one")
                else:
                    yield _row(origin, [cells.get(name, "") for name in present], present)

    return Table(rows, columns, header)


def _row(origin: str, cells: Sequence[str], positions: Mapping[str, int]) -> Row:
    named = {}
    for name, index in positions.items():
        named[name] = cell = cells[index]
        if len(cell) > MAX_CELL_LENGTH:
            return Row(origin, {}, f"{name} {_TOO_LONG}")
    return Row(origin, named)


def _names(header: Iterable[object]) -> list[str]:
    """`Min Price` and `minPrice` are `min_price`."""
    return [_TWO_WORDS.sub(r"\1_\2", _text(name).casefold()) for name in header]


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.strip(PADDING)
    if type(value) is float:
        return "" if value != value else str(value).removesuffix(".0")
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, int) and abs(value) >= _LONGEST_INTEGER:
        value = _LONGEST_INTEGER  # Too long for a cell, yet short enough for `str`.
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace").strip(PADDING)
    text = str(value)
    if isinstance(value, numbers.Real | Decimal):
        # One blank turns a frame's column of integers into floats, and the id 1 into 1.0.
        return "" if text.casefold() == "nan" else text.removesuffix(".0")
    return text
