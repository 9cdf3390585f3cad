"""The page and the picture of `bench close`."""

from collections.abc import Iterator, Sequence

from clearbook.chain.limits import GAS_CAP
from clearbook_bench.close import references, tables
from clearbook_bench.close.references import AUTHORS, AUTHORS_ORDERS, PAPER, PAPER_TABLE_5, authors_code
from clearbook_bench.plan import Plan
from clearbook_bench.results.charts import lines
from clearbook_bench.results.method import method
from clearbook_bench.results.rows import Row, design, designs, select, values_of
from clearbook_bench.workloads.pair import SHOWN_AS
from clearbook_cli.report import drawing
from clearbook_cli.report.bars import Bars, bars
from clearbook_cli.report.drawing import BLUE, ORANGE, PALE, Draw, plot
from clearbook_cli.report.page import Heading, Part, Plot, Table, render

_WORKLOADS = (
    "Every order is for one token against ETH, and every pair trades. On the ladder workload, one trader asks N down "
    "to 1 and another bids N+1 up to 2N. On the distinct workload each order has a new trader, who asks 1 to 100 or "
    "bids 101 to 200. A close fits if it goes through when it is sent with the cap as its gas limit."
)


def page(plan: Plan, rows: Sequence[Row]) -> str:
    parts: list[Part] = [
        "The call market, and Lissy's market on each priority queue. Lissy settles every trade in the close, and the "
        "call market leaves that to the claims. So beside each close is an order's whole life: the submits, the close "
        "and the batched claims, divided by the number of orders, with funds in the vault at both ends. The "
        "order book has no close: its orders trade as they arrive, and its makers claim. The batch exchange's close "
        "is all the transactions that verify a solution, and its claims are those that settle. On call-signed and "
        "batch-signed a relay sends the orders, and a submit is an order's share of its bundle."
    ]
    for workload in values_of(rows, "workload"):
        parts.append(Heading(f"The {SHOWN_AS[workload]} workload"))
        parts += [[plot(*panel) for panel in _panels(plan, rows, fork, workload)] for fork in plan.forks]
        parts += tables.workload_tables(rows, workload, plan.pricing)
        for fork in plan.forks:
            parts.append(list(_beside_the_authors(select(rows, fork=fork, workload=workload), fork, workload)))
    for fork in plan.forks:
        if select(rows, "most_pairs", fork=fork):
            parts += [Heading(f"How many orders can close, {fork}"), list(_limits(plan, rows, fork))]
            parts.append(tables.table_5(rows, fork))
        if select(rows, "table_6_close", fork=fork):
            parts += [Heading(f"On Arbitrum, {fork}"), tables.table_6(rows, fork)]
    parts += [Heading("Reference figures"), references.SOURCES, *_reference_tables()]
    return render("What a market close costs", [*parts, *method(plan, _WORKLOADS)])


def picture(plan: Plan, rows: Sequence[Row]) -> str:
    """Of the first workload, with a row of plots for each fork."""
    workload = values_of(rows, "workload")[0]
    return drawing.picture(*(panel for fork in plan.forks for panel in _panels(plan, rows, fork, workload)), across=2)


def _panels(plan: Plan, rows: Sequence[Row], fork: str, workload: str) -> list[tuple[str, Draw]]:
    """The submits stand in for the closes if no venue has one."""

    def chart(measure: str, log: str, limit: int | None = None) -> Draw:
        series = designs(select(rows, measure, fork=fork, workload=workload))
        return lines(series, "orders", "orders", log=log, limit=limit, pricing=plan.pricing)

    case = f"({SHOWN_AS[workload]} workload, {fork})"
    return [
        (f"Gas per close {case}", chart("close", "xy", plan.limit(fork)))
        if select(rows, "close")
        else (f"Gas per submit {case}", chart("submit", "x")),
        ("Gas of an order's whole life" + f" ({fork})" * (len(plan.forks) > 1), chart("whole_life", "x")),
    ]


def _ours(rows: Sequence[Row], fork: str) -> Bars:
    return Bars(f"Clearbook ({fork})", BLUE, {design(row): row.measured for row in rows})


def _beside_the_authors(rows: Sequence[Row], fork: str, workload: str) -> Iterator[Plot]:
    for measure, title in (("close", "Close"), ("submit", "Mean submit")):
        ours = _ours(select(rows, measure, orders=AUTHORS_ORDERS), fork)
        theirs = {name: getattr(found, measure) for name in ours.values if (found := authors_code(name, workload))}
        if theirs:
            yield bars(f"{title}, {AUTHORS_ORDERS} orders", "gas", [ours, Bars(AUTHORS, ORANGE, theirs)])


def _limits(plan: Plan, rows: Sequence[Row], fork: str) -> Iterator[Plot]:
    for workload in values_of(rows, "workload"):
        own = select(rows, fork=fork, workload=workload)
        ours = _ours(select(own, "most_pairs"), fork)
        paper = {name: PAPER_TABLE_5[name] for name in ours.values if name in PAPER_TABLE_5 and workload == "paper"}
        series = [ours]
        if plan.limit(fork) == GAS_CAP:
            theirs = {name: found.most_pairs for name in ours.values if (found := authors_code(name, workload))}
            series.append(Bars(AUTHORS, ORANGE, theirs))
        series.append(Bars(PAPER, PALE, {name: each.most_pairs for name, each in paper.items()}))
        if any(ours.values.values()):
            yield bars(f"Most pairs, {SHOWN_AS[workload]} workload", "pairs", series)
    if lifted := select(rows, "close_1000_pairs", fork=fork):
        ours = _ours(lifted, fork)
        quoted = {name: each.close_1000_pairs for name, each in PAPER_TABLE_5.items() if name in ours.values}
        yield bars("Close of 1,000 pairs, cap lifted", "gas", [ours, Bars(PAPER, PALE, quoted)])


def _reference_tables() -> Iterator[Table]:
    yield Table(
        "The paper's Table 5 (quoted)",
        ["queue", "most pairs", "their close", "close, 1,000 pairs", "submit, mean of 200"],
        [[name, *figures] for name, figures in PAPER_TABLE_5.items()],
    )
    yield Table(
        "The authors' code (reference measurements of commit 3f54b88e, Prague)",
        ["queue", "workload", "submit, mean", f"close, {AUTHORS_ORDERS} orders", f"most pairs in {GAS_CAP:,} gas"],
        [[queue, SHOWN_AS[workload], *figures] for (queue, workload), figures in references.AUTHORS_CODE.items()],
    )
