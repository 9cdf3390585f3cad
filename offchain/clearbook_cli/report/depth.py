"""Plots of a book against price: supply and demand, and what filled."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import accumulate
from math import floor, log
from operator import attrgetter
from typing import NamedTuple, Protocol

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from clearbook.orders.amounts import count, plain
from clearbook.orders.limit import OrderType, Side
from clearbook.prover.solutions.labels import figure
from clearbook.venues.rounds.results import Offer, OrderOutcome
from clearbook_cli.report.drawing import BLUE, INK, RED, Draw, label, plot, short
from clearbook_cli.report.page import Heading, Part, Plot

_COLOURS = {Side.BID: BLUE, Side.ASK: RED}
_UNFILLED = 0.25
_BINS = 30
_MOST_BARS = 16
_WIDEST_LINEAR = 50
_NEAREST_ORDERS = 20


class Cleared(Protocol):
    """A round, or a file that is one."""

    @property
    def price(self) -> Decimal | None: ...

    @property
    def volume(self) -> Decimal: ...


class Window(NamedTuple):
    """The prices that the plots show."""

    low: float
    high: float
    is_log: bool

    def holds(self, order: OrderOutcome | Offer) -> bool:
        return self.low <= float(order.price) <= self.high

    def at(self, share: float) -> float:
        return self.low * (self.high / self.low) ** share if self.is_log else self.low + (self.high - self.low) * share

    def share(self, price: float) -> float:
        if self.is_log:
            return log(price / self.low) / log(self.high / self.low)
        return (price - self.low) / (self.high - self.low)


def auction_parts(orders: Sequence[OrderOutcome], outcome: Cleared) -> Iterator[Part]:
    """The plots of a round whose orders all stood together."""
    if not (live := [each for each in orders if not each.cancelled]):
        return
    shown = window(live, outcome)
    fills = fills_by_order(live) if len(live) <= _MOST_BARS else fills_by_price(live, shown)
    offers = [Offer(each.order.number, each.order.side, each.amount, each.price) for each in live]
    yield Heading("The book")
    yield [plot("Supply and demand", supply_and_demand(offers, outcome, shown)), plot("What filled", fills)]
    if far := sum(not shown.holds(each) for each in live):
        yield f"Off the price axis, but counted in supply and demand: {count(far, 'order')} at far-off prices."
    if cancelled := len(orders) - len(live):
        yield f"The plots leave out {count(cancelled, 'cancelled order')}."


def continuous_parts(orders: Sequence[OrderOutcome], outcome: Cleared) -> Iterator[Part]:
    """The plots of a continuous book. Its orders never all stand together, so there is no crossing to show."""
    if not (placed := [each for each in orders if not each.rejected]):
        return
    # A market order's price is only its worst, and may be anywhere.
    priced = [each for each in placed if each.order.type is not OrderType.MARKET] or placed
    strays = len(priced) // 200  # At each end. Real flow has a long tail of orders that never come near a trade.
    shown = window(sorted(priced, key=attrgetter("price"))[strays : len(priced) - strays], outcome)
    plots = [plot("What filled, by limit price", fills_by_price(priced, shown))]
    if len(placed) <= _MOST_BARS:
        plots.append(plot("What filled, by order", fills_by_order(placed)))
    yield Heading("What filled")
    yield plots
    if off := len(placed) - sum(map(shown.holds, priced)):
        yield f"Off the price axis: {count(off, 'order')}, of type market or at far-off prices."
    if rejected := len(orders) - len(placed):
        yield f"The plots leave out {count(rejected, 'rejected order')}."


def round_plot(title: str, cleared: Cleared, offers: Sequence[Offer]) -> Plot:
    """Supply and demand near their crossing. A book that has built up over many rounds reaches far beyond it."""
    near = []
    for side in Side:
        best_first = sorted((each for each in offers if each.side is side), key=_rank)
        ahead = accumulate((each.amount for each in best_first), initial=Decimal(0))
        within = sum(total <= 2 * cleared.volume for total in ahead)
        near += best_first[: max(within, _NEAREST_ORDERS)]
    return plot(title, supply_and_demand(offers, cleared, window(near, cleared)))


def _rank(offer: Offer) -> Decimal:
    return -offer.price if offer.side is Side.BID else offer.price


def window(orders: Sequence[OrderOutcome | Offer], outcome: Cleared) -> Window:
    """Leaves out prices far from the rest, which would squeeze the crossing into a line. The book is not empty."""
    prices = sorted(float(each.price) for each in orders)
    first, third = prices[len(prices) // 4], prices[-1 - len(prices) // 4]
    reach = 4 * (third - first) or first
    near = [price for price in prices if first - reach <= price <= third + reach]
    if outcome.price is not None:
        near.append(float(outcome.price))
    # A price is not far if it is within the width of the others from them, or within 2%.
    width = max(max(near) - min(near), max(near) / 50)
    lowest, highest = min(near) - width, max(near) + width
    near += [price for price in prices if lowest <= price <= highest]
    low, high = min(near), max(near)
    if high > _WIDEST_LINEAR * low and third > _WIDEST_LINEAR * first:
        return Window(low / 2, high * 2, is_log=True)
    margin = (high - low) / 12 or low / 20
    return Window(max(0, low - margin), high + margin, is_log=False)


def supply_and_demand(orders: Sequence[Offer], outcome: Cleared, shown: Window) -> Draw:
    def draw(axes: Axes) -> list[Artist]:
        legend: list[Artist] = []
        for side, name in ((Side.BID, "demand: bids at or above"), (Side.ASK, "supply: asks at or below")):
            prices, totals = _curve([each for each in orders if each.side == side], side, shown)
            legend += axes.step(prices, totals, where="post", color=_COLOURS[side], linewidth=1.8, label=name)
            axes.fill_between(prices, totals, step="post", color=_COLOURS[side], alpha=0.08, linewidth=0)
        if outcome.price is not None:
            name = label(f"clearing price {figure(outcome.price)}")
            legend.append(axes.axvline(float(outcome.price), color=INK, linestyle="--", linewidth=1, label=name))
            axes.plot(float(outcome.price), float(outcome.volume), "o", color=INK)
        if outcome.volume:
            name = label(f"volume {figure(outcome.volume, 7)}")
            legend.append(axes.axhline(float(outcome.volume), color=INK, linestyle=":", linewidth=1, label=name))
        _price_axes(axes, shown)
        axes.set_ylim(bottom=0)
        return legend

    return draw


def _curve(orders: Sequence[Offer], side: Side, shown: Window) -> tuple[list[float], list[float]]:
    """The corners of a staircase, from the side's best price to its worst. Orders outside the window count too."""
    levels: defaultdict[float, float] = defaultdict(float)
    for each in orders:
        levels[float(each.price)] += float(each.amount)
    start, end = (shown.high, shown.low) if side == Side.BID else (shown.low, shown.high)
    better = sum(amount for price, amount in levels.items() if (price > start if side == Side.BID else price < start))
    prices = sorted((price for price in levels if shown.low <= price <= shown.high), reverse=side == Side.BID)
    totals = list(accumulate((levels[price] for price in prices), initial=float(better)))
    return [start, *prices, end], [*totals, totals[-1]]


