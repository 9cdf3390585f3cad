"""The page and the picture of `bench batch`."""

from collections.abc import Sequence

from clearbook_bench.batch.tables import batch_tables
from clearbook_bench.batch.targets import TARGETS
from clearbook_bench.plan import Plan
from clearbook_bench.results.charts import lines
from clearbook_bench.results.method import method
from clearbook_bench.results.rows import Row, select, values_of
from clearbook_cli.report import drawing
from clearbook_cli.report.drawing import Draw, plot
from clearbook_cli.report.page import Heading, Part, render

_METHOD = (
    "Fifty traders take turns to place SPEEDEX's workload: offers in rings of 2 to 7 tokens, with limits up to 2% "
    "under the fair rate, and one in ten as far over it. Each has deposited just what it sells. A place is its own "
    "transaction. Verifying and settling are the gas of all their transactions, divided by all the orders."
)


def page(plan: Plan, rows: Sequence[Row]) -> str:
    parts: list[Part] = ["The exchange checks a solution against every order, and then credits each order's owner."]
    for fork in plan.forks:
        parts += [Heading(f"Under {fork}"), [plot(title, draw) for title, draw in _panels(rows, fork)]]
    parts += [Heading("Figures"), *batch_tables(rows, plan.pricing)]
    return render("What the batch exchange costs", [*parts, *method(plan, _METHOD)])


def picture(plan: Plan, rows: Sequence[Row]) -> str:
    """Of the first fork."""
    return drawing.picture(*_panels(rows, plan.forks[0]))


def _panels(rows: Sequence[Row], fork: str) -> list[tuple[str, Draw]]:
    def draw(step: str) -> Draw:
        own = select(rows, step, fork=fork)
        series = {f"{tokens} tokens": select(own, tokens=tokens) for tokens in values_of(own, "tokens")}
        return lines(series, "orders", "orders", log="x" if step == "place" else "xy")

    return [(f"Gas to {step} an order", draw(step)) for step in TARGETS]
