"""What the page of `run --report` has on every venue: long tables cut short, and the gas of each step."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import TYPE_CHECKING

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from clearbook.prover.solutions.labels import rounded
from clearbook_cli.report.bars import Bars, bars
from clearbook_cli.report.drawing import BLUE, Draw, plot, short
from clearbook_cli.report.page import Heading, Part, Table
from clearbook_cli.terminal.text import Cell

if TYPE_CHECKING:
    from clearbook.venues.on_chain import Step

_MOST_ROWS = 500
_MOST_POINTS = 500


def first_rows(title: str, header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> Table:
    notes = [f"The first {_MOST_ROWS} of {len(rows):,}. --json has them all."] if len(rows) > _MOST_ROWS else []
    return Table(title, header, rows[:_MOST_ROWS], notes)


def readable(table: Table) -> Table:
    """With fractions cut to nine digits. A commission leaves most amounts with eighteen."""
    rows = [[_nine_digits(cell) if isinstance(cell, Decimal) else cell for cell in row] for row in table.rows]
    notes = ["Figures are rounded. --json has every digit."] * (rows != list(map(list, table.rows)))
    return replace(table, rows=rows, notes=[*table.notes, *notes])


def _nine_digits(number: Decimal) -> Decimal:
    return rounded(number, max(9, number.adjusted() + 1))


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