def fills_by_order(orders: Sequence[OrderOutcome]) -> Draw:
    """A bar for each order: bids and then asks, best first."""
    ranked = sorted(orders, key=lambda each: (1, each.price) if each.order.side == Side.ASK else (0, -each.price))

    def draw(axes: Axes) -> list[Artist]:
        places, colours = range(len(ranked)), [_COLOURS[each.order.side] for each in ranked]
        axes.barh(places, [float(each.amount) for each in ranked], color=colours, alpha=_UNFILLED)
        axes.barh(places, [float(each.filled) for each in ranked], color=colours)
        axes.set_yticks(places, [f"{label(each.order.trader, 14)} at {plain(each.price)}" for each in ranked])
        axes.tick_params(axis="y", length=0, labelsize=9.5)
        axes.set(xlabel="BASE", ylim=(max(len(ranked), 4) - 0.4, -0.6))
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.xaxis.set_major_formatter(FuncFormatter(short))
        return _fills_legend()

    return draw


def fills_by_price(orders: Sequence[OrderOutcome], shown: Window) -> Draw:
    """Bids above the axis and asks below it, in bands of price."""

    def draw(axes: Axes) -> list[Artist]:
        edges = [shown.at(number / _BINS) for number in range(_BINS + 1)]
        for side, sign in ((Side.BID, 1), (Side.ASK, -1)):
            offered, filled = [0.0] * _BINS, [0.0] * _BINS
            for each in orders:
                if each.order.side == side and shown.holds(each):
                    band = min(_BINS - 1, floor(shown.share(float(each.price)) * _BINS))
                    offered[band] += sign * float(each.amount)
                    filled[band] += sign * float(each.filled)
            axes.stairs(offered, edges, fill=True, color=_COLOURS[side], alpha=_UNFILLED)
            axes.stairs(filled, edges, fill=True, color=_COLOURS[side])
        _price_axes(axes, shown)
        return _fills_legend()

    return draw


def _fills_legend() -> list[Artist]:
    return [
        Patch(facecolor=colour, alpha=alpha, label=f"{side}s, {state}")
        for side, colour in _COLOURS.items()
        for state, alpha in (("filled", 1), ("left unfilled", _UNFILLED))
    ]


def _price_axes(axes: Axes, shown: Window) -> None:
    axes.set(xscale="log" if shown.is_log else "linear", xlim=(shown.low, shown.high))
    axes.set(xlabel="limit price, QUOTE" + (" (log scale)" if shown.is_log else ""), ylabel="BASE")
    axes.xaxis.set_major_locator(LogLocator(numticks=5) if shown.is_log else MaxNLocator(5))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.xaxis.set_major_formatter(FuncFormatter(lambda price, _: f"{price:,.8g}"))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda amount, _: short(abs(amount))))
    axes.grid()
