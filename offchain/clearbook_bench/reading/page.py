"""The page of `bench reading`."""

from collections.abc import Mapping, Sequence
from typing import Any

from clearbook_bench.reading.plan import ReadingPlan
from clearbook_bench.reading.tables import METHOD, table
from clearbook_bench.results.rows import machine
from clearbook_cli.report.page import Heading, render


def page(plan: ReadingPlan, figures: Sequence[Mapping[str, Any]]) -> str:
    method = f"{METHOD} Seed {plan.seed}, on {machine()}."
    return render("How fast order files are read", [table(figures), Heading("Method"), method])
