"""The page of `compare --report`."""

from collections.abc import Iterator, Sequence
from itertools import cycle
from statistics import median_low

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullLocator

from clearbook.orders.amounts import plain
from clearbook.replay.comparison import Comparison, Design, best_prices_of, designs_of
from clearbook_cli.report import gas, timeline
from clearbook_cli.report.depth import round_plot
from clearbook_cli.report.drawing import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    PINK,
    RED,
    SKY,
    Draw,
    Look,
    gas_axis,
    label,
    plot,
    short,
)
from clearbook_cli.report.measures import Measure, measured, table_of
from clearbook_cli.report.page import Heading, Notes, Part, Table
from clearbook_cli.report.timeline import Clock, Series

_VENUE_LOOKS = (Look(BLUE, "o"), Look(RED, "s"), Look(GREEN, "^"), Look(PINK, "D"), Look(ORANGE, "v"), Look(SKY, "P"))
_LENGTH_COLOURS = (SKY, GREEN, RED, PINK)
_ROUNDS_EACH_SIDE = 3
"""Of the longest, in the close-up of the price."""


def comparison_parts(comparison: Comparison, summary: str, notes: Sequence[str]) -> Iterator[Part]:
    designs, rows = designs_of(comparison), comparison.rows
    auctions = dict.fromkeys(each.row.venue for each in designs if not each.is_continuous)
    looks = dict(zip(auctions, cycle(_VENUE_LOOKS)))
    header, cells = table_of(rows)
    yield summary
    titles = [f"{title}, {unit}" if unit else title for title, unit in header]
    definitions = [f"{each.title}: {each.definition}." for each in measured(rows)]
    yield Table("Market quality", titles, cells, [*definitions, "Waits and slippage are means weighted by amount."])

    if any(row.round_seconds for row in rows):
        yield Heading("Against the round's length")
        plotted = [
            each for each in measured(rows) if any(each.of(row) is not None for row in rows if row.round_seconds)
        ]
        yield [plot(each.title, _against_length(each, designs, looks), height=3.3) for each in plotted]

    first = _spaced([each for each in designs if each.row.venue == next(iter(auctions), None)])
    yield from _over_time(comparison, first)
    if shown := [(each.name, *each.shown) for each in first if each.shown and each.shown[1]]:
        yield Heading("Supply and demand")
        yield [round_plot(f"Round {result.round:,} of {name}", result, offers) for name, result, offers in shown]
        yield "Each plot shows the orders near the crossing. The round is the busiest, unless --plot-round names one."
    yield from _gas_parts(designs, looks)
    if notes:
        yield Heading("Notes")
        yield Notes(notes)


