"""The page of `bench models`."""

from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes

from clearbook_bench.models.plan import METHODS, ModelsPlan
from clearbook_bench.models.tables import notes, tables
from clearbook_bench.prover.cases import Case, pick
from clearbook_bench.results.charts import log_y
from clearbook_bench.results.rows import machine
from clearbook_cli.report.drawing import BLUE, GREEN, GREY, ORANGE, RED, SKY, Draw, plot
from clearbook_cli.report.page import Heading, render

_LOOKS = dict(zip(("equilibrium", *METHODS), zip((GREEN, BLUE, SKY, RED, ORANGE), "Dosos", strict=True), strict=True))


def page(plan: ModelsPlan, cases: Sequence[Case]) -> str:
    return render(
        "The greatest volume, and what it takes to prove it",
        [
            "Walther's two mixed-integer programs, each in two forms, beside the equilibrium.",
            [plot("Time to solve", _times(plan, cases)), plot("The equilibrium's volume", _shares(plan, cases))],
            *tables(plan, cases),
            Heading("Method"),
            *notes(plan),
            f"Seed {plan.seed}, on {machine()}.",
        ],
    )


def _times(plan: ModelsPlan, cases: Sequence[Case]) -> Draw:
    def draw(axes: Axes) -> list[Artist]:
        legend: list[Artist] = []
        for place, method in enumerate(("equilibrium", *plan.methods)):
            (colour, marker), own = _LOOKS[method], pick(cases, "models", method=method)
            times = [case["solve"] or plan.time_limit for case in own]
            shift = 0.14 * (place - len(plan.methods) / 2)
            legend += axes.plot([n + shift for n in range(len(own))], times, marker, color=colour, label=method, ms=5)
        legend.append(axes.axhline(plan.time_limit, color=GREY, linestyle=":", label="the time limit"))
        log_y(axes)
        axes.yaxis.set_major_formatter("{x:g}")
        _label_sizes(axes, plan, "seconds (log scale)")
        return legend

    return draw


def _shares(plan: ModelsPlan, cases: Sequence[Case]) -> Draw:
    def draw(axes: Axes) -> list[Artist]:
        own, legend = pick(cases, "models", method="equilibrium"), list[Artist]()
        for name, label, colour, shift in (
            ("share_of_best_volume", "of the best found", GREEN, -0.2),
            ("share_of_bound", "of the bound", GREY, 0.2),
        ):
            percents = [100 * (case[name] or 0) for case in own]
            bars = axes.bar([n + shift for n in range(len(own))], percents, 0.4, color=colour)
            bars[0].set_label(label)
            legend.append(bars[0])
        _label_sizes(axes, plan, "% of the models' volume")
        return legend

    return draw


def _label_sizes(axes: Axes, plan: ModelsPlan, unit: str) -> None:
    axes.set_xticks(range(len(plan.sizes)), [f"{orders}\n{tokens}" for tokens, orders in plan.sizes], fontsize=9)
    axes.set(xlabel="orders, and tokens", ylabel=unit, xlim=(-0.6, len(plan.sizes) - 0.4))
    axes.grid(axis="y")
