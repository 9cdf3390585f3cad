"""Line charts of gas."""

from collections.abc import Mapping, Sequence
from itertools import cycle

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from clearbook_bench.plan import Pricing
from clearbook_bench.results.rows import Row
from clearbook_cli.report.drawing import BLUE, GREEN, GREY, INK, ORANGE, PINK, RED, SKY, Draw, label, short

_LOOKS = {
    "call": (INK, "o"),
    "call-signed": (INK, "d"),
    "heap-dynamic": (BLUE, "s"),
    "heap-static": (SKY, "D"),
    "heap-mapping": (GREEN, "^"),
    "list": (RED, "v"),
    "list-mapping": (ORANGE, "p"),
    "book": ("#6f42c1", "X"),
    "batch": ("#8c564b", "*"),
    "batch-signed": ("#8c564b", "P"),
    "brute-force": (RED, "v"),
    "prefix-sums": (ORANGE, "s"),
    "segment-tree": (BLUE, "o"),
    "blobs": (INK, "o"),
    "calldata": (ORANGE, "s"),
    "calldata, cancun": (SKY, "D"),
}
_SPARE_LOOKS = ((PINK, "P"), ("#8c564b", "h"), (GREY, "<"), (BLUE, ">"), (GREEN, "o"), (RED, "s"))
_MOST_MARKERS = 12


def lines(
    series: Mapping[str, Sequence[Row]],
    x: str,
    x_name: str,
    *,
    log: str = "",
    limit: int | None = None,
    pricing: Pricing | None = None,
) -> Draw:
    """Each series' gas, and with `pricing` its dollars, against its dimension `x`. `log` names axes, as in "xy"."""

    def draw(axes: Axes) -> list[Artist]:
        legend: list[Artist] = []
        spare, sizes, any_past = cycle(_SPARE_LOOKS), set(), False
        for name, rows in series.items():
            colour, marker = _LOOKS.get(name) or next(spare)
            points = [(int(row.dimensions[x] or 0), row.measured, row.value is None) for row in rows if row.measured]
            xs, ys = [point[0] for point in points], [point[1] for point in points]
            shape = marker if len(points) <= _MOST_MARKERS else ""
            dashes = ":" if name.endswith("-signed") else "-"
            legend += axes.plot(
                xs, ys, dashes, color=colour, marker=shape, markersize=5.5, linewidth=1.6, label=label(name)
            )
            for size, gas, is_past in points:
                if is_past and shape:
                    axes.plot(size, gas, color=colour, marker=shape, markersize=6.5, markerfacecolor="white")
                    any_past = True
            sizes.update(xs)
        if limit:
            legend.append(
                axes.axhline(limit, color=GREY, linestyle="--", linewidth=1, label=f"cap, {limit / 1e6:.3g}M")
            )
        if any_past:
            legend.append(Line2D([], [], color=GREY, marker="o", mfc="white", linestyle="", label="past the cap"))
        if "x" in log and sizes:
            log_x(axes, sorted(sizes))
        else:
            axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        if "y" in log and sizes:
            log_y(axes)
        else:
            axes.set_ylim(0, 1.04 * axes.get_ylim()[1])
        axes.yaxis.set_major_formatter(FuncFormatter(short))
        axes.set(xlabel=x_name, ylabel="gas (log scale)" if "y" in log else "gas")
        axes.grid()
        if pricing:
            _dollar_axis(axes, pricing)
        return legend

    return draw


def _dollar_axis(axes: Axes, pricing: Pricing) -> None:
    rate = float(pricing.gas_price_gwei * pricing.eth_usd) / 1e9
    dollars = axes.twinx()
    dollars.set_ylim(rate * axes.get_ylim()[0], rate * axes.get_ylim()[1])
    if axes.get_yscale() == "log":
        log_y(dollars)
    dollars.yaxis.set_major_formatter(FuncFormatter(lambda amount, _: f"${short(amount)}"))
    dollars.set_ylabel(f"at {pricing.gas_price_gwei:f} gwei and ${pricing.eth_usd:,f} an ETH")
    dollars.spines["right"].set_visible(True)


def log_x(axes: Axes, sizes: Sequence[int]) -> None:
    axes.set_xscale("log")
    ticks = [sizes[0]]
    for size in sizes[1:]:
        if size / ticks[-1] > (sizes[-1] / sizes[0]) ** (1 / 8):  # Far enough from the last to be read.
            ticks.append(size)
    axes.set_xticks(ticks, [f"{size:,}" for size in ticks])
    axes.xaxis.set_minor_locator(NullLocator())


def log_y(axes: Axes) -> None:
    axes.set_yscale("log")
    low, high = axes.get_ylim()
    steps = (1,) if high > 100 * low else (1, 2, 5) if high > 8 * low else (1, 1.5, 2, 3, 5, 7)
    axes.yaxis.set_major_locator(LogLocator(subs=steps) if high > 3 * low else MaxNLocator(6))
    axes.yaxis.set_minor_locator(NullLocator())
