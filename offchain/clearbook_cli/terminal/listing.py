"""Rows for a terminal, for JSON and for a CSV file: all at once, or each as it comes."""

from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple

from clearbook_cli.terminal import files, output
from clearbook_cli.terminal.text import Cell, for_terminal

_LEAST_WIDTH = 9


class Line(NamedTuple):
    """One row in each form."""

    document: dict[str, Any]
    cells: Sequence[Cell]
    shown: Sequence[Cell]


@dataclass(frozen=True)
class Listing:
    key: str
    """That of the rows in the JSON document."""
    columns: Sequence[str]
    header: Sequence[str]
    """For the terminal, which has fewer."""
    if_empty: str

    def show(
        self, lines: Iterable[Line], about: dict[str, Any], csv_file: Path | None, *, follow: bool, as_json: bool
    ) -> None:
        """A CSV file that is standard output has it to itself."""
        is_quiet = csv_file is not None and files.is_standard_output(csv_file)
        if follow:
            self._stream(lines, csv_file, as_json, is_quiet)
            return
        lines = list(lines)
        if csv_file:
            files.write_csv(csv_file, self.columns, (line.cells for line in lines))
        if as_json:
            output.print_json({**about, self.key: [line.document for line in lines]})
        elif not is_quiet:
            output.say(*(output.table(self.header, [line.shown for line in lines]) if lines else [self.if_empty]))

    def _stream(self, lines: Iterable[Line], csv_file: Path | None, as_json: bool, is_quiet: bool) -> None:
        widths: list[int] = []
        with suppress(KeyboardInterrupt), ExitStack() as stack:
            add_row = stack.enter_context(files.growing_csv(csv_file, self.columns)) if csv_file else lambda _: None
            output.note(f"Following the market's {self.key}. Ctrl-C stops.")
            for line in lines:
                add_row(line.cells)
                if as_json:
                    output.print_json_line(line.document)
                elif not is_quiet:
                    if not widths:  # The rows to come are not known, so the first sets the widths.
                        pairs = zip(self.header, map(for_terminal, line.shown), strict=True)
                        widths = [max(len(name), len(text), _LEAST_WIDTH) for name, text in pairs]
                        output.say(_padded(self.header, widths, line.shown))
                    output.say(_padded(line.shown, widths, line.shown))


def _padded(cells: Sequence[Cell], widths: Sequence[int], like: Sequence[Cell]) -> str:
    """Numbers stand to the right, as do the headings over them."""
    return "  ".join(
        (str.rjust if isinstance(kind, int | Decimal) else str.ljust)(for_terminal(cell), width)
        for cell, width, kind in zip(cells, widths, like, strict=True)
    ).rstrip()
