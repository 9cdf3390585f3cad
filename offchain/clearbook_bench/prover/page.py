"""The page of `bench prover`."""

import math
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from clearbook_bench.prover.cases import STAGES, Case, pick
from clearbook_bench.prover.plan import HEADLINE_ORDERS, ProverPlan
from clearbook_bench.prover.tables import METHODS, SOLVE_NOTE, sweep_grid, tables
from clearbook_bench.results.charts import log_x, log_y
from clearbook_bench.results.rows import machine
from clearbook_cli.report.drawing import BLUE, GREEN, INK, ORANGE, SKY, Draw, plot, short
from clearbook_cli.report.page import Heading, Part, Plot, render

_INTRODUCTIONS = {
    "dense": (
        "Dense books",
        "Offers come in cycles of 2 to 7 tokens, or in a star around one hub. Valuations drift by 5% each 100,000 "
        "offers; with no drift, more offers trade. A warm start has the prices of a book before, with other offers.",
    ),
    "thin": ("Thin books", "Random pairs, limits within a few percent of the fair rate, and log-normal sizes."),
    "real": ("Real batches", "Gnosis Protocol v1 instances, each with its own commission and its shared balances."),
    "sweep": ("Commission and tolerance", "SPEEDEX's Figure 2, on its workload of cycles. Fewer is better."),
    "volatile": (
        "A volatile market",
        "As in SPEEDEX's section 6.2, each batch has 25,000 new offers, whose tokens are drawn by the day's volumes. "
        "Nine in ten unfilled offers carry over. Each batch starts from the last one's prices, and has 2 seconds.",
    ),
}


def page(plan: ProverPlan, cases: Sequence[Case]) -> str:
    parts: list[Part] = ["One price for each token, fills in whole atoms, and an exact check of the four rules."]
    for part in plan.parts:
        if own := pick(cases, part):
            title, text = _INTRODUCTIONS[part]
            parts += [Heading(title), text, _plots(part, own), *tables(own, part)]
    method = (
        "Lost utility is what in-the-money orders would gain by what they did not trade, as a share of that and what "
        f"they did gain. Unless stated, the commission is 2^-15 and the tolerance 2^-10. Seed {plan.seed}, on "
        f"{machine()}."
    )
    return render("How fast the prover is", [*parts, Heading("Method"), SOLVE_NOTE, method])


def _plots(part: str, cases: Sequence[Case]) -> list[Plot]:
    if part == "dense":
        orders = min((case["orders"] for case in cases), key=lambda size: abs(size - HEADLINE_ORDERS))
        return [
            plot("Time to solve, cold, on 2 threads", _scaling(pick(cases, part, start="cold", threads=2))),
            plot(
                f"The stages at {orders:,} orders, on 2 threads", _stages(pick(cases, part, orders=orders, threads=2))
            ),
        ]
    if part == "sweep":
        return [plot("The fewest offers that tâtonnement needs", _heat_map(cases))]
    if part == "volatile":
        return [
            plot("Time to solve each batch", _by_batch(cases, "solve", "seconds")),
            plot("Utility lost in each batch", _by_batch(cases, "lost_utility", "share of the utility")),
        ]
    return []


def _scaling(cases: Sequence[Case]) -> Draw:
    def draw(axes: Axes) -> list[Artist]:
        legend: list[Artist] = []
        for book, colour in zip(dict.fromkeys(case["book"] for case in cases), (BLUE, ORANGE, GREEN), strict=False):
            own = pick(cases, "dense", book=book)
            sizes, times = [case["orders"] for case in own], [case["solve"] for case in own]
            legend += axes.plot(sizes, times, "o-", color=colour, label=book)
        log_x(axes, sorted({case["orders"] for case in cases}))
        log_y(axes)
        axes.yaxis.set_major_formatter(FuncFormatter(short))
        axes.set(xlabel="orders", ylabel="seconds (log scale)")
        axes.grid()
        return legend

    return draw


def _stages(cases: Sequence[Case]) -> Draw:
    def draw(axes: Axes) -> list[Artist]:
        legend: list[Artist] = []
        labels, ends = [f"{case['book']}, {case['start']}" for case in cases], [0.0] * len(cases)
        for stage, colour in zip(STAGES, (SKY, ORANGE, GREEN, BLUE), strict=True):
            widths = [1000 * case[stage] for case in cases]
            bar = axes.barh(labels, widths, left=ends, color=colour)[0]
            bar.set_label(stage)
            legend.append(bar)
            ends = [end + width for end, width in zip(ends, widths, strict=True)]
        axes.set(xlabel="ms", xlim=(0, 1.05 * max(ends)))
        axes.invert_yaxis()
        return legend

    return draw


def _heat_map(cases: Sequence[Case]) -> Draw:
    powers, grid = sweep_grid(cases)

    def draw(axes: Axes) -> list[Artist]:
        decades = [[math.log10(offers or 10**6) for offers in row] for row in grid]
        axes.pcolormesh(range(len(powers)), range(len(powers)), decades, cmap="Blues", vmin=1.5, vmax=6)
        for y, row in enumerate(grid):
            for x, offers in enumerate(row):
                ink = "white" if decades[y][x] > 4.2 else INK
                axes.text(x, y, f"{offers:,}" if offers else "none", color=ink, ha="center", va="center")
        axes.set_xticks(range(len(powers)), powers)
        axes.set_yticks(range(len(powers)), powers)
        axes.set(xlabel="tolerance, μ", ylabel="commission, ε")
        axes.invert_yaxis()
        return []

    return draw


def _by_batch(cases: Sequence[Case], name: str, unit: str) -> Draw:
    def draw(axes: Axes) -> list[Artist]:
        legend: list[Artist] = []
        for (method, label), colour, marker in zip(METHODS.items(), (BLUE, ORANGE), "ox", strict=True):
            own = pick(cases, "volatile", method=method)
            batches, values = [case["batch"] for case in own], [case[name] for case in own]
            legend += axes.plot(batches, values, marker, color=colour, markersize=5, label=label)
        if any(case[name] for case in cases):
            log_y(axes)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.yaxis.set_major_formatter(FuncFormatter(short))
        axes.set(xlabel="batch", ylabel=f"{unit} (log scale)")
        axes.grid()
        return legend

    return draw
