"""Where a benchmark's figures go: the terminal or JSON, a CSV file, a page and a plot."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import click

from clearbook.errors import InputError
from clearbook_bench.results.rows import as_grid, machine
from clearbook_bench.results.tables import as_lines
from clearbook_cli import options
from clearbook_cli.report.page import Table
from clearbook_cli.terminal import files, output

FILE = click.Path(dir_okay=False, path_type=Path)

output_options = options.stacked(
    click.option("--report", type=FILE, metavar="FILE.html", help="Also write one self-contained page."),
    options.csv_file,
    options.as_json,
)
"""The command takes these as keywords, and hands them to `Outputs`."""


@dataclass(frozen=True, kw_only=True)
class Outputs:
    report: Path | None
    csv_file: Path | None
    as_json: bool
    plot: Path | None = None

    def check(self, *sources: Path) -> None:
        """Before any work is done."""
        if self.plot and self.plot.suffix.lower() != ".svg":
            raise click.UsageError("--plot writes SVG; give it a file that ends in .svg.")
        flags = {"--csv": self.csv_file, "--report": self.report, "--plot": self.plot}
        targets = {flag: target for flag, target in flags.items() if target}
        if len({target.resolve() for target in targets.values()}) < len(targets):
            raise InputError(f"{' and '.join(targets)} each need a file of their own")
        for target in targets.values():
            files.check_target(target, *sources, as_json=self.as_json)

    def publish(
        self,
        name: str,
        plan: Any,
        results: object,
        *,
        rows: Sequence[Mapping[str, Any]],
        tables: Iterable[Table],
        notes: Sequence[str],
        in_tables: Sequence[str] = (),
        fork: str | None = None,
    ) -> None:
        """`<name>/page.py` draws the plan and the results. `in_tables` are notes that only the JSON would lack."""
        if self.csv_file:
            files.write_csv(self.csv_file, *as_grid(rows))
        if self.report or self.plot:
            report = import_module(f"clearbook_bench.{name}.page")  # matplotlib is slow to import.
            if self.report:
                files.write_text(self.report, report.page(plan, results))
            if self.plot:
                files.write_text(self.plot, report.picture(plan, results))
        document = {"machine": machine(), "fork": fork, "seed": plan.seed, "notes": [*in_tables, *notes], "rows": rows}
        output.report(self.as_json, document, *as_lines(tables), *(line for note in notes for line in ("", note)))
