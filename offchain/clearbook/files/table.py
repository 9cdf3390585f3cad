"""A source as blocks of text cells under our names for its columns, whatever it was read from."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest
from typing import NamedTuple, TypeAlias

from clearbook.errors import InputError
from clearbook.files.blocks import Block, Faults, Row
from clearbook.files.header import Columns, Header
from clearbook.files.notation import Notation
from clearbook.input_limits import MAX_CELL_LENGTH, PastLimit

SAMPLED_ROWS = 100
_BLOCK_ROWS = 2_000

Line: TypeAlias = tuple[int, Sequence[str], str | None]
"""A row's line, all its cells, and what is wrong with them, if they cannot be trusted."""


class Page(NamedTuple):
    """Rows that are not empty, with all the source's columns."""

    lines: Sequence[int]
    columns: Sequence[Sequence[str]]
    problems: Mapping[int, str]
    """By the row's index."""
    has_short_cells: bool = False
    """Whether it is known that none is past the limit."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Table:
    """The rows that are not empty. Each pass builds them anew, so a large file is not held twice."""

    pages: Callable[[], Iterator[Page]]
    prefix: str
    """Of a row's origin."""
    header: Header
    columns: Columns
    """The format that the header fits."""
    positions: Mapping[str, int]
    titles: Sequence[Line] = ()
    """The lines above the header, read as if they were rows."""
    separator: str | None = None
    has_plain_marks: bool = False
    """Whether the text shows at a glance that every mark in a number is a decimal point."""

    def name_of(self, column: str) -> str | None:
        """The source's name for one of our columns."""
        return self.header.names[self.positions[column]] if column in self.positions else None

    def blocks(self, faults: Faults) -> Iterator[Block]:
        """The block with a row past a limit is the last that is read."""
        first = 1
        for page in self.pages():
            yield self._block(page, first, faults)
            if faults.is_past_limit:
                return
            first += len(page.lines)

    def rows(self) -> Iterator[Row]:
        """A cell past the limit is the last that is read."""
        faults = Faults()
        for block in self.blocks(faults):
            for number, row in zip(block.numbers, block.rows(), strict=True):
                yield row
                if row.problem and isinstance(faults[number][1], PastLimit):
                    return

    def title_rows(self) -> Iterator[Row]:
        return (row for page in paged(self.titles) for row in self._block(page, 1, Faults()).rows())

    def notation(self, *numeric: str) -> Notation:
        """How the numbers in these columns are written."""
        cells = (cell for block in self.blocks(Faults()) for name in numeric for cell in block.cells.get(name, ()))
        return Notation(() if self.has_plain_marks else cells, separator=self.separator)

    def _block(self, page: Page, first: int, faults: Faults) -> Block:
        count = len(page.lines)
        cells = {name: page.columns[n] if n < len(page.columns) else [""] * count for name, n in self.positions.items()}
        block = Block(self.prefix, page.lines, cells, range(first, first + count), faults)
        for index, problem in page.problems.items():
            block.refuse(index, InputError(problem))
        for name, column in cells.items():
            if not page.has_short_cells and max(map(len, column)) > MAX_CELL_LENGTH:
                index = next(n for n, cell in enumerate(column) if len(cell) > MAX_CELL_LENGTH)
                block.refuse(index, PastLimit(f"{name} is over {MAX_CELL_LENGTH:,} characters; shorten it"))
                cells[name] = [cell if len(cell) <= MAX_CELL_LENGTH else "" for cell in column]
        return block


def paged(lines: Iterable[Line]) -> Iterator[Page]:
    rest = iter(lines)
    while some := list(islice(rest, _BLOCK_ROWS)):
        numbers, rows, problems = zip(*some, strict=True)
        columns = list(zip_longest(*rows, fillvalue=""))
        yield Page(numbers, columns, {index: problem for index, problem in enumerate(problems) if problem})


def best_fit(formats: Sequence[Columns], header: Header) -> Columns:
    """Of those that fit equally well, the first."""
    return max(formats, key=lambda each: each.fit(header))


def unnamed_fit(formats: Sequence[Columns], header: Header) -> tuple[Columns, Header] | None:
    """The format that a source with no header has, going by its first rows, and the header that it lacks."""
    for columns in formats:
        if columns.unnamed and len(header.names) >= len(columns.unnamed):
            names = [*columns.unnamed, *header.names[len(columns.unnamed) :]]
            named = Header(names, header.first_rows, header.chosen, header.origin)
            if columns.fit(named)[0] == 1:
                return columns, named
    return None