def _against_length(measure: Measure, designs: Sequence[Design], looks: dict[str, Look]) -> Draw:
    """A line for each auction. The order book has no round, so it is a level."""
    values = [(each, value) for each in designs if (value := measure.of(each.row)) is not None]
    lengths = sorted({each.row.round_seconds for each in designs if each.row.round_seconds})

    def draw(axes: Axes) -> list[Artist]:
        legend: list[Artist] = []
        for each, value in values:
            if each.is_continuous:
                legend.append(axes.axhline(value, color=INK, linestyle="--", linewidth=1.1, label=label(each.name)))
        for depth, (venue, (colour, marker)) in enumerate(looks.items()):
            if points := [(float(each.row.round_seconds or 0), y) for each, y in values if each.row.venue == venue]:
                xs, ys = zip(*points, strict=True)
                # Venues often agree. Later marks are hollow and larger, so that none hides another.
                face, size = ("none", 7.5) if depth else (colour, 5.5)
                legend += axes.plot(xs, ys, color=colour, marker=marker, ms=size, mfc=face, lw=1.4, label=label(venue))
        axes.set(xscale="log", xlabel="round length, seconds (log scale)")
        axes.set_xlim(float(lengths[0]) / 1.4, float(lengths[-1]) * 1.4)
        ticks = lengths[:: len(lengths) // 9 + 1]
        axes.set_xticks(list(map(float, ticks)), list(map(plain, ticks)))
        axes.xaxis.set_minor_locator(NullLocator())
        numbers = [value for _, value in values]
        if measure.unit == "gas":
            gas_axis(axes, numbers, measure.title.lower())
        else:
            low, high = min(0, *numbers), max(0, *numbers)
            margin = (high - low) / 12 or 1
            axes.set(ylabel=f"{measure.title.lower()}, {measure.unit}")
            axes.set_ylim(low - margin * (low < 0 or 0 in numbers), high + margin)
            axes.yaxis.set_major_formatter(FuncFormatter(short))
        axes.grid()
        return legend

    return draw


def _over_time(comparison: Comparison, auctions: Sequence[Design]) -> Iterator[Part]:
    book = best_prices_of(comparison)
    times = [float(each.time) for each in (*book[:1], *book[-1:]) if each.time is not None]
    times += [float(last.time) for each in auctions for last in each.rounds[-1:] if last.time is not None]
    if not times:
        return
    clock, coloured = Clock.over(times), list(zip(auctions, _LENGTH_COLOURS, strict=False))
    series = [
        Series(label(each.name), colour, [(float(own.time or 0), float(own.price)) for own in each.rounds if own.price])
        for each, colour in coloured
    ]
    if not (timeline.has_spread(clock, book) or any(each.points for each in series)):
        return
    yield Heading("Over time")
    yield [plot("Price", timeline.prices(clock, book, series[-1:], ticks=9), height=3.6, is_wide=True)]
    plots = []
    if close_up := _close_up(auctions, clock):
        plots.append(plot("Price, close up", timeline.prices(close_up, book, series)))
    books = {"book": (INK, book)}
    books |= {label(each.name): (colour, each.best_prices) for each, colour in coloured if each.best_prices}
    if timeline.has_spread(clock, book):
        plots.append(plot("Spread", timeline.spreads(clock, books)))
    yield plots
    yield (
        "The quotes are the continuous book's, and a dot is a round's clearing price. An auction's "
        "spread is that of the orders which its last close left."
    )


def _close_up(auctions: Sequence[Design], whole: Clock) -> Clock | None:
    """Around the round whose supply and demand are shown, at the middle length."""
    shown = [each.shown[0].time for each in auctions if each.shown and each.shown[0].time is not None]
    reach = _ROUNDS_EACH_SIDE * max((float(each.row.round_seconds or 0) for each in auctions), default=0)
    if not shown or not 0 < 4 * reach < whole.end - whole.start:
        return None
    start = max(whole.start, min(float(median_low(shown)) - reach, whole.end - 2 * reach))
    return Clock(start, start + 2 * reach)


def _gas_parts(designs: Sequence[Design], looks: dict[str, Look]) -> Iterator[Part]:
    if not (costs := {each.name: each.gas for each in designs if each.gas}):
        return
    yield Heading(f"Gas, {next(iter(costs.values())).fork}")
    steps = {name: each.by_step for name, each in costs.items()}
    plots = [plot("Where an order's gas goes", gas.shares(steps))]
    closed = {
        venue: (look, [own for each in designs if each.row.venue == venue for own in each.rounds if own.close_gas])
        for venue, look in looks.items()
    }
    if any(rounds for _, rounds in closed.values()):
        plots.insert(0, plot("Gas of a close, against its orders", gas.closes(closed)))
    yield plots
    yield Table(
        "What was played on chain",
        ["Row", "Rounds counted", "Of", "Share of the transactions, %"],
        [[name, len(each.counted), each.rounds, f"{100 * each.share:.2f}"] for name, each in costs.items()],
        ["An order book's rounds are slices of time. Deposits and withdrawals are not counted."],
    )


def _spaced(designs: Sequence[Design]) -> Sequence[Design]:
    """As many as have a colour, with the first and the last."""
    if len(designs) <= (most := len(_LENGTH_COLOURS)):
        return designs
    return [designs[index * (len(designs) - 1) // (most - 1)] for index in range(most)]
