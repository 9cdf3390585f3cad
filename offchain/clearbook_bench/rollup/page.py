"""The page and the picture of `bench rollup`."""

from collections.abc import Sequence

from clearbook_bench.results.charts import lines
from clearbook_bench.results.method import method
from clearbook_bench.results.rows import Row, select
from clearbook_bench.rollup.plan import OLD_PRICES, RollupPlan
from clearbook_bench.rollup.tables import rollup_tables
from clearbook_cli.report import drawing
from clearbook_cli.report.drawing import Draw, plot
from clearbook_cli.report.page import Heading, Part, render


def page(plan: RollupPlan, rows: Sequence[Row]) -> str:
    parts: list[Part] = ["L1 only records the orders and the solution. It executes one step, and only in a dispute."]
    for fork in plan.forks if "orders" in plan.parts else ():
        parts += [Heading(f"Under {fork}"), [plot(title, draw) for title, draw in _panels(plan, rows, fork)]]
    return render("What the rollup costs", [*parts, Heading("Figures"), *rollup_tables(plan, rows), *method(plan)])


def picture(plan: RollupPlan, rows: Sequence[Row]) -> str:
    """Of the first fork."""
    return drawing.picture(*_panels(plan, rows, plan.forks[0]))


def _panels(plan: RollupPlan, rows: Sequence[Row], fork: str) -> list[tuple[str, Draw]]:
    most = plan.tokens[-1]
    orders = select(rows, "gas_per_order", tokens=most)
    carriers = {
        "calldata": select(orders, fork=fork, carrier="calldata"),
        **(
            {f"calldata, {OLD_PRICES}": select(orders, fork=OLD_PRICES, carrier="calldata")}
            if fork != OLD_PRICES
            else {}
        ),
        "blobs": select(orders, fork=fork, carrier="blobs"),
    }
    carriers = {name: own for name, own in carriers.items() if own}
    closes = {f"{n} tokens": select(rows, "close", fork=fork, carrier="calldata", tokens=n) for n in plan.tokens}
    return [
        (
            f"L1 gas for each order, on {most} tokens",
            lines(carriers, "orders", "orders", log="xy", pricing=plan.pricing),
        ),
        ("L1 gas of a close, in calldata", lines(closes, "orders", "orders", log="xy", pricing=plan.pricing)),
    ]
