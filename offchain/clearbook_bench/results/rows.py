"""What a benchmark measured, as rows for programs and as tables for people."""

import os
import platform
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

from clearbook_bench.plan import Pricing
from clearbook_cli.terminal.text import Cell

Dimension = str | int | None


@dataclass(frozen=True)
class Row:
    name: str
    value: int | None
    """None for a case that cannot run. The note says why."""
    unit: str
    dimensions: Mapping[str, Dimension] = field(default_factory=dict)
    note: str | None = None
    lifted: int | None = None
    """For a case past the gas limit, the value with the limit lifted."""

    @property
    def measured(self) -> int | None:
        return self.lifted if self.value is None else self.value


def gas_row(name: str, gas: int, dimensions: Mapping[str, Dimension], problem: str | None = None) -> Row:
    """With a `problem`, the gas is what the case took with the limit lifted."""
    return Row(name, None, "gas", dimensions, problem, gas) if problem else Row(name, gas, "gas", dimensions)


def past_limit(what: str, limit: int) -> str:
    return f"{what} is past the gas cap of {limit:,}"


def if_past_limit(what: str, gas: int, limit: int) -> str | None:
    """The `problem` for `gas_row`, if a transaction of this much gas has one."""
    return past_limit(what, limit) if gas > limit else None


def select(rows: Iterable[Row], name: str | None = None, **dimensions: Dimension) -> list[Row]:
    return [
        row
        for row in rows
        if name in (None, row.name) and all(row.dimensions.get(key) == value for key, value in dimensions.items())
    ]


def values_of(rows: Iterable[Row], dimension: str) -> list[Any]:
    """In the order in which they first appear."""
    return list(dict.fromkeys(row.dimensions[dimension] for row in rows if row.dimensions.get(dimension) is not None))


def design(row: Row) -> str:
    """The queue's name, or else the venue's. Any variant's comes before it."""
    name, variant = row.dimensions.get("queue") or row.dimensions["venue"], row.dimensions.get("variant")
    return f"{variant} on {name}" if variant else str(name)


def designs(rows: Iterable[Row]) -> dict[str, list[Row]]:
    grouped: dict[str, list[Row]] = {}
    for row in rows:
        grouped.setdefault(design(row), []).append(row)
    return grouped


def mean(values: Iterable[int]) -> int:
    listed = list(values)
    return round(sum(listed) / len(listed))


def as_dicts(rows: Iterable[Row], pricing: Pricing | None) -> list[dict[str, Any]]:
    def priced(row: Row) -> dict[str, Decimal]:
        return {"usd": pricing.dollars(row.value)} if pricing and row.unit == "gas" and row.value is not None else {}

    return [
        {"name": row.name, "value": row.value, "unit": row.unit, **row.dimensions, **priced(row)}
        | ({} if row.lifted is None else {"with_cap_lifted": row.lifted})
        | ({"note": row.note} if row.note else {})
        for row in rows
    ]


def as_grid(dicts: Sequence[Mapping[str, Any]]) -> tuple[list[str], list[list[Cell]]]:
    """A header with every key that any row has, and the rows under it."""
    keys = dict.fromkeys(key for row in dicts for key in row)
    header = sorted(
        keys, key=lambda key: {"value": 1, "unit": 2, "usd": 3, "with_cap_lifted": 4, "note": 5}.get(key, 0)
    )
    return header, [[row.get(key) for key in header] for row in dicts]


def machine() -> str:
    try:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
    except OSError:
        lines = []
    model = next((line.partition(":")[2].strip() for line in lines if line.startswith("model name")), None)
    return f"{model or platform.machine()}, {os.cpu_count()} cores, {platform.system()}"
