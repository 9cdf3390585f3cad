"""The page of `bench web`."""

from collections.abc import Mapping, Sequence
from typing import Any

from clearbook_bench.results.rows import machine
from clearbook_bench.web.plan import WebPlan
from clearbook_bench.web.tables import METHOD, tables
from clearbook_cli.report.page import Heading, render


def page(plan: WebPlan, figures: Sequence[Mapping[str, Any]]) -> str:
    method = f"{METHOD} Seed {plan.seed}, on {machine()}."
    return render("How fast the market page is", [*tables(figures), Heading("Method"), method])
