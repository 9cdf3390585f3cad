"""Results for people and for programs: tables and JSON on standard output, progress on standard error."""

import json
import sys
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import Any
from unicodedata import normalize

from clearbook.notes import notes_so_far
from clearbook.orders.amounts import plain
from clearbook_cli.terminal.text import Cell, for_terminal, printable

MOST_ROWS = 40


def say(*lines: str) -> None:
    print(*map(printable, lines), sep="\n", flush=True)


def note(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def with_notes(document: Any) -> Any:
    """The notes that the command has given so far go before the document's own."""
    if not isinstance(document, dict) or not (notes := notes_so_far()):
        return document
    return document | {"notes": list(dict.fromkeys([*notes, *document.get("notes", ())]))}


def print_json(document: Any) -> None:
    """Decimals are written as strings, which keep every digit."""
    json.dump(with_notes(document), sys.stdout, indent=2, default=plain)
    print(flush=True)


def print_json_line(document: Any) -> None:
    """One of a stream of documents."""
    print(json.dumps(document, default=plain), flush=True)


def report(as_json: bool, document: Any, *lines: str) -> None:
    if as_json:
        print_json(document)
    else:
        say(*lines)


class Report:
    """A command's result in both forms: a document for `--json`, and lines for a terminal."""

    def __init__(self, document: dict[str, Any], *lines: str) -> None:
        self.document, self.lines = document, list(lines)
        self.hint: str | None = None
        """Follows the lines, on standard error."""

    def show(self, as_json: bool) -> None:
        report(as_json, self.document, *self.lines)
        if self.hint and not as_json:
            note(self.hint)


def table(
    header: Sequence[str],
    rows: Sequence[Sequence[Cell]],
    *,
    most: int | None = None,
    rest: str = "",
    right: Container[int] = (),
) -> list[str]:
    """The lines of a table. No cell is ever cut short. Past `most` rows, a last line ends with the hint in `rest`.

    Columns of numbers are set to the right, and so are those whose indices are in `right`.
    """
    from rich.cells import cell_len

    shown = rows[:most]
    numeric = [n in right or any(isinstance(row[n], int | Decimal) for row in shown) for n in range(len(header))]
    texts = [[for_terminal(cell) for cell in row] for row in (header, *shown)]
    widths = [max(cell_len(row[n]) for row in texts) for n in range(len(header))]

    def pad(text: str, width: int, on_left: bool) -> str:
        space = " " * (width - cell_len(text))
        return space + text if on_left else text + space

    lines = ["  ".join(map(pad, row, widths, numeric)).rstrip() for row in texts]
    lines.insert(1, "  ".join("-" * width for width in widths))
    return lines if len(shown) == len(rows) else [*lines, f"... and {len(rows) - len(shown):,} more; {rest}"]


@contextmanager
def progress() -> Iterator[Callable[[str, int | None], Callable[[int], None]]]:
    """Yields a function that starts a stage of some length, and returns a function that advances it."""
    if not sys.stderr.isatty():
        yield _stage_in_lines
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

    done = TaskProgressColumn("{task.completed:,} of {task.total:,}")  # Blank for a stage of unknown length.
    columns = "{task.description}", BarColumn(), done, TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:

        def stage(name: str, total: int | None) -> Callable[[int], None]:
            for earlier in bar.task_ids:
                bar.remove_task(earlier)
            task = bar.add_task(name, total=total)
            return lambda amount: bar.advance(task, amount)

        yield stage


def _stage_in_lines(name: str, total: int | None) -> Callable[[int], None]:
    """In a log, a line for each tenth of a long stage."""
    done = 0

    def advance(amount: int) -> None:
        nonlocal done
        done += amount
        if total and total >= 500 and done * 10 // total > (done - amount) * 10 // total:
            note(f"{name}: {done:,} of {total:,}")

    return advance


def note_lookalikes(tokens: Sequence[str]) -> None:
    if len({normalize("NFKC", name).casefold() for name in tokens}) < len(tokens):
        note("Some tokens' names differ only in letter case or width. Each counts as a token of its own.")
