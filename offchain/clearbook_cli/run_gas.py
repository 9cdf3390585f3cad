"""The gas of each step of a `run`, for a terminal."""

from collections import defaultdict
from collections.abc import Sequence
from typing import TYPE_CHECKING

from clearbook_cli import output
from clearbook_cli.text import Cell

if TYPE_CHECKING:
    from clearbook.venues.replay import Step


def gas_lines(fork: str | None, steps: "Sequence[Step]") -> list[str]:
    gas = defaultdict(list)
    for step in steps:
        gas[step.step].append(step.gas)
    totals: list[list[Cell]] = [[step, len(each), sum(each), sum(each) // len(each)] for step, each in gas.items()]
    return ["", *output.table(["step", "transactions", f"gas ({fork})", "mean"], totals)] if totals else []
