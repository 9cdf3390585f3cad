"""The plots of `run --report` for a file that plays out over time: in rounds, or on an order book."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import accumulate

from clearbook.orders.limit import Side
from clearbook.venues.rounds.results import BestPrices, Offer, RoundResult, Trade
from clearbook_cli.report import gas, timeline
from clearbook_cli.report.depth import round_plot
from clearbook_cli.report.drawing import BLUE, INK, RED, Look, label, plot
from clearbook_cli.report.page import Heading, Part
from clearbook_cli.report.timeline import Clock, Series

Shown = tuple[RoundResult, Sequence[Offer]]
"""A round, and the orders that it saw."""


def round_parts(
    rounds: Sequence[RoundResult], best_prices: Sequence[BestPrices], shown: Shown | None, unit: str = "BASE"
) -> Iterator[Part]:
    """For an auction of several rounds. `unit` is that of their volumes."""
    times = [float(each.time or 0) for each in rounds]
    clock, timed, plots = Clock.over(times), list(zip(times, rounds, strict=True)), []
    yield Heading("Over time")
    if cleared := [(time, float(each.price)) for time, each in timed if each.price]:
        draw = timeline.prices(clock, [], [Series("a round's clearing price", BLUE, cleared)], ticks=9)
        plots.append(plot("Price", draw, height=3.4, is_wide=True))
    traded = Series("", BLUE, [(time, float(each.volume)) for time, each in timed])
    plots.append(plot("Volume", timeline.volumes(clock, [traded], label(unit)), height=3.3))
    if timeline.has_spread(clock, best_prices):
        plots.append(plot("Spread after each close", timeline.spreads(clock, {"": (INK, best_prices)}), height=3.3))
    if shown and shown[1]:
        plots.append(round_plot(f"Supply and demand in round {shown[0].round:,}", *shown))
    if any(each.close_gas for each in rounds):
        plots.append(plot("Gas of a close, against its orders", gas.closes({"": (Look(BLUE, "o"), rounds)})))
    yield plots


def book_parts(
    trades: Sequence[Trade], best_prices: Sequence[BestPrices], shown: Shown | None, rounds: int
) -> Iterator[Part]:
    """For an order book, whose trades come in twos: the taker's, and then the maker's."""
    if not best_prices:
        return
    counts_rows, takes = best_prices[0].time is None, trades[::2]
    # With no times, a trade is at its taker's row, or if an amendment caused it, no earlier than the trade before.
    times = list(accumulate((float(each.order if counts_rows else each.time or 0) for each in takes), max))
    ends = [float(each.row if counts_rows else each.time or 0) for each in (best_prices[0], best_prices[-1])]
    clock, timed, plots = Clock.over(ends + times, counts_rows=counts_rows), list(zip(times, takes, strict=True)), []
    if takes or timeline.has_spread(clock, best_prices):
        series = [
            Series(name, colour, [(time, float(each.price)) for time, each in timed if each.side is side])
            for side, name, colour in ((Side.BID, "a taker buys", BLUE), (Side.ASK, "a taker sells", RED))
        ]
        plots.append(plot("Price", timeline.prices(clock, best_prices, series, ticks=9), height=3.6, is_wide=True))
    if timeline.has_spread(clock, best_prices):
        plots.append(plot("Spread", timeline.spreads(clock, {"": (INK, best_prices)}), height=3.3))
    if takes:
        traded = Series("", BLUE, [(time, float(each.amount)) for time, each in timed])
        plots.append(plot("Volume", timeline.volumes(clock, [traded]), height=3.3))
    if shown and shown[1]:
        resting = replace(shown[0], volume=Decimal(0))
        title = "Depth at the end" + f" of round {resting.round:,}" * (rounds > 1)
        plots.append(round_plot(title, resting, shown[1]))
    if plots:
        yield Heading("Over time")
        yield plots
