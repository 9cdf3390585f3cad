"""A chart of grouped horizontal bars."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from clearbook_cli.report.drawing import label, plot, short
from clearbook_cli.report.page import Plot


class Bars(NamedTuple):
    """One bar in each group."""

    name: str
    colour: str
    values: Mapping[str, int | None]


def bars(title: str, unit: str, series: Sequence[Bars]) -> Plot:
    """Groups from the top down, each bar with its figure."""
    shown = [each for each in series if any(value is not None for value in each.values.values())]
    groups = list(dict.fromkeys(group for each in shown for group, value in each.values.items() if value is not None))
    places: dict[tuple[str, str], float] = {}
    middles, end = [], 0.0
    for group in groups:
        present = [each.name for each in shown if each.values.get(group) is not None]
        places |= {(group, name): end + number for number, name in enumerate(present)}
        middles.append(end + (len(present) - 1) / 2)
        end += len(present) + 0.6

    def draw(axes: Axes) -> list[Artist]:
        legend: list[Artist] = []
        for each in shown:
            values = {places[group, each.name]: value for group, value in each.values.items() if value is not None}
            drawn = axes.barh(list(values), list(values.values()), height=0.9, color=each.colour)
            axes.bar_label(drawn, [f"{value:,}" for value in values.values()], padding=3, fontsize=9)
            drawn[0].set_label(label(each.name))
            legend.append(drawn[0])
        axes.set_yticks(middles, [label(group, 22) for group in groups])
        axes.set(xlabel=unit, ylim=(max(end, 1) - 0.8, -0.8))
        axes.margins(x=0.3)
        axes.tick_params(axis="y", length=0)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.xaxis.set_major_formatter(FuncFormatter(short))
        return legend if len(legend) > 1 else []

    return plot(title, draw, height=0.9 + 0.2 * end + (0.2 * len(shown) if len(shown) > 1 else 0))
