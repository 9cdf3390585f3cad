"""The files that commands write."""

import csv
import io
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import click

from clearbook.errors import InputError
from clearbook.toolchain.files import write_atomically
from clearbook_cli.terminal.text import Cell, for_spreadsheet


def check_target(target: Path | None, *sources: Path, as_json: bool) -> None:
    """Refuse a file that cannot be written, or must not be, before the work is done."""
    if target is None:
        return
    if is_standard_output(target):
        if as_json:
            raise InputError("--json has standard output to itself; name a file for the other output")
        return
    records = Path(os.environ.get("CLEARBOOK_RECORDS") or "clearbook.json")
    try:
        if not target.absolute().parent.is_dir():
            raise InputError(f"cannot write {target}: the folder {target.parent} does not exist; create it first")
        if target.exists() and any(source.exists() and target.samefile(source) for source in (*sources, records)):
            raise InputError(f"{target} is an input; choose another file for the output")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"cannot write {target}: it is read-only; choose another file")
        if target.is_file() or not target.exists():
            tempfile.NamedTemporaryFile(dir=target.resolve().parent).close()
    except OSError as error:
        raise _unwritable(target, error) from None


def check_csv_and_report(csv_file: Path | None, report_file: Path | None, *sources: Path | None, as_json: bool) -> None:
    for target in (csv_file, report_file):
        check_target(target, *filter(None, sources), as_json=as_json)
    if csv_file and report_file and csv_file.resolve() == report_file.resolve():
        raise click.UsageError("--csv and --report name the same file.")


def check_plots(folder: Path | None, plot_round: int | None, report_file: Path | None) -> None:
    if plot_round and not (folder or report_file):
        raise click.UsageError("--plot-round needs --report or --plots.")
    if folder:
        check_target(folder / "plot.svg" if folder.is_dir() else folder, as_json=False)


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise _unwritable(folder, error) from None


def write_text(target: Path, text: str) -> None:
    """Missing folders are made."""
    if is_standard_output(target):
        print(text, end="", flush=True)
    else:
        write_bytes(target, text.encode(errors="backslashreplace"))


def write_bytes(target: Path, content: bytes) -> None:
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.exists() and not target.is_file():
            target.write_bytes(content)  # A pipe or a device cannot be replaced.
        else:
            write_atomically(target, content)
    except OSError as error:
        raise _unwritable(target, error) from None


def write_csv(target: Path, header: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    text = io.StringIO()
    csv.writer(text).writerows([for_spreadsheet(cell) for cell in row] for row in (header, *rows))
    write_text(target, text.getvalue())


@contextmanager
def growing_csv(target: Path, header: Sequence[str]) -> Iterator[Callable[[Sequence[Cell]], None]]:
    """Yields a function that adds a row. Each is in the file when that returns."""
    with ExitStack() as stack:
        try:
            file = (
                sys.stdout
                if is_standard_output(target)
                else stack.enter_context(target.open("w", encoding="utf-8", errors="backslashreplace", newline=""))
            )
        except OSError as error:
            raise _unwritable(target, error) from None

        def add(row: Sequence[Cell]) -> None:
            csv.writer(file).writerow(map(for_spreadsheet, row))
            file.flush()

        add(header)
        yield add


def is_standard_output(target: Path) -> bool:
    try:
        return os.path.samestat(target.stat(), os.fstat(sys.stdout.fileno())) and not target.is_char_device()
    except OSError:
        return False


def _unwritable(target: Path, error: OSError) -> InputError:
    return InputError(f"cannot write {target}: {error.strerror}; choose another place")
