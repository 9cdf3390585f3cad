"""A DataFrame or dicts as a table."""

import numbers
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import islice
from typing import Any

from clearbook.files.header import Columns, Header, tidy
from clearbook.files.records import PADDING
from clearbook.files.source import Frame
from clearbook.files.table import SAMPLED_ROWS, Line, Table, best_fit, paged, unnamed_fit
from clearbook.input_limits import MAX_CELL_LENGTH

_LONGEST_INTEGER = 10**MAX_CELL_LENGTH


def from_frame(frame: Frame, formats: Sequence[Columns], chosen: Mapping[str, str]) -> Table:
    columns = [_values(column) for _, column in frame.items()]

    def lines() -> Iterator[Line]:
        for number, cells in enumerate(zip(*(map(_text, column) for column in columns), strict=True), 1):
            if any(cells):
                yield number, cells, None

    header = _header([tidy(_text(name)) for name in frame.columns], lines(), chosen, "the DataFrame")
    unnamed = unnamed_fit(formats, header) if all(name.isdigit() for name in header.names) else None
    fit, header = unnamed or (best_fit(formats, header), header)
    return Table(pages=lambda: paged(lines()), prefix="row ", header=header, columns=fit, positions=fit.locate(header))


def _values(column: Any) -> Any:
    """`tolist` is many times faster than `array`, but would widen a float32 0.1 to 0.10000000149."""
    is_safe = str(column.dtype).casefold() in ("object", "str", "string", "int64", "float64")
    return column.tolist() if is_safe else column.array


def from_dicts(
    items: Sequence[object], formats: Sequence[Columns], chosen: Mapping[str, str], name: str | None = None
) -> Table:
    """`name` is that of the file that they were read from."""
    keys = dict.fromkeys(key for item in items if isinstance(item, Mapping) for key in item)
    name_of = {key: tidy(_text(key)) for key in keys}
    names = list(dict.fromkeys(name_of.values()))
    if not keys:  # No row has a cell, so the usual format serves as well as any.
        names, chosen = list(next(each for each in formats if each.recognises is None).required), {}

    def lines(wanted: Mapping[str, int]) -> Iterator[Line]:
        """Only the wanted cells are filled in, each at its position."""
        width = max(wanted.values(), default=0) + 1
        for number, item in enumerate(items, 1):
            if not isinstance(item, Mapping):
                yield number, (), f"the row is of type {type(item).__name__}; pass a dict for each row"
            # `csv.DictReader` keeps a row's extra cells under the key None.
            elif isinstance(extra := item.get(None), list) and extra:
                yield number, (), "the row has more cells than the header; quote a cell that holds a comma"
            elif filled := [(name_of[key], text) for key, value in item.items() if (text := _text(value))]:
                cells, problem = [""] * width, None
                for each, text in filled:
                    if each in wanted:
                        problem = "two keys name the same column; keep one" if cells[wanted[each]] else problem
                        cells[wanted[each]] = text
                yield number, cells, problem

    everything = {each: position for position, each in enumerate(names)}
    header = _header(names, lines(everything), chosen, name or "the rows")
    fit = best_fit(formats, header)
    positions = fit.locate(header)
    return Table(
        pages=lambda: paged(lines({names[position]: position for position in positions.values()})),
        prefix=f"{name}, row " if name else "row ",
        header=header,
        columns=fit,
        positions=positions,
    )


def _header(names: list[str], lines: Iterator[Line], chosen: Mapping[str, str], origin: str) -> Header:
    return Header(names, [cells for _, cells, _ in islice(lines, SAMPLED_ROWS)], chosen, origin)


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
