"""Which of a source's columns holds each of ours."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches
from functools import cached_property
from typing import TypeAlias

from clearbook.errors import OrderFileError
from clearbook.quoting import escaped, quoted

Samples: TypeAlias = Mapping[str, Collection[str]]
"""For each of our columns that a source has, the values in its first rows, in lower case and without blanks."""

NUMERIC = re.compile(r"[+-]?[\d.,]*\d([eE][+-]?\d+)?", re.ASCII)

_TWO_WORDS = re.compile(r"^(max|min)[ -]?(sell|buy|price)$")
_BETWEEN_WORDS = re.compile(r"[\W_]+")
_MOST_SHOWN = 30


def tidy(name: str) -> str:
    """`Min Price` and `minPrice` are `min_price`."""
    return _TWO_WORDS.sub(r"\1_\2", name.casefold())


def squeezed(name: str) -> str:
    """`Order ID`, `order_id` and `orderId` are `orderid`."""
    return _BETWEEN_WORDS.sub("", name.casefold())


@dataclass(frozen=True)
class Header:
    """What a source shows of its columns before it is read."""

    names: Sequence[str]
    """Tidied. Where the source has no header, they are the positions from 1."""
    first_rows: Sequence[Sequence[str]]
    chosen: Mapping[str, str]
    """What the user says: the source's name or position for some of our columns."""
    origin: str

    @cached_property
    def keys(self) -> list[str]:
        return list(map(squeezed, self.names))

    def sample(self, position: int) -> set[str]:
        return {row[position].casefold() for row in self.first_rows if position < len(row)} - {""}

    def position_of(self, name: str) -> int:
        if self.names.count(tidy(name)) > 1:
            raise self.fault(f"the column {escaped(name)} appears more than once; keep one")
        if tidy(name) in self.names:
            return self.names.index(tidy(name))
        if name in (positions := [str(n) for n in range(1, len(self.names) + 1)]):
            return positions.index(name)
        raise self.fault(f"--columns names {quoted(name)}, but the columns are {self.listed()}")

    def listed(self) -> str:
        names = [escaped(name[:40]) for name in self.names if name]
        return ", ".join(names[:_MOST_SHOWN]) + " and more" * (len(names) > _MOST_SHOWN)

    def fault(self, text: str) -> OrderFileError:
        return OrderFileError([f"{self.origin}: {text}"])


