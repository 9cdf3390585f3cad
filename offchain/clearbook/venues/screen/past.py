"""A market's closed rounds, as panels."""

from collections.abc import Collection, Sequence
from typing import Any

from clearbook.venues.client import Client
from clearbook.venues.record.results import ClosedRound
from clearbook.venues.screen.documents import Column, Figure, Panel

SHOWN_ROUNDS = 1_000


def latest_rounds(client: Client[Any], kept_after: int = 0) -> list[ClosedRound]:
    last = client.last_round()
    return list(client.rounds(after=max(last.round - SHOWN_ROUNDS, kept_after))) if last else []


def close_cost(rounds: Sequence[ClosedRound], shared: Collection[int] = ()) -> Figure:
    """`shared` has the rounds whose closing transaction also carried orders."""
    last = next((each for each in reversed(rounds) if each.close_gas), None)
    if last and last.round in shared:
        return Figure("Gas for close + orders", last.close_gas)
    return Figure("Gas for the last close", last.close_gas if last else None)


def gas_panel(rounds: Sequence[ClosedRound], note: str, shared: Collection[int] = ()) -> Panel:
    """The `shared` closes are a series of their own."""
    known = [each for each in rounds if each.close_gas]
    series = sorted({each.round in shared for each in known}) or [False]
    return Panel(
        id="gas",
        title="Gas of each close",
        kind="scatter",
        section="gas",
        columns=[Column("Orders"), *(Column("Gas, with late orders" if is_shared else "Gas") for is_shared in series)],
        rows=[
            (each.orders, *(each.close_gas if (each.round in shared) == is_shared else None for is_shared in series))
            for each in known
        ],
        empty="Nothing has closed yet.",
        note=note,
    )


def rounds_panel(rounds: Sequence[ClosedRound], noun: str, title: str, price: str | None, volume: str) -> Panel:
    """`price` and `volume` name those columns. A venue with no single price has no such column."""
    columns = [Column(noun), Column("Closed", "time"), Column(price or ""), Column(volume), Column("Orders")]
    rows = [
        [each.round, each.time, each.price, "void" if each.void else each.volume, each.orders, each.close_gas]
        for each in rounds
    ]
    kept = [n for n in range(6) if price or n != 2]
    return Panel(
        id="rounds",
        title=title,
        section="past",
        columns=[[*columns, Column("Gas")][n] for n in kept],
        rows=[[row[n] for n in kept] for row in reversed(rows)],
        empty="None has closed yet.",
        note=f"The last {SHOWN_ROUNDS:,}. `clearbook rounds` lists them all." if len(rounds) >= SHOWN_ROUNDS else None,
    )
