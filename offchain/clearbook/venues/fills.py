"""What every client's `fills` shares: the cursor, and the loop that waits for more."""

import re
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

from clearbook.chain.node import Node
from clearbook.errors import InputError

Cursor: TypeAlias = tuple[int, ...]
"""Sorts a market's fills. Each venue chooses the parts."""


def parse_cursor(cursor: str, *most_digits: int) -> Cursor:
    """`most_digits` has an entry for each part."""
    if not (parts := re.fullmatch(":".join(rf"(\d{{1,{n}}})" for n in most_digits), str(cursor).strip())):
        raise InputError(f"{cursor!r} is not a cursor; pass the `cursor` of an earlier fill")
    return tuple(map(int, parts.groups()))


def format_cursor(cursor: Cursor) -> str:
    return ":".join(map(str, cursor))


@dataclass(frozen=True)
class Polling:
    follow: bool
    seconds: float
    confirmations: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.confirmations, int) or self.confirmations < 0 or not self.seconds >= 0:
            raise InputError("confirmations must be a whole number, and neither it nor poll_seconds may be negative")

    def passes(self) -> Iterator[None]:
        """One pass; or with `follow`, passes without end, with a pause between them."""
        yield
        while self.follow:
            time.sleep(self.seconds)
            yield

    def heads(self, node: Node) -> Iterator[int]:
        """For each pass, the newest block that has its confirmations."""
        return (node.head() - self.confirmations for _ in self.passes())