@dataclass(frozen=True, kw_only=True)
class Columns:
    """The columns of a format, in lower case."""

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    aliases: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """Other names for some of them, squeezed, and the likeliest first."""
    words: Mapping[str, Collection[str]] = field(default_factory=dict)
    """For a column that may go by a name such as `type`, the values that give it away."""
    pattern: Callable[[str], str | None] | None = None
    """For a format with any number of columns: our name for a squeezed one."""
    recognises: Callable[[Samples], bool] | None = None
    """For a special format: whether a source with the required columns is of it. It then goes before any other."""
    signature: tuple[str, ...] = ()
    """For a special format: squeezed names that its header always has."""
    unnamed: tuple[str, ...] = ()
    """The order of the columns, if the format is saved with no header."""
    other_formats: Mapping[tuple[str, ...], str] = field(default_factory=dict)
    """The columns that identify another format, and the error message for a file that has them."""
    can_be_chosen: bool = True
    """Whether `--columns` applies to such a file."""

    @property
    def known(self) -> tuple[str, ...]:
        return self.required + self.optional

    @property
    def example(self) -> str:
        """The least header that a person would write."""
        return ",".join(("trader",) * ("trader" in self.optional) + self.required)

    def match(self, header: Header) -> dict[str, int]:
        """The position of each of our columns that is found: as the user says, by our name, or by another."""
        found = {ours: header.position_of(name) for ours, name in header.chosen.items() if name and ours in self.known}

        def offer(ours: str, positions: Sequence[int]) -> None:
            free = [each for each in positions if each not in found.values()]
            if free and ours not in found and ours not in header.chosen:
                found[ours] = free[0]

        def named(keys: Sequence[str]) -> list[int]:
            return [header.keys.index(key) for key in keys if key in header.keys]

        for ours in self.required:
            offer(ours, [n for n, name in enumerate(header.names) if name == ours])
        for ours in self.required:
            offer(ours, named(self.aliases.get(ours, ())))
        for ours, words in self.words.items():
            offer(ours, [n for n in named(("type", "action", "ordertype")) if _holds(header.sample(n), words)])
        for ours in self.optional:
            offer(ours, [n for n, name in enumerate(header.names) if name == ours])
        for ours in self.optional:
            offer(ours, named(self.aliases.get(ours, ())))
        for position, key in enumerate(header.keys if self.pattern else ()):
            if self.pattern and (name := self.pattern(key)):
                offer(name, [position])
        return found

    def fit(self, header: Header) -> tuple[float, bool, bool]:
        """Greater for the format that the header more likely has."""
        found = self.match(header)
        share = sum(name in found for name in self.required) / max(len(self.required), 1)
        if self.recognises is None:
            return share, False, all(name in header.names for name in self.required)
        is_whole = all(name in found for name in self.required) and set(self.signature) <= set(header.keys)
        is_it = is_whole and self.recognises({ours: header.sample(n) for ours, n in found.items()})
        return (1, True, True) if is_it else (-1, False, False)

    def locate(self, header: Header) -> dict[str, int]:
        """Like `match`, but the header must be of this format beyond doubt."""
        found = self.match(header)
        if missing := [name for name in self.required if name not in found]:
            for signature, advice in self.other_formats.items():
                if set(signature) <= set(header.names):
                    raise header.fault(advice)
            cause = f"the column {missing[0]} is" if len(missing) == 1 else f"the columns {', '.join(missing)} are"
            cure = f"start it with the line {self.example}"
            if self.can_be_chosen:
                cure = (
                    f"name the columns {', '.join(self.required)}, or say which they are, like {self.suggest(header)}"
                )
            raise header.fault(f"{cause} missing; it has {header.listed()}; {cure}")
        if unknown := [ours for ours in header.chosen if ours not in self.known]:
            raise header.fault(
                f"--columns sets {quoted(unknown[0])}, which is not one of {', '.join(self.known)}; write ours=theirs"
            )
        if len(set(found.values())) < len(found):
            raise header.fault("--columns gives one column of the file for two of ours")
        for ours, position in found.items():
            self._refuse_rivals(header, found, ours, position)
        return found

    def _refuse_rivals(self, header: Header, found: Mapping[str, int], ours: str, position: int) -> None:
        name = header.names[position]
        if ours in header.chosen:
            return
        if header.names.count(name) > 1 and (name == ours or ours in self.required):
            raise header.fault(f"the column {escaped(name)} appears more than once; keep one")
        if name != ours and ours in self.required and self.recognises is None:
            for rival, key in enumerate(header.keys):
                if key in self.aliases.get(ours, ()) and rival not in found.values():
                    raise header.fault(
                        f"both {escaped(name)} and {escaped(header.names[rival])} could be the {ours}; "
                        f"say which, like --columns {ours}={escaped(name)}"
                    )

    def suggest(self, header: Header) -> str:
        """The `--columns` that the names and the first rows point to. The user must check it, so it may guess."""
        found = self.match(header)
        free = {n: header.sample(n) for n in range(min(len(header.names), _MOST_SHOWN)) if n not in found.values()}
        guesses: dict[str, int | None] = {name: None for name in self.required if name not in found}
        for ours in guesses:
            names = (ours, *self.aliases.get(ours, ()))
            by_values = [n for n in free if _holds(free[n], self.words.get(ours, ()))]
            by_name = [
                n
                for n in free
                if any(name in header.keys[n] for name in names) or get_close_matches(header.keys[n], names, 1, 0.7)
            ]
            if (position := next(iter(by_values + by_name), None)) is not None:
                guesses[ours] = position
                del free[position]
        numeric = [n for n, values in free.items() if values and all(map(NUMERIC.fullmatch, values))]
        unsettled = [ours for ours in ("amount", "price") if guesses.get(ours, 0) is None]
        if len(numeric) == len(unsettled):
            guesses.update(zip(unsettled, numeric, strict=True))
        pairs = ",".join(
            f"{ours}={'COLUMN' if n is None else escaped(header.names[n][:40])}" for ours, n in guesses.items()
        )
        return f"--columns {pairs}" if re.fullmatch(r"[\w=,.-]*", pairs) else f"--columns {pairs!r}"


def _holds(values: Collection[str], words: Collection[str]) -> bool:
    return bool(values) and all(value in words for value in values)
