"""Rows in blocks, by column. One call on a column costs far less than a call on each of its cells."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, make_dataclass, replace
from decimal import Decimal
from functools import cache
from itertools import repeat
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar
from unicodedata import normalize

from clearbook.errors import ClearbookError, InputError, OrderFileError
from clearbook.files.notation import Notation
from clearbook.input_limits import PastLimit
from clearbook.orders.amounts import EXACT

_Value = TypeVar("_Value")
_SAMPLE = 400


class Row(NamedTuple):
    origin: str
    cells: dict[str, str]
    """A cell, perhaps blank, for each known column that the source has."""
    problem: str | None = None
    """What is wrong and how to fix it, if the cells cannot be trusted."""


class Faults(dict[int, tuple[str, ClearbookError]]):
    """The origin and the first fault of each bad row, by the row's number."""

    is_past_limit = False

    def add(self, number: int, origin: str, error: ClearbookError) -> None:
        self.setdefault(number, (origin, error.with_traceback(None)))
        self.is_past_limit |= isinstance(self[number][1], PastLimit)

    def raise_any(self) -> None:
        """One error lists them all, up to the first that is past a limit."""
        problems = []
        for _, (origin, error) in sorted(self.items()):
            problems.append(f"{origin}: {error}")
            if isinstance(error, PastLimit):
                break
        if problems:
            raise OrderFileError(problems)


@dataclass(slots=True)
class Block:
    """Rows that are not empty. Each sequence has an entry for each row."""

    prefix: str
    lines: Sequence[int]
    """A row's origin is the prefix and its line."""
    cells: dict[str, Sequence[str]]
    """For each of our columns that the source has."""
    numbers: Sequence[int]
    faults: Faults = field(default_factory=Faults)
    """Shared by all the blocks of a source."""
    times: Sequence[Decimal] | None = None

    def __len__(self) -> int:
        return len(self.lines)

    def origins(self) -> list[str]:
        prefix = self.prefix
        return [f"{prefix}{line}" for line in self.lines]

    def stamps(self) -> Iterator[tuple[int, str, Decimal | None]]:
        """Each row's number, origin and time."""
        times: Iterable[Decimal | None] = self.times or repeat(None, len(self))
        return zip(self.numbers, self.origins(), times, strict=True)

    def column(self, name: str) -> Sequence[str]:
        """Blanks, if the source lacks it."""
        return self.cells.get(name) or [""] * len(self)

    def rows(self) -> Iterator[Row]:
        for index, (number, origin) in enumerate(zip(self.numbers, self.origins(), strict=True)):
            if number in self.faults:
                yield Row(origin, {}, str(self.faults[number][1]))
            else:
                yield Row(origin, {name: column[index] for name, column in self.cells.items()})

    def pick(self, indexes: Sequence[int]) -> "Block":
        def picked(values: Sequence[_Value]) -> Sequence[_Value]:
            return itemgetter(*indexes)(values) if len(indexes) > 1 else [values[index] for index in indexes]

        return replace(
            self,
            lines=picked(self.lines),
            cells={name: picked(column) for name, column in self.cells.items()},
            numbers=picked(self.numbers),
            times=self.times and picked(self.times),
        )

    def sound(self) -> "Block":
        """Without the rows that have a fault."""
        if not self.faults:
            return self
        return self.pick([index for index, number in enumerate(self.numbers) if number not in self.faults])

    def refuse(self, index: int, error: ClearbookError) -> None:
        self.faults.add(self.numbers[index], f"{self.prefix}{self.lines[index]}", error)

    def require(self, name: str) -> Sequence[str]:
        """A column in which a blank is a fault."""
        if not all(column := self.column(name)):
            self.convert(column, lambda text: filled(text, name))
        return column

    def convert(self, values: Sequence[Any], parse: Callable[[Any], _Value]) -> list[_Value]:
        """Parse each distinct value once, from the top. Where that raises, the row gets the fault, and None."""
        parsed: dict[Any, Any] = {}
        errors = {}
        for value in dict.fromkeys(values):
            try:
                parsed[value] = parse(value)
            except ClearbookError as error:
                parsed[value], errors[value] = None, error
        for index, value in enumerate(values if errors else ()):
            if value in errors:
                self.refuse(index, errors[value])
        return list(map(parsed.__getitem__, values))

    def names(self, name: str, spellings: dict[str, str]) -> Sequence[str]:
        """An accent is one character or two, depending on the system that saved it.

        Each name is given as it was first seen. `spellings` keeps those, by their composed forms.
        """
        if "".join(column := self.column(name)).isascii():
            return column
        return [spellings.setdefault(normalize("NFC", text), text) for text in column]

    def decimals(self, name: str, notation: Notation) -> list[Decimal | None]:
        """Numbers that are not negative. None for a blank, and for a fault."""
        column = self.column(name)
        rarely_repeat = len(set(column[:_SAMPLE])) > 0.9 * _SAMPLE and all(column)
        texts = column if rarely_repeat else list(filter(None, set(column)))
        if not notation.are_plain(texts):
            return self.convert(column, lambda text: notation.number(text, name) if text else None)
        numbers = map(EXACT.create_decimal, texts)
        return list(numbers if rarely_repeat else map(dict(zip(texts, numbers, strict=True)).get, column))


def filled(text: str, name: str) -> str:
    if not text:
        raise InputError(f"{name} is blank; fill it in, or remove the row")
    return text


def joined(blocks: Sequence[Block]) -> Block:
    def whole(parts: Iterable[Sequence[_Value]]) -> list[_Value]:
        return [value for part in parts for value in part]

    return replace(
        blocks[0],
        lines=whole(block.lines for block in blocks),
        cells={name: whole(block.cells[name] for block in blocks) for name in blocks[0].cells},
        numbers=whole(block.numbers for block in blocks),
        times=whole(block.times or () for block in blocks) or None,
    )


def from_columns(row_class: type[_Value], **columns: Iterable[object]) -> list[_Value]:
    """Instances of a frozen dataclass with slots, given every field.

    Its own `__init__` takes four times as long, so each is filled in as its twin, and then changes class.
    """
    twin = _unfrozen_twin(tuple(vars(row_class)["__slots__"]))
    rows = list(map(twin, *(columns[name] for name in vars(twin)["__slots__"])))
    for row in rows:
        row.__class__ = row_class
    return rows


@cache
def _unfrozen_twin(fields: tuple[str, ...]) -> Any:
    return make_dataclass("Unfrozen", fields, slots=True, eq=False, repr=False)
