"""The page of `bench engine`."""

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter

from clearbook_bench.engine.plan import TOKENS, EnginePlan
from clearbook_bench.engine.tables import METHOD, STAGES, Figures, chosen, tables
from clearbook_bench.results.charts import log_x
from clearbook_bench.results.rows import machine
from clearbook_cli.report.drawing import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, Draw, plot, short
from clearbook_cli.report.page import Heading, render


def page(plan: EnginePlan, figures: Figures) -> str:
    plots = []
    if chosen(figures, "unsigned_tx_per_second"):
        plots.append(plot("Where an unsigned block's time goes", _stages(figures)))
    if chosen(figures, "unsigned_with_open_offers"):
        plots.append(plot("Throughput as open offers grow", _growth(figures)))
    workload = f"SPEEDEX's workload on {TOKENS} tokens, in blocks of {plan.transactions:,} from as many accounts."
    method = f"{METHOD} Seed {plan.seed}, on {machine()}."
    return render("How fast the rollup's engine is", [workload, plots, *tables(figures), Heading("Method"), method])


def _stages(figures: Figures) -> Draw:
    def draw(axes: Axes) -> list[Artist]:
        runs = [
            {"role": each["role"], "threads": each["threads"]} for each in chosen(figures, "unsigned_tx_per_second")
        ]
        names, ends = [f"{run['role']} on {run['threads']}" for run in runs], [0.0] * len(runs)
        legend: list[Artist] = []
        for stage, colour in zip(STAGES, (SKY, BLUE, ORANGE, RED, PINK, GREEN, GREY), strict=True):
            found = [chosen(figures, "stage_seconds", of="unsigned_tx_per_second", stage=stage, **run) for run in runs]
            widths = [1000 * sum(each["value"] for each in some) for some in found]
            bar = axes.barh(names, widths, left=ends, color=colour)[0]
            bar.set_label(stage)
            legend.append(bar)
            ends = [end + width for end, width in zip(ends, widths, strict=True)]
        axes.invert_yaxis()
        axes.set(xlabel="milliseconds a block", ylabel="role and threads")
        return legend

    return draw


def _growth(figures: Figures) -> Draw:
    def draw(axes: Axes) -> list[Artist]:
        legend: list[Artist] = []
        for kind, colour in ("unsigned", BLUE), ("signed", ORANGE):
            if own := chosen(figures, f"{kind}_with_open_offers"):
                points = [each["open_offers"] for each in own], [each["value"] for each in own]
                legend += axes.plot(*points, "o-", color=colour, label=kind)
        log_x(axes, [each["size"] for each in chosen(figures, "unsigned_with_open_offers")])
        axes.set(xlabel="open offers", ylabel="transactions a second", ylim=(0, None))
        for axis in axes.xaxis, axes.yaxis:
            axis.set_major_formatter(FuncFormatter(short))
        return legend

    return draw
