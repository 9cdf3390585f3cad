"""The page of `run --report`: supply and demand, the fills, and the gas of each step."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from clearbook.orders.amounts import count, plain
from clearbook.orders.limit import OrderType
from clearbook.venues.pair.outcome import Outcome
from clearbook_bench.report.charts import Bars, bars
from clearbook_cli.report import depth
from clearbook_cli.report.drawing import BLUE, Draw, plot, short
from clearbook_cli.report.page import Heading, Part, Table, render
from clearbook_cli.terminal.text import Cell

if TYPE_CHECKING:
    from clearbook.replay.driver import Step

_MOST_BARS = 16
_MOST_ROWS = 500
_MOST_POINTS = 500


def run_page(venue: str, fork: str | None, outcome: Outcome, steps: "Sequence[Step]") -> str:
    """`steps` is empty if no chain was used."""
    is_continuous = venue == "book"
    title = "Trading on the order book" if is_continuous else f"One round on the {venue} market"
    plots = _continuous_book(outcome) if is_continuous else _book(outcome)
    return render(title, [_summary(outcome, is_continuous), *plots, *_fills(outcome, steps), *gas_parts(fork, steps)])


def _summary(outcome: Outcome, is_continuous: bool) -> str:
    orders = count(len(outcome.orders), "order")
    if not outcome.volume:
        return f"{orders}: nothing traded."
    if outcome.price is None:
        prices = "at the makers' prices" if is_continuous else "each order at its own limit"
        return f"{orders}: {plain(outcome.volume)} BASE traded, {prices}. There is no single price."
    return f"{orders}: {plain(outcome.volume)} BASE traded at the clearing price of {plain(outcome.price)} QUOTE."


def _book(outcome: Outcome) -> Iterator[Part]:
    if not (live := [each for each in outcome.orders if not each.cancelled]):
        return
    shown = depth.window(live, outcome)
    fills = depth.fills_by_order(live) if len(live) <= _MOST_BARS else depth.fills_by_price(live, shown)
    yield Heading("The book")
    yield [plot("Supply and demand", depth.supply_and_demand(live, outcome, shown)), plot("What filled", fills)]
    if far := sum(not shown.holds(each) for each in live):
        yield f"Off the price axis, but counted in supply and demand: {count(far, 'order')} at far-off prices."
    if cancelled := len(outcome.orders) - len(live):
        yield f"The plots leave out {count(cancelled, 'cancelled order')}."


def _continuous_book(outcome: Outcome) -> Iterator[Part]:
    """The orders never all stand together, so supply and demand have no crossing to show."""
    if not (placed := [each for each in outcome.orders if not each.rejected]):
        return
    # A market order's price is only its worst, and may be anywhere.
    priced = [each for each in placed if each.order.type is not OrderType.MARKET] or placed
    shown = depth.window(priced, outcome)
    plots = [plot("What filled, by limit price", depth.fills_by_price(priced, shown))]
    if len(placed) <= _MOST_BARS:
        plots.append(plot("What filled, by order", depth.fills_by_order(placed)))
    yield Heading("The book")
    yield plots
    if off := len(placed) - sum(map(shown.holds, priced)):
        yield f"Off the price axis: {count(off, 'order')}, of type market or at far-off prices."
    if rejected := len(outcome.orders) - len(placed):
        yield f"The plots leave out {count(rejected, 'rejected order')}."


def _fills(outcome: Outcome, steps: "Sequence[Step]") -> Iterator[Part]:
    if not outcome.orders:
        return
    gas = {step.order: step.gas for step in steps}
    header = ["order", "trader", "side", "type", "amount", "price", "filled", "cancelled", "rejected", "gas"]
    has_types = any(each.order.type is not OrderType.LIMIT for each in outcome.orders)
    rows: list[list[Cell]] = [
        [
            *(each.order.number, each.order.trader, each.order.side, each.order.type if has_types else None),
            *(each.order.amount, each.price, each.filled),
            *("yes" if each.cancelled else None, each.rejected, gas.get(each.order.number)),
        ]
        for each in outcome.orders
    ]
    used = [n for n in range(len(header)) if any(row[n] is not None for row in rows)]
    changes: list[list[Cell]] = [[name, change.base, change.quote] for name, change in outcome.changes.items()]
    yield Heading("Fills")
    yield first_rows("Orders", [header[n] for n in used], [[row[n] for n in used] for row in rows])
    yield first_rows("What each trader gained or lost", ["trader", "BASE", "QUOTE"], changes)


def first_rows(title: str, header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> Table:
    notes = [f"The first {_MOST_ROWS} of {len(rows):,}. --json has them all."] if len(rows) > _MOST_ROWS else []
    return Table(title, header, rows[:_MOST_ROWS], notes)


def gas_parts(fork: str | None, steps: "Sequence[Step]") -> Iterator[Part]:
    yield Heading(f"Gas, {fork}" if fork else "Gas")
    if not steps:
        yield "The Python model played these orders, so no gas was measured."
        return
    gas: dict[str, list[int]] = {}
    for step in steps:
        gas.setdefault(step.step, []).append(step.gas)
    plots = [bars("Gas of each step, in all", "gas", [Bars("", BLUE, {name: sum(each) for name, each in gas.items()})])]
    if len(gas.get("submit", ())) > 1:
        plots.append(plot("Gas of each submit", _submits(gas["submit"]), height=2.9))
    yield plots
    rows: list[list[Cell]] = [
        [name, len(each), sum(each), sum(each) // len(each), max(each)] for name, each in gas.items()
    ]
    yield Table("Gas used, from the receipts", ["step", "transactions", "in all", "mean", "most"], rows)


def _submits(gas: Sequence[int]) -> Draw:
    size = -(-len(gas) // _MOST_POINTS)
    groups = [gas[start : start + size] for start in range(0, len(gas), size)]

    def draw(axes: Axes) -> list[Artist]:
        means = [sum(group) / len(group) for group in groups]
        axes.plot(range(1, len(gas) + 1, size), means, "o", color=BLUE, markersize=5 if len(gas) <= 50 else 2)
        axes.set(xlabel="submit, in order of arrival", ylabel="gas" if size == 1 else f"gas, mean of {size}")
        axes.set_ylim(0, 1.1 * max(means))
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
        axes.yaxis.set_major_formatter(FuncFormatter(short))
        axes.grid()
        return []

    return draw
