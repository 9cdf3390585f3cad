"""A multi-token market's prices, flows and histories, as panels."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

from clearbook.orders.amounts import plain
from clearbook.venues.multi.listing import Listing
from clearbook.venues.record.results import ClosedRound
from clearbook.venues.screen.documents import Cell, Column, Figure, Panel
from clearbook.venues.screen.panels import history_panel
from clearbook.venues.screen.past import close_cost, gas_panel, rounds_panel
from clearbook.venues.screen.typed import rounded

Flows = Mapping[tuple[int, int], tuple[int, int]]
"""For each token sold and token bought, the atoms of each."""

_NAMED = 4


def title_of(listing: Listing) -> str:
    names = listing.names[: len(listing.listed)]
    return " · ".join(names[:_NAMED]) + (f" and {len(names) - _NAMED} more" if len(names) > _NAMED else "")


def history_of(history: Sequence[Any]) -> Panel:
    """From the rows of a client's `history`."""
    texts = [Column(name, "text") for name in ("What", "Order", "Changes")]
    rows = [
        [row.time, row.kind, row.order, changes, row.gas_used or None, row.transaction]
        for row in history
        for changes in [", ".join(f"{plain(amount)} {name}" for name, amount in row.changes.items())]
    ]
    return history_panel([Column("Time", "time"), *texts, Column("Gas"), Column("Transaction", "code")], rows)


class Prices:
    """The closed rounds' prices, in the last listed token."""

    def __init__(self, listing: Listing, rounds: Sequence[ClosedRound], noun: str) -> None:
        """`noun` is what the venue calls a round."""
        self._listing, self._rounds, self._noun = listing, rounds, noun
        *self._names, self._reference = listing.names[: len(listing.listed)]
        self._priced = [each for each in rounds if each.reference == self._reference]

    def figures(self, order_cost: Figure) -> list[Figure]:
        last = [Figure(name, self._last(name)[0], self._reference) for name in self._names[:3]]
        return [*last, order_cost, close_cost(self._rounds)]

    def table(self) -> Panel:
        rows = [[name, *self._last(name)] for name in self._names]
        return Panel(
            id="prices",
            title="Prices",
            columns=[Column("Token", "text"), *map(Column, (f"Price ({self._reference})", "Change (%)", self._noun))],
            rows=rows if self._priced else [],
            empty=f"Nothing has traded for {self._reference} yet.",
            note=(
                "Each token has one price, so no cycle of trades gains. They are set so that, for every token, what "
                "is sold covers what is bought."
            ),
        )

    def flows(self, number: int | None, flows: Flows, atom_prices: Sequence[Decimal]) -> Panel:
        """Of round `number`. The worth is in the last listed token that traded."""
        names, units = self._listing.names, self._listing.units
        measure = max((sell for sell, _ in flows), default=len(self._names))
        rows: list[list[Cell]] = []
        for (sell, buy), (sold, bought) in sorted(flows.items()):
            worth = sold * Fraction(atom_prices[sell]) / Fraction(atom_prices[measure]) / 10 ** units[measure].decimals
            rows.append([names[sell], names[buy], units[sell].tokens(sold), units[buy].tokens(bought), rounded(worth)])
        columns = [Column("Sold", "text"), Column("For", "text"), Column("Amount sold"), Column("Amount bought")]
        return Panel(
            id="flows",
            title=f"Flows in {self._noun.lower()} {number}" if rows else "Flows",
            kind="flows",
            columns=[*columns, Column(f"Worth ({names[measure]})")],
            rows=rows,
            empty="Nothing has traded of late.",
        )

    def past(self, title: str, gas_note: str) -> list[Panel]:
        line = Panel(
            id="line",
            title=f"Prices in {self._reference}",
            kind="line",
            section="past",
            columns=[Column("Time", "time"), *map(Column, self._names)],
            rows=[[each.time, *(_short(each.prices.get(name)) for name in self._names)] for each in self._priced],
            empty=f"Nothing has traded for {self._reference} yet.",
        )
        first = self._names[0]
        rounds = [replace(each, price=_short(each.price), volume=rounded(each.volume)) for each in self._rounds]
        table = rounds_panel(rounds, self._noun, title, f"{first} ({self._reference})", f"Volume ({first})")
        return [line, gas_panel(self._rounds, gas_note), table]

    def _last(self, name: str) -> list[Cell]:
        """Its price, the change from the one before, and the round."""
        *before, last = [None, *[each for each in self._priced if name in each.prices][-2:]]
        if last is None:
            return [None, None, None]
        price, earlier = last.prices[name], before[-1] and before[-1].prices[name]
        return [rounded(price), round((price / earlier - 1) * 100, 2) if earlier else None, last.round]


def _short(price: Decimal | None) -> Decimal | None:
    return price and rounded(price)
