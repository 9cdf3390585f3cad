"""The measures of a comparison for people: their names, their definitions, and their table."""

from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from clearbook.orders.amounts import plain
from clearbook.replay.comparison import ComparisonRow
from clearbook_cli.terminal.text import Cell


class Measure(NamedTuple):
    key: str
    title: str
    unit: str
    definition: str
    places: int | None = None
    """After the point. By default as many as give the column's largest figure five digits."""

    def of(self, row: ComparisonRow) -> float | None:
        """In its unit."""
        value = getattr(row, self.key)
        return None if value is None else float(value) * (100 if self.unit == "%" else 1)


MEASURES = (
    Measure("volume", "Volume", "BASE", "the amount traded, each trade counted once"),
    Measure("fill_rate", "Fill rate", "%", "the amount filled over the amount submitted, bids and asks together", 1),
    Measure("wait_seconds", "Wait", "s", "the time from an order's arrival to its fill", 1),
    Measure(
        "slippage_bps",
        "Slippage",
        "bps",
        "how much worse a fill's price is than the continuous book's midpoint just before its order arrived",
        2,
    ),
    Measure("taker_slippage_bps", "Takers' slippage", "bps", "the same, for orders that could trade on arrival", 2),
    Measure("welfare", "Welfare", "QUOTE", "each fill's amount, times how much better its price is than its limit"),
    Measure(
        "gas_per_order",
        "Gas an order",
        "gas",
        "all the gas of submitting, resending, changing, closing and claiming, over the file's orders",
        0,
    ),
    Measure("gas_per_close", "Gas a close", "gas", "the mean over rounds, without claims", 0),
)


def measured(rows: Sequence[ComparisonRow]) -> list[Measure]:
    return [each for each in MEASURES if any(each.of(row) is not None for row in rows)]


def table_of(rows: Sequence[ComparisonRow]) -> tuple[list[tuple[str, str]], list[list[Cell]]]:
    """Each column's title and unit, and the rows. A column's figures have the same places, so that they line up."""
    header = [("Venue", ""), ("Round", "s")]
    columns: list[list[Cell]] = [
        [row.venue for row in rows],
        [None if row.round_seconds is None else plain(row.round_seconds) for row in rows],
    ]
    for measure in measured(rows):
        values = [measure.of(row) for row in rows]
        places = _places(measure, [each for each in values if each])
        header.append((measure.title, "" if measure.unit == "gas" else measure.unit))
        columns.append([None if each is None else f"{each:z,.{places}f}" for each in values])
    return header, [list(cells) for cells in zip(*columns, strict=True)]


def _places(measure: Measure, values: Sequence[float]) -> int:
    """Enough for two digits of the largest figure, whatever the measure usually has."""
    power = Decimal(max(map(abs, values), default=1)).adjusted()
    if measure.places is None:
        return 0 if all(each.is_integer() for each in values) else max(4 - power, 0)
    return max(measure.places, min(1 - power, 6))
