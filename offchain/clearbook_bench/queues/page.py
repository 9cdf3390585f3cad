"""The page and the picture of `bench queues`."""

from collections.abc import Iterator, Sequence

from clearbook_bench.close.references import PAPER, PAPER_ORDERS, PAPER_TABLE_3
from clearbook_bench.plan import Plan
from clearbook_bench.queues import tables
from clearbook_bench.results.charts import lines
from clearbook_bench.results.method import method
from clearbook_bench.results.rows import Row, designs, select
from clearbook_cli.report import drawing
from clearbook_cli.report.bars import Bars, bars
from clearbook_cli.report.drawing import BLUE, PALE, SKY, Draw, plot
from clearbook_cli.report.page import Heading, Part, Table, render

_METHOD = (
    "A contract calls each queue as a market would. Each enqueue is a transaction, with a priority uniform on 1 to "
    "200. One transaction then empties the queue. The refund earned is what it would get if refunds had no cap, and "
    "the refund paid is what it gets: at most a fifth of the gas, or half under Istanbul."
)
_CLEANUPS = (
    "A round's unavailable balances can be cleared one by one (clear), kept in a contract of their own that is "
    "destroyed (separate), or left in storage (leave). The market is on list-mapping, and each order has a new trader."
)


def page(plan: Plan, rows: Sequence[Row]) -> str:
    parts: list[Part] = [
        "The experiments of Moosavi and Clark's paper on Lissy, run on Clearbook's queues. An untidy list leaves its "
        "old nodes behind, and so earns no refund for them."
    ]
    for fork in plan.forks:
        for orders in plan.sizes(fork):
            parts += _section(plan, select(rows, fork=fork, orders=orders), fork, orders)
    quoted = Table(
        f"The paper's Table 3: emptying a list of {PAPER_ORDERS} (quoted, 2020 rules)",
        ["queue", "dequeue all", "refund earned"],
        [[name, *figures] for name, figures in PAPER_TABLE_3.items()],
        ["Figure 1 and the heaps' rows of Table 2 are not quoted: our copy of the paper has no numbers for them."],
    )
    return render("What a priority queue costs", [*parts, Heading("Reference figures"), quoted, *method(plan, _METHOD)])


def picture(plan: Plan, rows: Sequence[Row]) -> str:
    """Of the first fork and the largest size."""
    fork = plan.forks[0]
    own = select(rows, fork=fork, orders=plan.sizes(fork)[-1])
    return drawing.picture((f"Gas of each enqueue ({fork})", _figure_1(plan, own)))


def _figure_1(plan: Plan, rows: Sequence[Row]) -> Draw:
    """An untidy twin enqueues as its list does, so it is drawn only if it was asked for."""
    series = {name: each for name, each in designs(select(rows, "enqueue")).items() if name in plan.queues}
    return lines(series, "position", "enqueue, in order of arrival")


def _section(plan: Plan, rows: Sequence[Row], fork: str, orders: int) -> Iterator[Part]:
    def figures(name: str, dimension: str) -> dict[str, int | None]:
        return {str(row.dimensions[dimension]): row.measured for row in select(rows, name)}

    emptying = [
        Bars("before the refund", SKY, figures("dequeue_all_before_refund", "queue")),
        Bars("after the refund", BLUE, figures("dequeue_all", "queue")),
    ]
    if orders == PAPER_ORDERS:
        quoted = {name: each.gas for name, each in PAPER_TABLE_3.items() if name in emptying[0].values}
        emptying.append(Bars(PAPER, PALE, quoted))
    yield Heading(f"Queues of {orders:,}, {fork}")
    yield [
        plot("Gas of each enqueue (the paper's Figure 1)", _figure_1(plan, rows), height=5),
        bars("Gas to empty the queue", "gas", emptying),
    ]
    yield tables.queue_table(rows, fork, orders, plan.pricing)

    closing = [
        Bars("before the refund", SKY, figures("close_before_refund", "cleanup")),
        Bars("after the refund", BLUE, figures("close", "cleanup")),
    ]
    yield Heading(f"Cleaning up after a round of {orders:,}, {fork}")
    yield _CLEANUPS
    yield [
        bars("The close", "gas", closing),
        bars("The whole round: open, submits and close", "gas", [Bars("", BLUE, figures("whole_round", "cleanup"))]),
    ]
    yield tables.cleanup_table(rows, fork, orders, plan.pricing)
