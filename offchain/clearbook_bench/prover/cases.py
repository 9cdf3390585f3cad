"""One measured case of the prover, and its rows for programs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from clearbook_bench.results.rows import Dimension

STAGES = ("prepare", "prices", "lp", "fills")
"""Together they are the solve."""

_UNITS = {
    **dict.fromkeys((*STAGES, "solve", "prices_and_lp", "check", "read", "float_copies", "slowest_solve"), "s"),
    **dict.fromkeys(("peak_memory", "peak_memory_before_solve"), "bytes"),
    **dict.fromkeys(("books", "equilibria", "safe"), "books"),
    **dict.fromkeys(("traded", "left_out", "fewest_offers"), "orders"),
    "equilibrium": "boolean",
    "lost_utility": "share",
    "ratio_to_500000": "ratio",
}


@dataclass(frozen=True)
class Case:
    part: str
    dimensions: Mapping[str, Dimension]
    figures: Mapping[str, float | None]
    """None for a figure that was sought and not found."""
    note: str | None = None

    def __getitem__(self, name: str) -> Any:
        return self.dimensions[name] if name in self.dimensions else self.figures.get(name)


def pick(cases: Iterable[Case], part: str, **dimensions: Dimension) -> list[Case]:
    return [case for case in cases if case.part == part and dimensions.items() <= case.dimensions.items()]


def as_rows(cases: Iterable[Case]) -> list[dict[str, Any]]:
    return [
        {"name": name, "value": value, "unit": _UNITS[name], "part": case.part, **case.dimensions}
        | ({"note": case.note} if case.note else {})
        for case in cases
        for name, value in case.figures.items()
    ]
