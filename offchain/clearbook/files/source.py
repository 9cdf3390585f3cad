"""Where orders come from, and what the user says about reading them."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, TypeAlias, TypeVar, cast, runtime_checkable

from clearbook.errors import InputError
from clearbook.quoting import escaped, quoted

_Orders = TypeVar("_Orders")


@runtime_checkable
class Frame(Protocol):
    """The part of a pandas DataFrame that is read."""

    @property
    def columns(self) -> Any: ...

    def items(self) -> Iterable[tuple[Any, Any]]: ...


Data: TypeAlias = str | os.PathLike[str] | Frame | Iterable[Mapping[str, object]]
ColumnChoice: TypeAlias = Mapping[str, str | int] | str
"""For each of our columns, the file's name for it or its position from 1. As text: `time=timestamp,amount=volume`."""


@dataclass(frozen=True)
class OrderFile:
    """A source of orders with the options for reading it. Every reader takes one in place of a path."""

    source: Data
    columns: Mapping[str, str] = field(default_factory=dict)
    """The file's name for each of our columns. A blank one says that the file lacks it."""
    encoding: str | None = None
    symbol: str | None = None
    by_time: bool = False
    """Whether the caller needs the rows' times, and the rows in that order."""

    @property
    def path(self) -> Path | None:
        return Path(self.source) if isinstance(self.source, str | os.PathLike) else None

    @property
    def name(self) -> str:
        """For messages."""
        if self.path is not None:
            return escaped(self.path.name)
        return "the DataFrame" if isinstance(self.source, Frame) else "the list of rows"


Source: TypeAlias = Data | OrderFile


def as_file(source: Source) -> OrderFile:
    return source if isinstance(source, OrderFile) else OrderFile(source)


def with_options(
    source: _Orders, columns: ColumnChoice | None, encoding: str | None, symbol: str | None
) -> _Orders | OrderFile:
    """The source itself, if there are no options."""
    if not columns and encoding is None and symbol is None:
        return source
    return OrderFile(cast(Data, source), parse_columns(columns), encoding, None if symbol is None else str(symbol))


def parse_columns(choice: ColumnChoice | None) -> dict[str, str]:
    if isinstance(choice, Mapping):
        pairs = [(str(ours), str(theirs)) for ours, theirs in choice.items()]
    elif isinstance(choice, str | None):
        parts = [part.partition("=") for part in (choice or "").split(",") if part.strip()]
        if lone := [ours for ours, sign, _ in parts if not sign]:
            raise InputError(f"{quoted(lone[0])} does not pair two columns; write ours=theirs, like amount=volume")
        pairs = [(ours, theirs) for ours, _, theirs in parts]
    else:
        raise InputError('columns must be a dict from our names to the file\'s, such as {"amount": "volume"}')
    columns = {ours.strip().casefold(): theirs.strip() for ours, theirs in pairs}
    if len(columns) < len(pairs):
        raise InputError("--columns gives one of our columns twice; keep one")
    return columns
