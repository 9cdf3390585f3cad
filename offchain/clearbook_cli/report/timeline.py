"""Plots against a file's clock: price, spread and volume."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any, NamedTuple, Self

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, MultipleLocator

from clearbook.orders.amounts import plain
from clearbook.replay.measures import BASIS_POINTS
from clearbook.venues.rounds.results import BestPrices
from clearbook_cli.report.drawing import BLUE, INK, PALE, RED, Draw, short

_HOUR, _DAY = 3_600, 86_400
_EPOCHS = range(10**8, 10**11)
_TICK_SECONDS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, *(n * _HOUR for n in (1, 2, 3, 6, 12)))
_MOST_POINTS = 900
_FEW_POINTS = 120
_FEW_QUOTES = 40
_SPREAD_BINS = 30

Point = tuple[float, float]


class Series(NamedTuple):
    name: str
    colour: str
    points: Sequence[Point]


@dataclass(frozen=True)
class Clock:
    """The stretch of time that a plot shows. Times that look like a time of day or a date are written as one."""

    start: float
    end: float
    counts_rows: bool = False
    """For a file with no times."""

    @classmethod
    def over(cls, times: Sequence[float], *, counts_rows: bool = False) -> Self:
        start, end = min(times), max(times)
        return cls(start, end + 1 if counts_rows or end == start else end, counts_rows)

    def of(self, best: BestPrices) -> float:
        return best.row if self.counts_rows else float(best.time or 0)

    def show(self, time: Decimal | float) -> str:
        """One moment, in full."""
        if not (self._is_date or self._is_time_of_day):
            return f"{plain(Decimal(str(time)))} s"
        pattern = "%Y-%m-%d %H:%M:%S.%f" if self._is_date else "%H:%M:%S.%f"
        return _written(float(time), pattern)[:-3].removesuffix(".000")

    def set_axis(self, axes: Axes, ticks: int) -> None:
        span = self.end - self.start
        axes.set_xlim(self.start - span / 100, self.end + span / 100)
        axes.grid()
        if self.counts_rows or span < 2 or not (self._is_date or self._is_time_of_day):
            axes.set_xlabel("row of the file" if self.counts_rows else "time, seconds")
            axes.xaxis.set_major_locator(MaxNLocator(ticks, integer=self.counts_rows))
            return
        step = next((each for each in _TICK_SECONDS if span <= ticks * each), _DAY * (span // (ticks * _DAY) + 1))
        pattern = "%H:%M:%S" if step < 60 else "%H:%M" if span <= _DAY else "%d %b\n%H:%M" if step < _DAY else "%d %b"
        axes.xaxis.set_major_locator(MultipleLocator(step))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda time, _: _written(time, pattern)))
        axes.set_xlabel(f"time (UTC), from {_written(self.start, '%Y-%m-%d')}" if self._is_date else "time of day")

    @property
    def _is_date(self) -> bool:
        return int(self.start) in _EPOCHS and int(self.end) in _EPOCHS

    @property
    def _is_time_of_day(self) -> bool:
        return not self.counts_rows and _HOUR <= self.start < self.end <= _DAY + _HOUR


def prices(clock: Clock, book: Sequence[BestPrices], series: Sequence[Series], *, ticks: int = 5) -> Draw:
    """The continuous book's quotes, if there are any, and over them a dot for each price of each series."""
    times, bids, asks = _quotes(clock, book, _MOST_POINTS)

    def draw(axes: Axes) -> list[Artist]:
        legend: list[Artist] = []
        shown: list[Any] = []
        if len(book) <= _FEW_QUOTES:  # A small book is often one-sided, and then has no band.
            for name, colour, side in (("best bid", BLUE, bids), ("best ask", RED, asks)):
                if np.isfinite(side).any():
                    lines = side[:-1], times[:-1], times[1:]
                    legend.append(axes.hlines(*lines, color=colour, linewidth=1.2, alpha=0.6, label=name))
                    shown.append(np.nanmedian(side))
        elif np.isfinite(middles := (bids + asks) / 2).any():
            band = {"step": "post", "color": PALE, "linewidth": 0, "label": "bid to ask"}
            legend.append(axes.fill_between(times, bids, asks, **band))  # type: ignore[arg-type]
            legend += axes.step(times, middles, where="post", color=INK, linewidth=0.7, label="midpoint")
            shown += list(np.nanpercentile([bids, asks], (1, 99)))
        for name, colour, points in series:
            if inside := [each for each in points if clock.start <= each[0] <= clock.end]:
                xs, ys = zip(*inside[:: len(inside) // _MOST_POINTS + 1], strict=True)
                size = 5 if len(xs) <= _FEW_POINTS else 3
                legend += axes.plot(xs, ys, "o", color=colour, markersize=size, markeredgewidth=0, label=name)
                shown += ys
        if shown and (reach := (max(shown) - min(shown)) / 2):  # A stub quote must not flatten the rest.
            low, high = axes.get_ylim()
            axes.set_ylim(max(low, min(shown) - reach), min(high, max(shown) + reach))
        clock.set_axis(axes, ticks)
        axes.set_ylabel("price, QUOTE")
        axes.yaxis.set_major_formatter(FuncFormatter(lambda price, _: f"{price:,.10g}"))
        return legend

    return draw


def spreads(clock: Clock, books: Mapping[str, tuple[str, Sequence[BestPrices]]], *, ticks: int = 5) -> Draw:
    """For each name, a colour and its quotes. The line is the quoted spread's mean by time, in equal stretches."""
    edges = np.linspace(clock.start, clock.end, _SPREAD_BINS + 1)
    middles = (edges[:-1] + edges[1:]) / 2

    def draw(axes: Axes) -> list[Artist]:
        legend: list[Artist] = []
        for name, (colour, book) in books.items():
            if np.isfinite(means := mean_spreads(clock, book, edges)).any():
                legend += axes.plot(middles, means, ".-", color=colour, markersize=4, linewidth=1.3, label=name)
        clock.set_axis(axes, ticks)
        axes.set(ylabel="mean spread, bps", ylim=(0, 1.05 * axes.get_ylim()[1]))
        return legend if len(books) > 1 else []

    return draw


def mean_spreads(clock: Clock, book: Sequence[BestPrices], edges: Any) -> Any:
    """Between each two edges, over the time for which both sides were quoted. NaN if they never were."""
    times, bids, asks = _quotes(clock, book)
    spread = (2 * BASIS_POINTS * (asks - bids) / (asks + bids))[:-1]
    lasts = np.diff(times) * np.isfinite(spread)

    def between_edges(parts: Any) -> Any:
        return np.diff(np.interp(edges, times, np.concatenate([[0], np.cumsum(parts)])))

    quoted = between_edges(lasts)
    return between_edges(np.nan_to_num(spread) * lasts) / np.where(quoted > 0, quoted, np.nan)


def volumes(clock: Clock, series: Sequence[Series], unit: str = "BASE", *, ticks: int = 5) -> Draw:
    """Each point is a time, and an amount that traded then."""

    def draw(axes: Axes) -> list[Artist]:
        legend: list[Artist] = []
        for name, colour, points in series:
            times, amounts = np.array([(clock.start, 0), *points, (clock.end, 0)]).T
            kept = _thinned(times, _MOST_POINTS)
            legend += axes.step(times[kept], amounts.cumsum()[kept], where="post", color=colour, label=name)
        clock.set_axis(axes, ticks)
        axes.set(ylabel=f"volume so far, {unit}", ylim=(0, None))
        axes.yaxis.set_major_formatter(FuncFormatter(short))
        return legend if len(series) > 1 else []

    return draw


def has_spread(clock: Clock, book: Sequence[BestPrices]) -> bool:
    """Whether both sides were quoted for any length of time."""
    return any(each.bid and each.ask and clock.of(each) < clock.end for each in book)


def _quotes(clock: Clock, book: Sequence[BestPrices], most: int | None = None) -> Any:
    """Times, bids and asks from the clock's start to its end. An empty side is NaN."""
    rows = [(clock.of(each), float(each.bid or "nan"), float(each.ask or "nan")) for each in book]
    table = np.array([(-np.inf, np.nan, np.nan), *rows])
    first, last = np.searchsorted(table[:, 0], (clock.start, clock.end), side="right")
    table = np.vstack([table[first - 1 : last], table[last - 1]])
    table[0, 0], table[-1, 0] = clock.start, clock.end
    return (table if most is None else table[_thinned(table[:, 0], most)]).T


def _thinned(times: Any, most: int) -> Any:
    """The indices of at most about `most` points, evenly spaced in time, with the last."""
    if len(times) <= most:
        return np.arange(len(times))
    return np.unique(np.searchsorted(times, np.linspace(times[0], times[-1], most), side="right") - 1)


def _written(time: float, pattern: str) -> str:
    return datetime.fromtimestamp(max(time, 0), UTC).strftime(pattern)
