"""The page of `solve --report`: the token graph, the prices, the fills, and who was left out; or methods compared."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from clearbook.orders.amounts import count, plain
from clearbook.orders.batch import Batch
from clearbook.prover.solutions.solution import Solution
from clearbook_cli.report.drawing import BLUE, Draw, label, plot
from clearbook_cli.report.page import Heading, Part, Table, render
from clearbook_cli.report.solution_tables import Rows, SolutionTables, comparison, shared_notes
from clearbook_cli.report.token_graph import MOST_TOKENS, token_graph

_MOST_BARS = 15
_LEAST_BAR = 1e-6
_MOST_ROWS = 500


def solve_page(batch: Batch, solution: Solution) -> str:
    tables = SolutionTables(batch, solution)
    parts: list[Part] = [" ".join(tables.summary())]
    if len(batch):
        parts += [
            f"The commission is {plain(solution.commission)} and the tolerance {plain(solution.tolerance)}. "
            f"The method {solution.method} took {solution.seconds['solve']:.2g} s.",
            Heading("Tokens"),
            *token_plots(tables, list(solution.ranks.values())),
            Table("Prices and volumes", *tables.tokens(), tables.notes()),
        ]
    if solution.left_out:
        parts += [
            Heading("Left out"),
            _first("Orders that should trade more", tables.left_out(_MOST_ROWS), len(solution.left_out)),
        ]
    if solution.fills:
        parts += [Heading("Fills"), _first("Orders that trade", tables.fills(_MOST_ROWS), len(solution.fills))]
    return render("A batch at its clearing prices", parts)


def comparison_page(batch: Batch, solutions: Sequence[Solution]) -> str:
    plots = []
    for name in ("volume", "utility"):
        values = [Fraction(getattr(each, name)) for each in solutions]
        if (most := max(values)) > 0:
            shares = [(each.method, max(float(n / most), 0)) for each, n in zip(solutions, values, strict=True)]
            plots.append(plot(name.capitalize(), _bars(shares, f"% of the most {name}"), height=1 + 0.28 * len(shares)))
    parts: list[Part] = [
        f"Each solution has passed the exact check of rules 1 to 3. The batch has {count(len(batch), 'order')}.",
        plots,
        Table("The methods", *comparison(solutions), shared_notes(solutions)),
    ]
    if len(batch):
        tables = [SolutionTables(batch, each).tokens() for each in solutions]
        rows = [[same[0][0], *(row[1] for row in same)] for same in zip(*(rows for _, rows in tables), strict=True)]
        title = tables[0][0][1]
        parts.append(Table(f"The {title}", ["token", *(each.method for each in solutions)], rows[:_MOST_ROWS]))
    return render("One batch under several methods", parts)


def token_plots(tables: SolutionTables, ranks: list[int]) -> Iterator[Part]:
    shares, names = tables.shares(), tables.labels.names
    sold: defaultdict[int, float] = defaultdict(float)
    for (sell, _), share in shares.items():
        sold[sell] += share
    orders: Counter[int] = Counter()
    for pair, number in tables.orders_by_pair.items():
        orders.update(dict.fromkeys(pair, number))
    busiest = sorted(orders, key=lambda token: (-sold.get(token, 0), -orders[token], token))
    shown = sorted(busiest[:MOST_TOKENS], key=lambda token: (ranks[token], token))
    graph = token_graph({token: names[token] for token in shown}, tables.orders_by_pair, shares)
    plots = [plot("The token graph", graph, height=5.3 if len(shown) > 2 else 1.7)]
    if bars := [(names[token], sold[token]) for token in busiest[:_MOST_BARS] if sold.get(token, 0) >= _LEAST_BAR]:
        plots.append(plot("The tokens sold most", _bars(bars, "% of the volume"), height=1 + 0.28 * len(bars)))
    yield plots
    yield (
        "Each curve runs from the token sold to the token bought, and bends to its right. The pairs with the most "
        "volume have arrows, wider for more. A hollow token does not trade."
    )
    if len(shown) < len(busiest):
        yield f"The graph has the busiest {MOST_TOKENS} of {len(busiest):,} tokens."


def _bars(shares: list[tuple[str, float]], axis: str) -> Draw:
    def draw(axes: Axes) -> list[Artist]:
        places, percents = range(len(shares)), [100 * share for _, share in shares]
        axes.bar_label(axes.barh(places, percents, color=BLUE), [f"{each:.3g}%" for each in percents], padding=3)
        axes.set_yticks(places, [label(name, 16) for name, _ in shares])
        axes.set(xlabel=axis, xlim=(0, 1.2 * max(percents)))
        axes.invert_yaxis()
        return []

    return draw


def _first(title: str, rows: Rows, total: int) -> Table:
    return Table(title, *rows, [f"{_MOST_ROWS} of {total:,}. --csv has them all."] * (total > _MOST_ROWS))
