"""The page and the picture of `bench book`."""

from collections.abc import Sequence

from clearbook_bench.book import tables
from clearbook_bench.book.references import BOOK_OPERATIONS
from clearbook_bench.plan import Plan
from clearbook_bench.results.charts import lines
from clearbook_bench.results.method import method
from clearbook_bench.results.rows import Row, designs, select
from clearbook_cli.report import drawing
from clearbook_cli.report.bars import Bars, bars
from clearbook_cli.report.drawing import BLUE, ORANGE, PALE, SKY, Draw, plot
from clearbook_cli.report.page import Heading, Part, Plot, render

_HEADLINES = {
    "make_new_price": "make, new price",
    "make_existing_price": "make, existing price",
    "take_one_level": "take one level",
    "take_five_levels": "take five levels",
    "claim_whole": "claim",
    "cancel_alone": "cancel",
}
_METHOD = (
    "The market is in two ERC-20 tokens. Orders are for 0.1 to 5 tokens at prices near 2,000, where a tick is 0.1, and "
    "the makers' side has ten levels, ten ticks apart. Each operation is measured with the makers asking and with the "
    "makers bidding, and the dearer is shown. A used queue has had 30 cancels at random places, and 50 orders filled.",
    "The three ways to sum a queue are small contracts that move no tokens, and all hold four numbers to a word. A "
    "mean is over eight places, one at random in each eighth of the queue.",
)


def page(plan: Plan, rows: Sequence[Row]) -> str:
    parts: list[Part] = ["A taker moves one total at each price. Each maker works out their own fill when they claim."]
    for fork in plan.forks:
        parts += [
            Heading(f"The operations, {fork}"),
            [_beside_clober(rows, fork)],
            tables.operations_table(rows, fork, plan.pricing),
            Heading(f"Three ways to find a claim range, {fork}"),
            [plot(title, draw) for title, draw in _panels(plan, rows, fork)],
            tables.sums_table(rows, fork, plan.pricing),
        ]
    parts += [Heading("Replacing quotes"), tables.requotes_table(rows)]
    return render("What the order book costs", [*parts, *method(plan, *_METHOD)])


def picture(plan: Plan, rows: Sequence[Row]) -> str:
    """Of the first fork."""
    return drawing.picture(*_panels(plan, rows, plan.forks[0]))


def _panels(plan: Plan, rows: Sequence[Row], fork: str) -> list[tuple[str, Draw]]:
    def draw(name: str) -> Draw:
        series = designs(select(rows, name, fork=fork))
        return lines(series, "orders", "orders in the queue", log="xy", limit=plan.limit(fork))

    return [(f"Gas of a query, mean ({fork})", draw("query_mean")), ("Gas of an update, mean", draw("update_mean"))]


def _beside_clober(rows: Sequence[Row], fork: str) -> Plot:
    def ours(wallet: str) -> dict[str, int | None]:
        return {label: select(rows, name, fork=fork, wallet=wallet)[0].measured for name, label in _HEADLINES.items()}

    goals = {label: goal for name, label in _HEADLINES.items() if (goal := BOOK_OPERATIONS[name].goal)}
    series = [
        Bars("Clearbook, usual wallet", BLUE, ours("usual")),
        Bars("Clearbook, dear wallet", SKY, ours("dear")),
        Bars("Clober v1, its lowest", ORANGE, {label: goal.clober_v1[0] for label, goal in goals.items()}),
        Bars("Clober v2, its lowest", PALE, {label: goal.clober_v2[0] for label, goal in goals.items()}),
    ]
    return bars("The typical cases, beside Clober", "gas", series)
