"""The figures of `bench web` as tables."""

from collections.abc import Mapping, Sequence
from typing import Any

from clearbook_bench.web.plan import LOADS, POLL_SECONDS
from clearbook_cli.report.page import Table
from clearbook_cli.terminal.text import Cell

METHOD = (
    f"A draw runs from navigation, with an empty cache, to the frame that has the chart: {LOADS} of them, after the "
    "server's first reading of the market, which starts from an empty index. A new block runs from before it is mined "
    f"to the frame that has its order. The server asks for a block every {POLL_SECONDS} s. CPU time is the mean for "
    "the server's process and the page's thread together. Viewers follow the events, and fetch each change as the page "
    "does."
)


def tables(figures: Sequence[Mapping[str, Any]]) -> list[Table]:
    times: list[list[Cell]] = [
        [each["measure"], each["market"], *(f"{each[key]:.2f}" for key in ("seconds", "worst_seconds", "cpu_seconds"))]
        for each in figures
        if each["seconds"] is not None
    ]
    loads: list[list[Cell]] = [
        [each["viewers"], each["fetches"], each["node_requests"]] for each in figures if each["seconds"] is None
    ]
    return [
        Table("Seconds until it shows", ["measure", "market", "median", "worst", "CPU"], times),
        Table("Requests over the same blocks", ["viewers", "to the server", "to the node"], loads),
    ]
