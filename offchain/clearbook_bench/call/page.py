"""The page and the picture of `bench call`."""

from collections.abc import Sequence

from clearbook_bench.call import tables
from clearbook_bench.plan import Plan
from clearbook_bench.results.charts import lines
from clearbook_bench.results.method import method
from clearbook_bench.results.rows import Row, select
from clearbook_cli.report import drawing
from clearbook_cli.report.drawing import Draw, plot
from clearbook_cli.report.page import Heading, Part, Table, render

_PEERS = (
    ("Gnosis EasyAuction (e5ec2e69, measured)", "121,575 to 172,961", "420,569 for 100 orders", "85,299"),
    ("Uniswap continuous clearing auction (quoted)", "149,928", "114,000 to 177,000 a checkpoint", "84,338 + 67,147"),
    ("Lissy's code, best queue for each (3f54b88e, measured)", "219,573", "8,612,924 for 304 orders", "in the close"),
)
"""Each one's submit, close and claim."""
_METHOD = (
    "Fifty traders take turns to bid or ask 0.1 to 5 tokens, at prices normal around 2,000 with a deviation of 1%. "
    "Their funds are in the vault already. Submits and claims are means."
)


def page(plan: Plan, rows: Sequence[Row]) -> str:
    parts: list[Part] = ["The close reads a tree of sums and touches no order. Each order settles when it is claimed."]
    direct, relayed = tables.call_tables(rows, plan.pricing), tables.relayed_tables(rows, plan.pricing)
    for fork, *both in zip(plan.forks, direct, relayed, strict=True):
        parts += [Heading(f"Under {fork}"), [plot("Gas of each step", _steps(rows, fork), height=4.4)], *both]
    note = "The first two have a single seller. Reference measurements are on anvil, under Prague."
    peers = Table("Other call markets", ["system", "submit", "close", "claim"], _PEERS, [note])
    return render("What the call market costs", [*parts, Heading("Reference figures"), peers, *method(plan, _METHOD)])


def picture(plan: Plan, rows: Sequence[Row]) -> str:
    """Of the first fork."""
    return drawing.picture((f"Gas of the call market ({plan.forks[0]})", _steps(rows, plan.forks[0])))


def _steps(rows: Sequence[Row], fork: str) -> Draw:
    series = {label: select(rows, name, fork=fork) for name, label in tables.CALL_STEPS.items()}
    return lines(series, "orders", "orders", log="x")
