"""Plots of what rounds cost."""

from collections.abc import Mapping, Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from clearbook.venues.rounds.results import RoundResult
from clearbook_cli.report.drawing import BLUE, GREEN, GREY, ORANGE, PINK, RED, SKY, Draw, Look, gas_axis, label, short

_PARTS = {"submit": BLUE, "resend": SKY, "change": ORANGE, "close": RED, "claim": GREEN}
_CHANGES = ("cancel", "reduce", "amend")
_MOST_CLOSES = 600


def closes(venues: Mapping[str, tuple[Look, Sequence[RoundResult]]]) -> Draw:
    """A mark for each round that was closed on a chain."""

    def draw(axes: Axes) -> list[Artist]:
        legend: list[Artist] = []
        gases: list[int] = []
        for name, (look, rounds) in venues.items():
            if points := [(each.orders, each.close_gas) for each in rounds if each.close_gas]:
                orders, gas = zip(*points[:: len(points) // _MOST_CLOSES + 1], strict=True)
                style = {"color": look.colour, "marker": look.marker, "markersize": 4.5, "markeredgewidth": 0}
                legend += axes.plot(orders, gas, linestyle="", alpha=0.65, label=label(name), **style)  # type: ignore[arg-type]
                gases += gas
        axes.set(xlabel="orders standing at the close", xlim=(0, 1.04 * axes.get_xlim()[1]))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        gas_axis(axes, gases)
        axes.grid()
        return legend if len(venues) > 1 else []

    return draw


def shares(rows: Mapping[str, Mapping[str, float]]) -> Draw:
    """For each row, a bar that splits an order's gas by step, with the total beside it."""
    parts: dict[str, list[float]] = {name: [0.0] * len(rows) for name in _PARTS}
    for index, steps in enumerate(rows.values()):
        for step, gas in steps.items():
            part = parts.setdefault("change" if step in _CHANGES else step, [0.0] * len(rows))
            part[index] += gas / sum(steps.values())

    def draw(axes: Axes) -> list[Artist]:
        legend: list[Artist] = []
        places, starts = range(len(rows)), [0.0] * len(rows)
        for name, own in parts.items():
            if any(own):
                bars = axes.barh(places, own, left=starts, height=0.7, color=_PARTS.get(name, PINK))
                bars[0].set_label("cancel or change" if name == "change" else name)
                legend.append(bars[0])
                starts = [start + share for start, share in zip(starts, own, strict=True)]
        for place, steps in zip(places, rows.values(), strict=True):
            axes.text(1.02, place, short(float(f"{sum(steps.values()):.3g}")), va="center", color=GREY, fontsize=9.5)
        axes.set_yticks(places, [label(name, 18) for name in rows])
        axes.set(xlabel="share of an order's gas", xlim=(0, 1.16), ylim=(len(rows) - 0.4, -0.6))
        axes.set_xticks([0, 0.25, 0.5, 0.75, 1])
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.tick_params(axis="y", length=0)
        return legend

    return draw
